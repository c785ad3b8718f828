"""What providers expect, from the past alone, and what a channel is then worth to each site."""

import math

import numpy as np

from market.auction.graph import Floats
from market.kernels import allocating_step, bare_kernel, step
from market.scenario.scenario import Scenario
from market.scenario.units import DAY, HOUR, WEEK, YEAR
from market.simulation.demand.load import expected_load
from market.simulation.state import State
from market.simulation.streams import stream
from market.simulation.terms import Terms
from market.simulation.trading.worth import expected_in_band
from market.simulation.world.world import World

LONG_KNOWN = 1_000_000
MAX_POINTS = 168
# The rows of an outlook. GAIN and LOSS are of the first channel, and two rows on for each further one.
LOAD, GAIN, LOSS = 0, 1, 2
# The rows of the limits: what a site can carry, how much of that it could sell, and what one lot takes.
NET, OWN, LOT = 0, 1, 2
_SHUFFLE = 61  # Shares no factor with the hours of a week.


def usual_at_start(world: World) -> tuple[Floats, np.ndarray, Floats]:
    """The usual load, the days behind it and the last load seen. A trace has no past until it is played."""
    if world.replay:
        return np.zeros((48, world.sites)), np.zeros(2, dtype=np.int64), np.zeros(world.sites)
    scenario, usual = world.scenario, modelled_usual(world, world.scenario)
    last = (usual[47] + usual[0]) / 2
    if scenario.looks_ahead:  # Or the first round would know more than any later one.
        usual = usual * learning_noise(scenario, stream(scenario.seed, "learnt load"), world.sites)
    return usual, np.full(2, LONG_KNOWN), last


def modelled_usual(world: World, policy: Scenario) -> Floats:
    """24 working hours, then 24 weekend hours, × sites: the model's load in the week before the run."""
    hours = (np.arange(24) + 0.5) * HOUR
    week = [expected_load(world, hours + day * DAY - WEEK) for day in range(7)]
    usual = np.concatenate([np.mean(week[:5], axis=0), np.mean(week[5:], axis=0)])
    return usual * policy.demand.burst_gain if policy.looks_ahead else usual


def learning_noise(policy: Scenario, draws: np.random.Generator, sites: int) -> Floats:
    """48 × sites: the factors by which a usual load that has been learnt for long is off."""
    demand, rate = policy.demand, policy.forecast.learning
    bursts = (demand.burst_gain - 1) * (demand.burst_factor - demand.burst_gain) / demand.burst_gain**2
    parts = (math.expm1(demand.noise**2), demand.noise_time), (bursts, demand.burst_length)
    # Each part fades with a time constant, which gives the variance of an hour's mean and of two in a row.
    variance = covariance = 0.0
    for part, lasting in parts:
        hour = HOUR / lasting
        variance += part * 2 * (hour + math.expm1(-hour)) / hour**2
        covariance += part * (math.expm1(-hour) / hour) ** 2
    sigma = math.sqrt(math.log1p(variance * rate / (2 - rate)))
    noise = draws.standard_normal((48, sites))
    _smooth(noise, min(covariance / variance, 1.0) if variance else 0.0)
    return np.exp(sigma * noise - sigma**2 / 2)


@bare_kernel
def _smooth(noise: Floats, kept: float) -> None:
    for row in range(1, len(noise)):
        for site in range(noise.shape[1]):
            noise[row, site] = kept * noise[row - 1, site] + math.sqrt(1 - kept * kept) * noise[row, site]


def learn(state: State, loads: Floats, weekday: int, rate: float, trend: float) -> None:
    """Work a finished day into the usual load of its kind of day, and let that grow by a day of the trend."""
    hourly = loads.reshape(24, -1, loads.shape[1]).mean(axis=1)
    weekend = int(weekday >= 5)
    usual = state.usual.reshape(2, 24, -1)
    state.days_seen[weekend] += 1
    weight = rate if state.days_seen[weekend] > LONG_KNOWN else max(rate, 1 / state.days_seen[weekend])
    usual[weekend] += weight * (hourly - usual[weekend])
    if not state.days_seen[1 - weekend]:
        usual[1 - weekend] = usual[weekend]
    usual *= trend ** (DAY / YEAR)


