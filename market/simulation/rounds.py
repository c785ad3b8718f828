"""The auctioneer's process: wait for a trigger, gather bids, clear, and let the result take effect."""

import math

import numpy as np
import simpy
from numpy.typing import NDArray

from market.auction.graph import Flags, Floats, Indices
from market.auction.jit import kernel
from market.auction.promises import broken_promise
from market.auction.relabel import keep_channels
from market.auction.round import NO_CHANNEL, Outcome, Status
from market.errors import MarketError
from market.scenario.units import HOUR
from market.simulation.bidding import make_bids
from market.simulation.faults import review_faults
from market.simulation.handoffs import take_effect
from market.simulation.instants import At, Process, Stage
from market.simulation.market import Market
from market.simulation.state import Records
from market.simulation.strategies import Situation, Strategy
from market.simulation.terms import Terms
from market.simulation.triggers import congestion_moved, watch_demand
from market.simulation.waits import follow_waits, weigh_bids


def hold_rounds(env: simpy.Environment, market: Market) -> Process:
    state, auction = market.state, market.policy.settings.auction
    while True:
        if state.pending:
            yield At(env, state.pending_at, Stage.AUCTION)
            _change_leases(env, market, state.pending_at)
        if auction.trigger == "periodic":
            due = state.last_round + auction.interval if state.rounds else 0
            yield At(env, max(due, int(env.now)), Stage.AUCTION)
            trigger = "periodic"
        elif state.rounds:
            trigger = yield from watch_demand(env, market)
        else:
            yield At(env, int(env.now), Stage.AUCTION)
            trigger = "start"
        _hold_round(market, int(env.now), trigger)


def _hold_round(market: Market, now: int, trigger: str) -> None:
    state, round, policy = market.state, market.round, market.policy
    round.number = state.rounds
    _gather_bids(market, now)
    outcome = policy.mechanism.clear(round)
    if not policy.trusted:
        outcome = _checked(market, outcome)
    keep_channels(round, outcome, state.channel)
    _record(market, now, trigger, outcome)
    if trigger != "periodic":
        congestion_moved(market, now, remember=True)
    state.rounds += 1
    state.last_round, state.network_changed = now, False
    state.pending_at = now + policy.settings.auction.delay


def _gather_bids(market: Market, now: int) -> None:
    state, round, policy = market.state, market.round, market.policy
    seasonal = policy.settings.forecast.method == "seasonal" and (state.day > 0 or not market.world.replay)
    make_bids(
        state.sites, state.providers, state.channel, state.usual, market.load_at(now - 1), now, seasonal,
        policy.terms, round.bids, round.bidding, round.asks, round.offering,
    )  # fmt: skip
    weigh_bids(state.waits, state.scores, now, policy.terms, round.buyer_weights)
    for provider, strategy in policy.strategies.items():
        _play(market, now, provider, strategy)


def _play(market: Market, now: int, provider: int, strategy: Strategy) -> None:
    state, round = market.state, market.round
    if provider < len(round.asks) and round.offering[provider]:
        round.asks[provider] = ask = strategy.ask(float(round.asks[provider]))
        valid = 0 <= ask < math.inf
    else:
        sites = np.flatnonzero(round.bidding & (market.world.provider == provider))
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
            f"round {state.rounds}: the strategy of {market.world.provider_names[provider]} must give one bid "
            "for each site, and bids and asks that are finite and not negative"
        )


def _checked(market: Market, outcome: Outcome) -> Outcome:
    """A faulty plug-in must stop the run, not lend it plausible numbers."""
    world = market.world
    if fault := broken_promise(market.round, outcome, world.network.sites, world.provider_names):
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


