"""Incumbents: users with priority, who take channels over an area for a while."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import simpy

from market.errors import InputError, suggestion
from market.scenario.events import Incumbent
from market.scenario.units import DAY
from market.simulation.conduct.faults import review_faults
from market.simulation.instants import At, Process, Stage
from market.simulation.market import Market
from market.simulation.state import Visit
from market.simulation.streams import stream
from market.simulation.trading.capacity import bar, barred_by
from market.simulation.trading.leases import revoke_channel, revoke_sales
from market.simulation.world.world import World

_CANDIDATES = 256  # Of a day's arrivals: far more than the highest rate brings.


@dataclass(frozen=True)
class Claim:
    """An incumbent's event, with the numbers of what it names."""

    event: Incumbent
    sites: list[int]
    channels: list[int]


def claimed_channels(event: Incumbent, world: World, key: str) -> list[int]:
    names, chosen = world.supply.names, set()
    if not names:
        raise InputError(f"{key}: this market has no channel to take")
    for name in event.channels or names:
        if name in names:
            chosen.add(names.index(name))
        elif name in world.provider_names[: world.sellers]:
            chosen.update(np.flatnonzero(world.supply.owner == world.provider_names.index(name)).tolist())
        elif run := re.fullmatch(r"(\d{1,9})(?: ?[-–] ?(\d{1,9}))?", name):
            first, last = int(run[1]), int(run[2] or run[1])
            if not 1 <= first <= last <= len(names):
                raise InputError(
                    f"{key}.channels: {name} is not among this market's channels, 1 to {len(names)}"
                )
            chosen.update(range(first - 1, last))
        else:
            raise InputError(f"{key}.channels: there is no channel {name!r}. {suggestion(name, names)}")
    if (event.takes or 0) > len(chosen):
        raise InputError(f"{key}.takes: {event.takes} is more than the {len(chosen)} channels to choose from")
    return sorted(chosen)


def arrivals(claims: list[Claim], seed: int, day: int) -> Iterator[tuple[int, Visit]]:
    """A day's, whatever the market does. A higher rate only adds to them, which keeps comparisons paired."""
    start, end = day * DAY, (day + 1) * DAY
    for place, claim in enumerate(claims):
        event = claim.event
        if event.at >= end or (event.at < start and not (event.every or event.rate)):
            continue
        dice = stream(seed, f"incumbent {place}", day).random((_CANDIDATES, 2 + len(claim.channels)))
        if event.rate is not None:
            count = np.searchsorted(np.cumsum(-np.log1p(-dice[:, 0])), event.rate)
            times = (start + dice[:count, 1] * DAY).astype(np.int64).tolist()
        elif event.every:
            times = list(range(start + (event.at - start) % event.every, end, event.every))
        else:
            times = [event.at]
        for time, luck in zip(times, dice[:, 2:], strict=False):
            if time >= event.at:
                channels = sorted(claim.channels[k] for k in np.argsort(luck)[: event.takes])
                yield time, Visit(channels, claim.sites, time + event.vacate, time + event.duration)


def come_and_go(
    env: simpy.Environment, market: Market, claims: list[Claim], replan: Callable[[], None]
) -> Process:
    state, since = market.state, int(env.now)
    while True:
        day = since // DAY
        coming = list(arrivals(claims, market.world.scenario.seed, day))
        while since < (day + 1) * DAY:
            times = [time for time, _ in coming] + [t for v in state.visits for t in (v.deadline, v.end)]
            now = min((time for time in times if time >= since), default=(day + 1) * DAY)
            if now >= (day + 1) * DAY:
                since = (day + 1) * DAY
                yield At(env, since, Stage.INCUMBENTS)
                break
            yield At(env, now, Stage.INCUMBENTS)
            market.settle(now)
            _move(market, now, [visit for time, visit in coming if time == now])
            for visit in state.visits:
                if visit.deadline == now:
                    _vacate(market, visit, now)
            review_faults(env, market)
            replan()
            since = now + 1


def _move(market: Market, now: int, arriving: list[Visit]) -> None:
    state, world = market.state, market.world
    leaving = [visit for visit in state.visits if visit.end == now]
    for what, visits in ("incumbent_leaves", leaving), ("incumbent", arriving):
        for visit in visits:
            channels = [world.supply.names[channel] for channel in visit.channels]
            times = {"deadline": visit.deadline, "until": visit.end} if visits is arriving else {}
            market.journal.log.info(what, time=now, channels=channels, sites=len(visit.sites), **times)
    state.hour["incumbents"][0] += len(arriving)
    state.visits = [visit for visit in state.visits if visit.end != now] + arriving
    barred = barred_by(state.visits, world.sites)
    if (barred != state.sites["barred"]).any():
        bar(state, barred)
        state.incumbents_changed = True


def _vacate(market: Market, visit: Visit, now: int) -> None:
    """End the leases that are still there, and the sales that served no others."""
    state, supply = market.state, market.world.supply
    load, terms, where = market.load_at(now), market.policy.terms, np.zeros(len(state.sites), np.bool_)
    where[visit.sites] = True

    def needed() -> np.ndarray:
        return np.array([supply.covers.needed(of["channel"]) for of in (state.leases, state.pending_leases)])

    before = needed()
    for channel in visit.channels:
        revoke_channel(state, channel, where, load, terms)
    after = needed()
    in_force, pending = before & ~after
    in_force &= ~(after[1] & state.sales["prepaid"])  # A pending short lease may rest on a term's sale.
    revoke_sales(state, supply, in_force, pending, load, terms)
