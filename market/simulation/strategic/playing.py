"""Calling the strategies, and putting what they answer into the round."""

from typing import Any

import numpy as np

from market.auction.graph import Floats
from market.errors import MarketError
from market.simulation.market import Market
from market.simulation.strategic.briefing import Briefing
from market.simulation.strategic.memories import pack_memories
from market.simulation.strategic.players import Holdings
from market.simulation.trading.strategies import Strategy


def play_strategies(market: Market, now: int) -> None:
    state, round, policy = market.state, market.round, market.policy
    if policy.markups:
        policy.markups.apply(round)
    if not policy.players:
        return
    briefing = Briefing(market, now)
    for own, strategy in policy.players:
        try:
            _play(market, briefing, own, strategy)
        except _Unsound as fault:
            raise MarketError(f"round {state.rounds}: the strategy of {own.name} must give {fault}") from None
    state.last_bids, state.last_asks = round.bids.copy(), np.where(round.offering, round.asks, np.inf)
    if state.rounds.bit_count() <= 1:  # Better refused now than at the first checkpoint, whenever that is.
        pack_memories(state.memories)


class _Unsound(Exception):
    pass


def _play(market: Market, briefing: Briefing, own: Holdings, strategy: Strategy) -> None:
    round, slots = market.round, market.world.slots
    offered, shown = round.offering[own.lots].nonzero()[0], round.bidding[own.bidders]
    one_side = market.policy.settings.bidding.sides == "one"
    idle = getattr(strategy, "idle", False) and not (one_side and round.lots is None and len(offered))
    if idle:
        shown[::slots] = market.state.sites["up"][own.sites] & (
            market.state.sites["term_leases"][own.sites] & 1 == 0
        )
    bidders = own.bidders[shown]
    situation = briefing.situation(own, bidders, offered)
    if len(bidders):
        bids = _amounts(strategy.bid(situation), len(bidders), "bid", "site")
        round.bids[bidders], round.bidding[bidders] = bids, bids > 0
    if not len(offered):
        return
    lots = own.lots[offered]
    if idle and one_side:
        round.offering[lots[np.isin(own.lot_sites[offered], bidders[round.bidding[bidders]] // slots)]] = (
            False
        )
    if ask_lots := getattr(strategy, "ask_lots", None):
        asks = _amounts(ask_lots(situation), len(lots), "ask", "lot", finite=False)
        kept = asks < np.inf
        round.asks[lots[kept]], round.offering[lots[~kept]] = asks[kept], False
    else:
        lots = lots[round.offering[lots]]
        costs = round.asks[lots].tolist()
        round.asks[lots] = _amounts([strategy.ask(cost) for cost in costs], len(lots), "ask", "lot")


def _amounts(given: Any, count: int, noun: str, each: str, finite: bool = True) -> Floats:
    wanted = f"one {noun} for each {each} that it is shown"
    try:
        amounts = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise _Unsound(f"{wanted}, as numbers") from None
    if amounts.shape != (count,):
        gave = "None" if given is None else f"an array of shape {amounts.shape}"
        raise _Unsound(f"{wanted}. It was shown {count}, and gave {gave}")
    if not (sound := (amounts >= 0) & (amounts < np.inf) if finite else amounts >= 0).all():
        raise _Unsound(f"{noun}s that are {'finite and ' * finite}not negative. It gave {amounts[~sound][0]}")
    return amounts
