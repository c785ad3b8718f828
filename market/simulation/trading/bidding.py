"""A round's truthful bids and asks, and their weights."""

import numpy as np

from market.auction.graph import Floats
from market.kernels import bare_kernel
from market.simulation.market import Market
from market.simulation.state import Records
from market.simulation.trading.valuation import make_bids


def gather_bids(market: Market, now: int) -> None:
    state, policy, due = market.state, market.policy, market.term_due()
    term, ends_term = policy.settings.auction.term, due is not None and now >= due
    auction = market.auction = market.auction_for(term=ends_term and bool(term))
    auction.open(state, within_term=bool(state.term_end) and not ends_term)
    round, lots, window = auction.round, market.world.supply.lots, market.lease_length(now)
    if policy.watches:
        policy.watches.before_round(round, auction.for_term)
    seasonal = policy.settings.forecast.method == "seasonal" and (state.day > 0 or not market.world.replay)
    make_bids(
        state.sites, state.providers, lots, state.leases, state.sales, state.usual,
        market.load_at(now - 1), now, window, seasonal, auction.terms,
        round.bids, round.bidding, round.asks, round.offering, round.held,  # type: ignore[arg-type]
    )  # fmt: skip
    if policy.weighs:
        _weigh(state.waits, lots, state.scores, now, policy.terms, round.buyer_weights, round.seller_weights)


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
