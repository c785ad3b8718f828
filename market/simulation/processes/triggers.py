"""When the next round runs."""

from collections.abc import Generator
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


def watch_demand(env: simpy.Environment, market: Market) -> Generator[simpy.Event, Any, str]:
    """Wait for an on-demand or hybrid round, and return what set it off."""
    state, auction, step = market.state, market.policy.settings.auction, market.world.scenario.demand.step
    earliest = max(int(env.now), state.last_round + auction.min_gap)
    if state.network_changed or state.incumbents_changed:
        yield At(env, when_open(auction, earliest), Stage.AUCTION)
        return "incumbent" if state.incumbents_changed else "network"
    latest = None
    if auction.trigger == "hybrid":
        latest = when_open(auction, max(earliest, state.last_round + auction.max_gap))
    now = earliest + -earliest % step  # The measure is published as each demand step ends.
    while latest is None or now <= latest:
        yield At(env, now, Stage.AUCTION)
        if when_open(auction, now) == now and congestion_moved(market, now) > auction.threshold:
            return "demand"
        now += step
    yield At(env, latest, Stage.AUCTION)
    return "max_gap"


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
