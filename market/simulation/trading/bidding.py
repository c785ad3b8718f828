"""A round's truthful bids and asks, and their weights."""

from itertools import pairwise

import numpy as np

from market.auction.graph import Floats
from market.kernels import bare_kernel
from market.scenario.units import DAY
from market.simulation.market import Market
from market.simulation.state import REAL, Records
from market.simulation.trading.capacity import as_expected
from market.simulation.trading.valuation import make_bids


def gather_bids(market: Market, now: int) -> None:
    state, policy, due = market.state, market.policy, market.term_due()
    term, ends_term = policy.settings.auction.term, due is not None and now >= due
    auction = market.auction = market.auction_for(term=ends_term and bool(term))
    auction.open(state, within_term=bool(state.term_end) and not ends_term)
    round, window = auction.round, market.lease_length(now)
    if policy.watches:
        policy.watches.before_round(round, auction.for_term)
    if auction.for_term or (window >= DAY and policy.settings.looks_ahead):
        _value_a_long_lease(market, now, window)
    else:
        _value(market, state.sites, now, window)
    if policy.weighs:
        lots = market.world.supply.lots
        _weigh(state.waits, lots, state.scores, now, policy.terms, round.buyer_weights, round.seller_weights)


def _value(market: Market, sites: Records, now: int, window: int) -> None:
    state, world, round = market.state, market.world, market.auction.round
    seasonal = market.policy.settings.forecast.method == "seasonal" and (state.day > 0 or not world.replay)
    make_bids(
        sites, state.providers, world.supply.lots, state.leases, state.sales, state.usual,
        market.load_at(now - 1), now, window, seasonal, market.auction.terms,
        round.bids, round.bidding, round.asks, round.offering, round.held,  # type: ignore[arg-type]
    )  # fmt: skip


def _value_a_long_lease(market: Market, now: int, window: int) -> None:
    """Capacity may change within it: an incumbent leaves, or a step that is on order arrives. Each stretch
    counts by its length. A site that is down cannot bid, but expects to be back and asks accordingly."""
    state, round, end = market.state, market.auction.round, now + window
    changes = [*(visit.end for visit in state.visits), *np.unique(state.plans["due"][REAL]).tolist()]
    bids, asks, offering = np.zeros(len(round.bids)), np.zeros(len(round.asks)), round.offering | True
    for start, stop in pairwise(sorted({now, end, *(time for time in changes if now < time < end)})):
        _value(market, as_expected(state, start), now, window)
        bids += round.bids * ((stop - start) / window)
        asks += round.asks * ((stop - start) / window)
        offering &= round.offering
    round.bids[:] = bids * state.sites["up"].repeat(market.world.slots)
    round.bidding[:], round.asks[:], round.offering[:] = round.bids > 0, asks, offering


@bare_kernel
def _weigh(
    waits: Records, lots: Records, scores: Floats, now: int, packed: Records, of_bids: Floats, of_asks: Floats
) -> None:
    """Reputation, and for a bid the waiting credit, which is known before the round and bounded."""
    terms = packed[0]
    for site in range(len(waits)):
        waited = max(now - waits[site].since - terms.credit_after, 0) if waits[site].rounds else 0
        weight = scores[site] * (1 + terms.credit * min(waited / terms.credit_time, 1.0) if waited else 1.0)
        for bidder in range(site * terms.slots, (site + 1) * terms.slots):
            of_bids[bidder] = weight
    for number in range(len(lots)):
        of_asks[number] = scores[np.uint32(lots[number].keeper)]
