"""The auctioneer's process: wait for a trigger, gather bids, clear, and let the result take effect."""

import numpy as np
import simpy

from market.auction.promises import broken_promise
from market.auction.relabel import keep_channels
from market.auction.round import Outcome
from market.errors import MarketError
from market.simulation.conduct.faults import review_faults
from market.simulation.instants import At, Process, Stage
from market.simulation.market import Market
from market.simulation.processes.triggers import congestion_moved, watch_demand, when_open
from market.simulation.state import OPEN_ENDED
from market.simulation.strategic.playing import play_strategies
from market.simulation.trading.bidding import gather_bids
from market.simulation.trading.leases import grant, take_effect
from market.simulation.trading.outcomes import close_round, record_outcome


def hold_rounds(env: simpy.Environment, market: Market) -> Process:
    state, auction = market.state, market.policy.settings.auction
    while True:
        if state.pending:
            yield At(env, state.pending_at, Stage.AUCTION)
            _change_leases(env, market, state.pending_at)
        if auction.trigger == "periodic":
            due = state.last_round + auction.interval if state.rounds else 0
            yield At(env, when_open(auction, max(due, int(env.now))), Stage.AUCTION)
            trigger = "periodic"
        elif state.rounds:
            trigger = yield from watch_demand(env, market)
        else:
            yield At(env, when_open(auction, int(env.now)), Stage.AUCTION)
            trigger = "start"
        now = int(env.now)
        gather_bids(market, now)
        if market.stepped:  # Whoever steps the run may now change the bids.
            market.round_is_open = True
            yield At(env, now, Stage.AUCTION)
        _hold_round(market, now, trigger)


def _hold_round(market: Market, now: int, trigger: str) -> None:
    state, round, policy = market.state, market.round, market.policy
    round.number = state.rounds
    if policy.markups or policy.players:
        play_strategies(market, now)
    outcome = policy.mechanism.clear(round)
    if not policy.trusted:
        outcome = _checked(market, outcome)
    assert round.held is not None
    keep_channels(round, outcome, round.held)
    state.pending_at = now + policy.settings.auction.delay
    grant(
        state.leases, state.sales, state.pending_leases, state.pending_sales, outcome.channel,
        outcome.payments, outcome.sold, outcome.seller_payments, state.pending_at, OPEN_ENDED,
    )  # fmt: skip
    record_outcome(market, now, trigger, outcome)
    if trigger != "periodic":
        congestion_moved(market, now, remember=True)
    state.rounds += 1
    state.last_round, state.network_changed, state.incumbents_changed = now, False, False


def _checked(market: Market, outcome: Outcome) -> Outcome:
    """A faulty plug-in must stop the run, not lend it plausible numbers."""
    if broken_promise(market.round, outcome):
        world, supply = market.world, market.world.supply
        lots = [
            supply.names[channel] + f" at {market.participant(keeper)}" * (keeper < world.sites)
            for channel, keeper in supply.lots[["channel", "keeper"]].tolist()
        ]
        bidders = [site for site in world.network.sites for _ in range(world.slots)]
        fault = broken_promise(market.round, outcome, bidders, lots)
        name = market.policy.settings.auction.mechanism
        raise MarketError(
            f"round {market.state.rounds}: {name}: {fault}. Try: market audit --mechanism {name}"
        )
    return Outcome(
        outcome.status.astype(np.int8),
        outcome.channel.astype(np.int32),
        outcome.payments.astype(np.float64),
        outcome.sold.copy(),
        outcome.seller_payments.astype(np.float64),
    )


def _change_leases(env: simpy.Environment, market: Market, now: int) -> None:
    state = market.state
    market.settle(now)
    handoffs = take_effect(state, market.world.supply, now, market.load_at(now), market.policy.terms)
    close_round(market, now, handoffs)
    # Even without a handoff, a site's leases may have changed places.
    if (state.faults and (handoffs or market.world.slots > 1)) or (market.air and handoffs):
        review_faults(env, market)
