"""Each provider takes a side, then bids or asks what the forecast says a channel is worth."""

import math

import numpy as np

from market.auction.graph import Flags, Floats, Indices
from market.auction.round import NO_CHANNEL
from market.errors import MarketError
from market.kernels import allocating_step, bare_kernel, kernel
from market.scenario.units import HOUR
from market.simulation.demand.forecast import GAIN, LOAD, LOSS, forecast
from market.simulation.market import Market
from market.simulation.state import Records
from market.simulation.terms import Terms
from market.simulation.trading.handoffs import handoff_cost
from market.simulation.trading.strategies import Situation, Strategy


def gather_bids(market: Market, now: int) -> None:
    state, round, policy = market.state, market.round, market.policy
    seasonal = policy.settings.forecast.method == "seasonal" and (state.day > 0 or not market.world.replay)
    make_bids(
        state.sites, state.providers, state.channel, state.usual, market.load_at(now - 1), now, seasonal,
        policy.terms, round.bids, round.bidding, round.asks, round.offering,
    )  # fmt: skip
    if policy.settings.starvation.credit:
        _add_credit(state.waits, state.scores, now, policy.terms, round.buyer_weights)
    for provider, strategy in policy.strategies.items():
        _play(market, now, provider, strategy)


def _play(market: Market, now: int, provider: int, strategy: Strategy) -> None:
    state, round = market.state, market.round
    if provider < len(round.asks) and round.offering[provider]:
        round.asks[provider] = ask = strategy.ask(float(round.asks[provider]))
        valid = 0 <= ask < math.inf
    else:
        shown = state.sites["up"] if getattr(strategy, "idle", False) else round.bidding
        sites = np.flatnonzero(shown & (market.world.provider == provider))
        if not len(sites):
            return
        waited = np.where(state.waits["rounds"][sites] > 0, now - state.waits["since"][sites], 0) / HOUR
        holding = state.channel[sites] != NO_CHANNEL
        situation = Situation(now, sites, round.bids[sites], holding, waited, state.scores[sites])
        bids = np.asarray(strategy.bid(situation), dtype=np.float64)
        if valid := bids.shape == sites.shape and bool(((bids >= 0) & (bids < math.inf)).all()):
            round.bids[sites], round.bidding[sites] = bids, bids > 0
    if not valid:
        raise MarketError(
            f"round {state.rounds}: the strategy of {market.world.provider_names[provider]} must give one "
            "bid for each site, and bids and asks that are finite and not negative"
        )


@kernel
def make_bids(
    sites: Records,
    providers: Records,
    channel: Indices,
    usual: Floats,
    last: Floats,
    now: int,
    seasonal: bool,
    packed: Records,
    bids: Floats,
    bidding: Flags,
    asks: Floats,
    offering: Flags,
) -> None:
    """Fill in the last four, per hour. A site bids if it expects congestion worth more than the handoff."""
    terms = packed[0]
    outlook = forecast(sites, usual, last, now, seasonal, terms)
    _take_sides(sites, providers, outlook, terms, asks, offering)
    for i in range(len(sites)):
        site, bid = sites[i], 0.0
        is_seller = site.provider < len(offering) and offering[site.provider]
        if site.up and not is_seller and outlook[GAIN, i] > 0:
            handoff = handoff_cost(site, outlook[LOAD, i], terms) * terms.handoffs_per_hour
            bid = site.value * outlook[GAIN, i] + (-handoff if channel[i] == NO_CHANNEL else handoff)
        bids[i], bidding[i] = max(bid, 0.0), bid > 0


@allocating_step
def _take_sides(
    sites: Records, providers: Records, outlook: Floats, terms: Terms, asks: Floats, offering: Flags
) -> None:
    load, capacity = np.zeros(len(asks)), np.zeros(len(asks))
    for seller in range(len(asks)):
        asks[seller] = providers[seller].holding_rate
    for i in range(len(sites)):
        site = sites[i]
        if site.up and site.provider < len(asks):
            load[site.provider] += outlook[LOAD, i]
            capacity[site.provider] += site.capacity
            asks[site.provider] += site.value * outlook[LOSS, i]
    for seller in range(len(asks)):
        has_spare = (
            load[seller] < terms.spare_below * capacity[seller] or load[seller] + capacity[seller] == 0
        )
        offering[seller] = providers[seller].can_sell and has_spare


@bare_kernel
def _add_credit(waits: Records, scores: Floats, now: int, packed: Records, weights: Floats) -> None:
    """Reputation times the waiting credit, which is known before the round and bounded."""
    terms = packed[0]
    for site in range(len(waits)):
        waited = max(now - waits[site].since - terms.credit_after, 0) if waits[site].rounds else 0
        weights[site] = scores[site] * (1 + terms.credit * min(waited / terms.credit_time, 1.0))
