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
from market.simulation.processes.triggers import congestion_moved, wait_for_round, when_open
from market.simulation.state import OPEN_ENDED
from market.simulation.strategic.playing import play_strategies
from market.simulation.trading.bidding import gather_bids
from market.simulation.trading.leases import grant, take_effect
from market.simulation.trading.outcomes import close_round, record_outcome
from market.simulation.trading.waits import GIVEN_UP, end_open_waits


def hold_rounds(env: simpy.Environment, market: Market) -> Process:
    state = market.state
    while True:
        if state.pending:
            yield At(env, state.pending_at, Stage.AUCTION)
            _change_leases(env, market, state.pending_at)
        if market.policy.settings.auction.trigger == "never":
            yield from _wind_up(env, market)
        trigger = yield from wait_for_round(env, market)
        now = int(env.now)
        gather_bids(market, now)
        if market.stepped:  # Whoever steps the run may now change the bids.
            market.round_is_open = True
            yield At(env, now, Stage.AUCTION)
        _hold_round(market, now, trigger)


def _hold_round(market: Market, now: int, trigger: str) -> None:
    state, settings = market.state, market.policy.settings.auction
    outcome, end = _clear(market, now), OPEN_ENDED
    if trigger == "term":
        state.term_end = now - now % settings.term + settings.term if settings.term else 0
        end = when_open(settings, state.term_end) + settings.delay if settings.term else OPEN_ENDED
    state.pending_at = now + settings.delay
    grant(state, outcome, state.pending_at, end)
    record_outcome(market, now, trigger, outcome)
    if settings.trigger != "periodic":
        congestion_moved(market, now, remember=True)
    state.rounds += 1
    state.last_round, state.network_changed, state.incumbents_changed = now, False, False


def _clear(market: Market, now: int) -> Outcome:
    round, policy = market.round, market.policy
    round.number = market.state.rounds
    if policy.markups or policy.players:
        play_strategies(market, now)
    if round.prepaid is not None:  # Only now, since they are no strategy's to price or to withhold.
        round.offering |= round.prepaid
    outcome = market.auction.mechanism.clear(round)
    if not policy.trusted:
        outcome = _checked(market, outcome)
    assert round.held is not None
    keep_channels(round, outcome, round.held)
    if round.prepaid is not None:  # No lot is sold or paid twice.
        outcome.sold[round.prepaid], outcome.seller_payments[round.prepaid] = False, 0.0
    return outcome


def _wind_up(env: simpy.Environment, market: Market) -> Process:
    """With no round to come, waits and short leases end at once, and other leases with their term."""
    state, auction, journal = market.state, market.auction, market.journal
    if state.waits["rounds"].any():
        yield At(env, now := int(env.now), Stage.AUCTION)
        market.settle(now)
        state.sites["blocking"] = state.sites["next_blocking"] = 0.0
        room = journal.room_for_waits()
        journal.ended_waits = end_open_waits(state.waits, now, GIVEN_UP, room, journal.ended_waits)
    while state.sites["leased"].any() or state.sales["sold"].any():
        ends = np.concatenate(
            [state.leases["end"][state.channel >= 0], state.sales["end"][state.sales["sold"]]]
        )
        now = int(env.now if ends.max() == OPEN_ENDED else max(ends.min(), env.now))
        yield At(env, now, Stage.AUCTION)
        auction.open(state, within_term=bool(ends.max() == OPEN_ENDED and state.term_end))
        grant(state, Outcome.no_trade(auction.round), now, now)
        _change_leases(env, market, now)
    yield env.event()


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
    if state.pending:
        close_round(market, now, handoffs)
    # Even without a handoff, a site's leases may have changed places.
    if (state.faults and (handoffs or market.world.slots > 1)) or (market.air and handoffs):
        review_faults(env, market)
