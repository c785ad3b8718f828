"""Each day's load: generated, or replayed from a trace."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from market.auction.graph import Floats, Indices
from market.kernels import kernel
from market.scenario.units import DAY, HOUR, YEAR
from market.simulation.streams import stream
from market.simulation.world.world import World


class Day(NamedTuple):
    loads: Floats
    """Steps × sites, in GB/h."""
    noise: Floats
    """What the next day starts from, as does `burst_until`."""
    burst_until: Floats


def shape_of_load(world: World, times: Floats) -> Floats:
    """Times × profiles: the profile and growth, as a multiple of a site's mean load."""
    weekdays = (times // DAY + world.first_weekday).astype(np.int64) % 7
    hour, into = np.divmod(times / HOUR - 0.5, 1)
    hours = hour.astype(np.int64) % 24
    daily, weekly, _ = world.rhythms
    shape = (daily[hours] + (daily[(hours + 1) % 24] - daily[hours]) * into[:, None]) * weekly[weekdays]
    return shape / (daily.mean(axis=0) * weekly.mean(axis=0)) * growth(world, times)


def expected_load(world: World, times: Floats) -> Floats:
    """Times × sites, without noise or bursts."""
    return shape_of_load(world, times)[:, world.rhythms.of_site] * (world.planned_load * world.load_factor)


def growth(world: World, times: Floats) -> Floats:
    return ((1 + world.scenario.demand.growth) ** (times / YEAR))[:, None]


def settled_noise(world: World, purpose: str = "start", block: int = 0) -> tuple[Floats, Floats]:
    """The log noise and the ends of bursts at a random moment, so that a run starts in the steady state."""
    demand, draws = world.scenario.demand, stream(world.scenario.seed, purpose, block)
    own, shared = math.sqrt(1 - demand.correlation), math.sqrt(demand.correlation)
    everywhere = draws.standard_normal()
    local = world.partly_by_place(draws.standard_normal(world.sites), purpose, block)
    noise = demand.noise * (shared * everywhere + own * local)
    bursting = draws.random(world.sites) < -math.expm1(-demand.burst_rate * demand.burst_length / DAY)
    return noise, bursting * draws.exponential(demand.burst_length, world.sites)


def draw_day(world: World, day: int, noise: Floats, burst_until: Floats) -> Day:
    scenario, demand = world.scenario, world.scenario.demand
    start, steps = day * DAY, DAY // demand.step
    middles = start + (np.arange(steps) + 0.5) * demand.step
    if world.replay:
        if scenario.horizon:
            steps = min(steps, math.ceil((scenario.horizon - start) / demand.step))
        loads = world.replay.loads(start, demand.step, steps) * world.load_factor
        return Day(loads * growth(world, middles[:steps]), noise, burst_until)

    draws = stream(scenario.seed, "noise", day)
    shared = draws.standard_normal(steps)
    if demand.place_share:
        loads = world.districts.draw(stream(scenario.seed, "place noise", day), steps)
    else:
        loads = np.zeros((steps, world.sites))
    noise, burst_until = noise.copy(), burst_until.copy()
    kept = math.exp(-demand.step / demand.noise_time)
    _wander(loads, noise, draws, shared, kept, demand.noise, demand.correlation, demand.place_share)
    np.exp(loads, out=loads)  # NumPy's vectorised exp is several times faster than a kernel's.
    scale = world.planned_load * world.load_factor * math.exp(-(demand.noise**2) / 2)
    _scale(loads, scale, shape_of_load(world, middles), world.rhythms.of_site)
    sites, begins, ends = _draw_bursts(world, day)
    _burst(loads, start, demand.step, burst_until, sites, begins, ends, demand.burst_factor)
    return Day(loads, noise, burst_until)


def _draw_bursts(world: World, day: int) -> tuple[NDArray[np.int64], Floats, Floats]:
    """In continuous time and in order of beginning, so that they are the same at any step."""
    demand, draws = world.scenario.demand, stream(world.scenario.seed, "bursts", day)
    count = draws.poisson(demand.burst_rate * world.sites)
    begins = (day + np.sort(draws.random(count))) * DAY
    return (
        draws.integers(world.sites, size=count),
        begins,
        begins + draws.exponential(demand.burst_length, count),
    )


@kernel
def _wander(
    path: Floats,
    noise: Floats,
    draws: np.random.Generator,
    shared: Floats,
    kept: float,
    sigma: float,
    correlation: float,
    place_share: float,
) -> None:
    """The exact Ornstein–Uhlenbeck step, whose statistics do not depend on its length.

    `path` comes in holding each place's standard normal draws.
    """
    shock = sigma * math.sqrt(1 - kept * kept)
    own, common = shock * math.sqrt(1 - correlation), shock * math.sqrt(correlation)
    own, local = own * math.sqrt(1 - place_share), own * math.sqrt(place_share)
    for step in range(len(path)):
        for site in range(len(noise)):
            noise[site] = kept * noise[site] + own * draws.standard_normal() + common * shared[step]
            noise[site] += local * path[step, site]
            path[step, site] = noise[site]


@kernel
def _scale(loads: Floats, scale: Floats, shape: Floats, profile: Indices) -> None:
    for step in range(len(loads)):
        for site in range(len(scale)):
            loads[step, site] *= scale[site] * shape[step, profile[site]]


@kernel
def _burst(
    loads: Floats,
    start: int,
    step: int,
    until: Floats,
    sites: NDArray[np.int64],
    begins: Floats,
    ends: Floats,
    factor: float,
) -> None:
    """Multiply the steps that begin during a burst. Overlapping bursts count once."""
    for site in range(len(until)):
        _multiply(loads, site, 0.0, (until[site] - start) / step, factor)
    for burst in range(len(sites)):
        site = sites[burst]
        begin = max(begins[burst], until[site])
        _multiply(loads, site, (begin - start) / step, (ends[burst] - start) / step, factor)
        until[site] = max(until[site], ends[burst])


@kernel
def _multiply(loads: Floats, site: int, begin: float, end: float, factor: float) -> None:
    for step in range(math.ceil(begin), min(math.ceil(end), len(loads))):
        loads[step, site] *= factor