@allocating_step
def forecast(
    limits: Floats, usual: Floats, last: Floats, now: int, window: int, seasonal: bool, terms: Terms
) -> Floats:
    """Each site's mean LOAD over the window, and the traffic that it would GAIN with each further channel and
    the LOSS without each of its own, all in GB/h."""
    # Plain rows, and loops without branches, let the processor take several sites at once.
    outlook, load = np.zeros((1 + 2 * terms.bands, len(last))), np.empty(len(last))
    points, seen_at = min(math.ceil(window / HOUR), MAX_POINTS), now - terms.step / 2
    for point in range(points):
        ahead = (point + 0.5) * window / points
        if terms.looks_ahead and window > WEEK:  # Even steps could all fall at the same few times of day.
            ahead = point * _SHUFFLE % points * window // points // WEEK * WEEK + (point + 0.5) * HOUR
        time = now + terms.delay + ahead
        kept, grown = math.exp((seen_at - time) / terms.memory), terms.trend ** (ahead / YEAR)
        if seasonal:
            _carry_forward(usual, last, seen_at, time, kept, terms.first_weekday, load)
        for i in range(0 if seasonal and grown == 1 else len(load)):
            load[i] = (load[i] if seasonal else last[i]) * grown
        reach = min(math.sqrt(3 * (1 - kept * kept)) * terms.error, 1.0)
        _add_point(load, limits, terms.channel, reach, 1 / points, outlook)
        for band in range(1, terms.bands):
            _add_band(load, limits, terms.channel, reach, 1 / points, band, outlook)
    return outlook


@step
def _carry_forward(
    usual: Floats, last: Floats, seen_at: float, time: float, kept: float, first_weekday: int, load: Floats
) -> None:
    """The usual load at `time`, plus what is kept of the last departure from the usual."""
    seen_before, seen_after, seen_into = _between_hours(seen_at, first_weekday)
    before, after, into = _between_hours(time, first_weekday)
    was_from, was_to, will_from, will_to = usual[seen_before], usual[seen_after], usual[before], usual[after]
    for i in range(len(load)):
        was = was_from[i] + (was_to[i] - was_from[i]) * seen_into
        will = will_from[i] + (will_to[i] - will_from[i]) * into
        # The departure scales with the usual load, within reason where that was next to nothing.
        load[i] = will + kept * (last[i] - was) * min((will + 1e-9) / (was + 1e-9), 4.0)


@step
def _add_point(
    load: Floats, limits: Floats, channel: float, reach: float, share: float, outlook: Floats
) -> None:
    mean, gain, loss, net, lot = outlook[LOAD], outlook[GAIN], outlook[LOSS], limits[NET], limits[LOT]
    for i in range(len(load)):
        over, error = load[i] - net[i], load[i] * reach
        curve = 0.25 / max(error, 1e-300)
        mean[i] += load[i] * share
        gain[i] += expected_in_band(over, over - channel, error, curve) * share
        loss[i] += expected_in_band(over + lot[i], over, error, curve) * share


@step
def _add_band(
    load: Floats,
    limits: Floats,
    channel: float,
    reach: float,
    share: float,
    band: int,
    outlook: Floats,
) -> None:
    """As `_add_point`, for a site that has already leased, or sold, `band` channels."""
    gain, loss = outlook[GAIN + 2 * band], outlook[LOSS + 2 * band]
    net, own, lot = limits[NET], limits[OWN], limits[LOT]
    for i in range(len(load)):
        over, error = load[i] - net[i], load[i] * reach
        curve, leased = 0.25 / max(error, 1e-300), over - band * channel
        sold, more = min(band * lot[i], own[i]), min((band + 1) * lot[i], own[i])
        gain[i] += expected_in_band(leased, leased - channel, error, curve) * share
        loss[i] += expected_in_band(over + more, over + sold, error, curve) * share


@step
def _between_hours(time: float, first_weekday: int) -> tuple[int, int, float]:
    """The rows of the usual load on either side of a time, and how far it lies between them."""
    hours = time / HOUR - 0.5
    hour = math.floor(hours)
    return _row(hour, first_weekday), _row(hour + 1, first_weekday), hours - hour


@step
def _row(hour: int, first_weekday: int) -> int:
    return hour % 24 + (24 if (hour // 24 + first_weekday) % 7 >= 5 else 0)
