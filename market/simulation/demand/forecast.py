"""What providers expect, from the past alone, and what a channel is then worth to each site."""

import math

import numpy as np

from market.auction.graph import Floats
from market.kernels import allocating_step, step
from market.scenario.units import DAY, HOUR, WEEK
from market.simulation.demand.load import expected_load
from market.simulation.state import Records, State
from market.simulation.terms import Terms
from market.simulation.trading.capacity import capacity, lot_width
from market.simulation.trading.worth import expected_in_band
from market.simulation.world.world import World

LONG_KNOWN = 1_000_000
MAX_POINTS = 168
# The rows of an outlook. GAIN and LOSS are of the first channel, and two rows on for each further one.
LOAD, GAIN, LOSS = 0, 1, 2


def usual_at_start(world: World) -> tuple[Floats, np.ndarray, Floats]:
    """The usual load, the days behind it and the last load seen. A trace has no past until it is played."""
    if world.replay:
        return np.zeros((48, world.sites)), np.zeros(2, dtype=np.int64), np.zeros(world.sites)
    hours = (np.arange(24) + 0.5) * HOUR
    week = [expected_load(world, hours + day * DAY - WEEK) for day in range(7)]
    usual = np.concatenate([np.mean(week[:5], axis=0), np.mean(week[5:], axis=0)])
    return usual, np.full(2, LONG_KNOWN), (usual[47] + usual[0]) / 2


def learn(state: State, loads: Floats, weekday: int, rate: float) -> None:
    """Work a finished day into the usual load of its kind of day."""
    hourly = loads.reshape(24, -1, loads.shape[1]).mean(axis=1)
    weekend = int(weekday >= 5)
    usual = state.usual.reshape(2, 24, -1)
    state.days_seen[weekend] += 1
    weight = rate if state.days_seen[weekend] > LONG_KNOWN else max(rate, 1 / state.days_seen[weekend])
    usual[weekend] += weight * (hourly - usual[weekend])
    if not state.days_seen[1 - weekend]:
        usual[1 - weekend] = usual[weekend]


@allocating_step
def forecast(sites: Records, usual: Floats, last: Floats, now: int, seasonal: bool, terms: Terms) -> Floats:
    """Each site's mean LOAD until the next round, and the traffic that it would GAIN with one more channel
    and the LOSS without its provider's own, all in GB/h."""
    outlook, rows = np.zeros((1 + 2 * terms.bands, len(sites))), np.empty((3, len(sites)))
    # Plain rows, and loops without branches, let the processor take several sites at once.
    load, own, lot = rows[0], rows[1], rows[2]
    for i in range(len(sites)):
        load[i], own[i], lot[i] = last[i], capacity(sites[i]), lot_width(sites[i])
    points, seen_at = min(math.ceil(terms.window / HOUR), MAX_POINTS), now - terms.step / 2
    for point in range(points):
        time = now + terms.delay + (point + 0.5) * terms.window / points
        kept = math.exp((seen_at - time) / terms.memory)
        if seasonal:
            _carry_forward(usual, last, seen_at, time, kept, terms.first_weekday, load)
        reach = min(math.sqrt(3 * (1 - kept * kept)) * terms.error, 1.0)
        _add_point(load, own, lot, terms.channel, reach, 1 / points, outlook)
        for band in range(1, terms.bands):
            _add_band(load, own, lot, terms.channel, reach, 1 / points, band, outlook)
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
    load: Floats, own: Floats, lot: Floats, channel: float, reach: float, share: float, outlook: Floats
) -> None:
    mean, gain, loss = outlook[LOAD], outlook[GAIN], outlook[LOSS]
    for i in range(len(load)):
        over, error = load[i] - own[i], load[i] * reach
        curve = 0.25 / max(error, 1e-300)
        mean[i] += load[i] * share
        gain[i] += expected_in_band(over, over - channel, error, curve) * share
        loss[i] += expected_in_band(over + lot[i], over, error, curve) * share


@step
def _add_band(
    load: Floats,
    own: Floats,
    lot: Floats,
    channel: float,
    reach: float,
    share: float,
    band: int,
    outlook: Floats,
) -> None:
    """As `_add_point`, for a site that has already leased, or sold, `band` channels."""
    gain, loss = outlook[GAIN + 2 * band], outlook[LOSS + 2 * band]
    for i in range(len(load)):
        over, error = load[i] - own[i], load[i] * reach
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
