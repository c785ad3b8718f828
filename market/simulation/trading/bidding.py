"""A round's bids, asks and weights: the truthful ones, and then what strategies make of them."""

import math

import numpy as np

from market.auction.graph import Floats
from market.auction.round import NO_CHANNEL
from market.errors import MarketError
from market.kernels import bare_kernel
from market.scenario.units import HOUR
from market.simulation.market import Market
from market.simulation.state import Records
from market.simulation.trading.strategies import Situation, Strategy
from market.simulation.trading.valuation import make_bids


def gather_bids(market: Market, now: int) -> None:
    state, round, policy = market.state, market.round, market.policy
    seasonal = policy.settings.forecast.method == "seasonal" and (state.day > 0 or not market.world.replay)
    make_bids(
        state.sites, state.providers, state.lots, state.usual, market.load_at(now - 1), now, seasonal,
        policy.terms, round.bids, round.bidding, round.asks, round.offering,
    )  # fmt: skip
    if policy.weighs:
        _weigh(
            state.waits,
            state.lots,
            state.scores,
            now,
            policy.terms,
            round.buyer_weights,
            round.seller_weights,
        )
    for provider, strategy in policy.strategies.items():
        if not (_play_bids(market, now, provider, strategy) and _play_asks(market, provider, strategy)):
            raise MarketError(
                f"round {state.rounds}: the strategy of {market.world.provider_names[provider]} must give "
                "one bid for each site, and bids and asks that are finite and not negative"
            )


def _play_bids(market: Market, now: int, provider: int, strategy: Strategy) -> bool:
    state, round, slots = market.state, market.round, market.world.slots
    own = state.lots["owner"] == provider
    if state.providers["stays_out"][provider] or (round.lots is None and round.offering[own].any()):
        return True
    shown = round.bidding.copy()
    if getattr(strategy, "idle", False):
        shown[::slots] = state.sites["up"]
    bidders = np.flatnonzero(shown & (market.world.provider == provider).repeat(slots))
    if not len(bidders):
        return True
    sites = bidders // slots
    waited = np.where(state.waits["rounds"][sites] > 0, now - state.waits["since"][sites], 0) / HOUR
    holding = state.channel[bidders] != NO_CHANNEL
    situation = Situation(now, sites, round.bids[bidders], holding, waited, state.scores[sites])
    bids = np.asarray(strategy.bid(situation), dtype=np.float64)
    if bids.shape != sites.shape or not ((bids >= 0) & (bids < math.inf)).all():
        return False
    round.bids[bidders], round.bidding[bidders] = bids, bids > 0
    round.offering[np.isin(state.lots["keeper"], sites[bids > 0])] = False  # A site takes one side.
    return True


def _play_asks(market: Market, provider: int, strategy: Strategy) -> bool:
    round = market.round
    lots = np.flatnonzero(round.offering & (market.state.lots["owner"] == provider))
    round.asks[lots] = [strategy.ask(cost) for cost in round.asks[lots].tolist()]
    return bool(((round.asks[lots] >= 0) & (round.asks[lots] < math.inf)).all())


@bare_kernel
def _weigh(
    waits: Records, lots: Records, scores: Floats, now: int, packed: Records, of_bids: Floats, of_asks: Floats
) -> None:
    """Reputation, and for a bid the waiting credit, which is known before the round and bounded."""
    terms = packed[0]
    for site in range(len(waits)):
        waited = max(now - waits[site].since - terms.credit_after, 0) if waits[site].rounds else 0
        for bidder in range(site * terms.slots, (site + 1) * terms.slots):
            of_bids[bidder] = scores[site] * (1 + terms.credit * min(waited / terms.credit_time, 1.0))
    for number in range(len(lots)):
        of_asks[number] = scores[lots[number].keeper]
