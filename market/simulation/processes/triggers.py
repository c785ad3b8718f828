"""When the next round runs."""

import math
from collections.abc import Generator, Iterable, Iterator
from itertools import count
from typing import Any

import simpy

from market.auction.graph import Floats
from market.kernels import bare_kernel
from market.scenario.policy import AuctionSettings
from market.scenario.units import DAY
from market.simulation.instants import At, Stage
from market.simulation.market import Market
from market.simulation.state import Records
from market.simulation.trading.capacity import capacity
from market.simulation.trading.worth import in_band


def when_open(auction: AuctionSettings, time: int) -> int:
    """That time, or the end of the closed hours that it falls in."""
    if auction.closed is None:
        return time
    start, end = auction.closed
    return time + (end - time) % DAY if (time - start) % DAY < (end - start) % DAY else time


def wait_for_round(env: simpy.Environment, market: Market) -> Generator[simpy.Event, Any, str]:
    """Wait for the next round, and return what set it off."""
    auction, due = market.policy.settings.auction, market.term_due()
    # A short round must have taken effect before the term is over.
    last = math.inf if due is None else due - auction.delay - 1
    for time, trigger in _chances(market, int(env.now)) if due is None or auction.has_short_rounds else ():
        if time > last:
            break
        yield At(env, time, Stage.AUCTION)
        if trigger != "closed" and (
            trigger != "demand" or congestion_moved(market, time) > auction.threshold
        ):
            return trigger
    assert due is not None
    yield At(env, when_open(auction, max(due, int(env.now))), Stage.AUCTION)
    return "term"


def _chances(market: Market, now: int) -> Iterable[tuple[int, str]]:
    """When a short round may run, and why. It does, unless `closed` or `demand` has not moved."""
    state, auction = market.state, market.policy.settings.auction
    if auction.trigger == "periodic":
        due = state.last_round + auction.interval if state.rounds else 0
        return [(when_open(auction, max(due, now)), "periodic")]
    if not state.rounds:
        return [(when_open(auction, now), "start")]
    earliest = max(now, state.last_round + auction.min_gap)
    if state.network_changed or state.incumbents_changed:
        return [(when_open(auction, earliest), "incumbent" if state.incumbents_changed else "network")]
    return _looks_at_demand(market, earliest)


def _looks_at_demand(market: Market, earliest: int) -> Iterator[tuple[int, str]]:
    auction, step = market.policy.settings.auction, market.world.scenario.demand.step
    latest = when_open(auction, max(earliest, market.state.last_round + auction.max_gap))
    for time in count(earliest + -earliest % step, step):  # The measure is published as each step ends.
        if auction.trigger == "hybrid" and time > latest:
            yield latest, "max_gap"
        yield time, "demand" if when_open(auction, time) == time else "closed"


def congestion_moved(market: Market, now: int, remember: bool = False) -> float:
    """The mean over sites of the change since the last round in how many channels each could fill."""
    state, channel, slots = market.state, market.world.scenario.channel_capacity, market.world.slots
    return _moved(state.sites, market.load_at(now - 1), channel, slots, state.congestion, remember)


@bare_kernel
def _moved(sites: Records, load: Floats, channel: float, slots: int, before: Floats, remember: bool) -> float:
    total = 0.0
    for i in range(len(sites)):
        congestion = in_band(load[i], capacity(sites[i]), slots * channel) * sites[i].up
        total += abs(congestion - before[i])
        if remember:
            before[i] = congestion
    return total / (channel * len(sites))