def _record(market: Market, now: int, trigger: str, outcome: Outcome) -> None:
    state, round, journal, output = market.state, market.round, market.journal, market.world.scenario.output
    figures = _book(
        state.sites, state.providers, state.hour, market.policy.terms, round.bids, round.asks, round.offering,
        outcome.status, outcome.channel, outcome.payments, outcome.sold, outcome.seller_payments,
    )  # fmt: skip
    state.pending = [state.rounds, now, trigger, *figures]
    ended = journal.room_for_waits()
    journal.ended_waits = follow_waits(state.waits, outcome.status, now, ended, journal.ended_waits)
    if output.detail == "bids":
        sites, sellers = np.flatnonzero(round.bidding), np.flatnonzero(round.offering)
        of_sites = (round.bids, round.buyer_weights, outcome.status, outcome.channel, outcome.payments)
        of_sellers = (round.asks, round.seller_weights, outcome.sold, outcome.seller_payments)
        journal.add_block("bids", state.rounds, sites, *(column[sites] for column in of_sites))
        journal.add_block("asks", state.rounds, sellers, *(column[sellers] for column in of_sellers))
    if output.bound_every and state.rounds % output.bound_every == 0:
        from market.auction.bound import efficiency_bound

        journal.rows["bounds"].append((state.rounds, now, figures[-1], efficiency_bound(round)))


@kernel
def _book(
    sites: Records,
    providers: Records,
    hour: Records,
    terms: Terms,
    bids: Floats,
    asks: Floats,
    offering: Flags,
    status: NDArray[np.int8],
    channel: Indices,
    payments: Floats,
    sold: Flags,
    seller_payments: Floats,
) -> tuple[int, int, int, int, int, float, float, float]:
    """Make the outcome pending, count it, and return the round's figures in the order of its table."""
    counts, bid = np.zeros(Status.NO_TRADE.value + 1, np.int64), np.zeros(len(providers), np.bool_)
    revenue = pay = efficiency = 0.0
    for i in range(len(sites)):
        sites[i].next_channel, sites[i].next_rate = channel[i], payments[i]
        if status[i] != Status.NO_BID.value:
            counts[status[i]] += 1
            bid[sites[i].provider] = True
        if status[i] == Status.WON.value:
            revenue += payments[i]
            efficiency += bids[i]
    for number in range(len(providers)):
        providers[number].rounds_bid += bid[number]
    for number in range(len(asks)):
        seller = providers[number]
        seller.next_sold, seller.next_rate = sold[number], seller_payments[number]
        seller.rounds_offered += offering[number]
        seller.rounds_sold += sold[number]
        pay += seller_payments[number]
        efficiency -= asks[number] if sold[number] else 0.0
    bidders, sellers, winners, books = counts.sum(), offering.sum(), counts[Status.WON.value], hour[0]
    books.rounds += 1
    books.trading_rounds += winners > 0
    books.bids += bidders
    books.wins += winners
    books.outbid += counts[Status.OUTBID.value]
    books.priced_out += counts[Status.PRICED_OUT.value]
    books.merge_drops += counts[Status.DROPPED.value]
    books.no_trade += counts[Status.NO_TRADE.value]
    books.auction_cost += terms.fixed_cost + terms.participant_cost * (bidders + sellers)
    return bidders, sellers, sold.sum(), winners, counts[Status.DROPPED.value], revenue, pay, efficiency


def _change_leases(env: simpy.Environment, market: Market, now: int) -> None:
    state = market.state
    market.settle(now)
    load = market.load_at(now)
    handoffs = take_effect(state.sites, state.providers, state.channel, load, state.hour, market.policy.terms)
    close_round(market, now, handoffs)
    if handoffs and state.faults:
        review_faults(env, market)


def close_round(market: Market, now: int, handoffs: int) -> None:
    row, market.state.pending = market.state.pending, []
    market.journal.rows["rounds"].append((*row, handoffs))
    number, _, trigger, _, _, channels, winners, _, revenue, _, _ = row
    market.journal.log.info(
        "round",
        time=now,
        round=number,
        trigger=trigger,
        channels=channels,
        winners=winners,
        revenue=revenue,
        handoffs=handoffs,
    )
