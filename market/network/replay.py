"""A measured trace as the load of a network's sites."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from market.auction.graph import Floats, Indices
from market.errors import InputError
from market.inputs.account import listed
from market.inputs.traces.grid import Trace, clock_time, weekday
from market.network.joining.choice import Join, choose_match, summarise
from market.network.joining.double_counts import without_double_counts
from market.network.joining.matches import Match
from market.network.network import Network
from market.network.traffic import read_trace, without_gaps
from market.scenario.trace import TraceSettings
from market.scenario.units import DAY, HOUR, WEEK, format_duration
from market.wording import counted

Hand = tuple[tuple[int, int], ...]
"""The series whose sum is a site's load, each with the number of sites that it is shared among."""
_MANY_GAPS = 0.25
_LATE_START = 3 * HOUR
"""A trace that starts by this time of day is filled back to midnight, and keeps its first day."""


@dataclass(frozen=True, eq=False)
class Replay:
    totals: Floats
    """The integral of each distinct load, in GB/h × seconds, at the edges of the trace's steps."""
    column: Indices
    """Each site's column of `totals`."""
    trace_step: int
    offset: int
    """Seconds from the first edge to the start of the run."""
    period: int
    """Seconds after which the trace starts again."""
    first_weekday: int
    """0 is Monday."""
    join: Join
    notes: tuple[str, ...]

    @property
    def means(self) -> Floats:
        """Each site's mean load in GB/h."""
        return self._integral(np.array([self.period]))[0, self.column] / self.period

    def loads(self, start: int, step: int, steps: int) -> Floats:
        """Steps × sites: the mean load in each step, so that any step carries the same traffic."""
        laps, into = np.divmod(self.offset + start + step * np.arange(steps + 1), self.period)
        carried = np.diff(self._integral(into), axis=0)
        carried += np.diff(laps)[:, None] * self._integral(np.array([self.period]))
        return np.maximum(carried / step, 0).take(self.column, axis=1)

    def _integral(self, seconds: np.ndarray) -> Floats:
        edge = np.minimum(seconds // self.trace_step, len(self.totals) - 2)
        part = (seconds / self.trace_step - edge)[:, None]
        return self.totals[edge] + part * (self.totals[edge + 1] - self.totals[edge])


def _joined(match: Match | None, join: Join, trace: Trace, network: Network) -> dict[int, Hand]:
    if match is None:
        return {}
    hands: dict[int, Hand] = defaultdict(tuple)
    for series, sites in sorted(match.sites_of.items()):
        for site in sites:
            hands[site] += ((series, len(sites)),)
    note = trace.account.note
    summed = ", adding up the series of one site" * any(len(hand) > 1 for hand in hands.values())
    note(
        f"Joined {join.series:,} of {len(trace.keys):,} series to {join.sites:,} of "
        f"{counted(len(network.sites), 'site')} by id{summed}."
    )
    note(f"The ids are {match}.")
    if shared := sum(len(sites) > 1 for sites in match.sites_of.values()):
        trace.account.warn(
            f"Shared {shared:,} series equally among sites that have one id and stand close together."
        )
    if join.unmatched_series:
        note(f"Found no site for {len(join.unmatched_series):,} series: {listed(join.unmatched_series, 3)}.")
    return hands


def _assign(trace: Trace, network: Network, how: str, seed: int) -> tuple[Trace, list[Hand], Join]:
    sites, count = len(network.sites), len(trace.keys)
    match = None if how == "deal" else choose_match(trace, network, how)
    if how == "id" and match is None:
        raise InputError(
            f"{trace.name}: no series ({listed(trace.names, 3)}) has the id of a site "
            f"({listed(network.sites, 3)}). "
            'Check trace.id and sites.id_column, or set trace.join to "deal".'
        )
    join = summarise(match, trace, network)
    if match:
        trace, match = without_double_counts(trace, match)
    hands = _joined(match, join, trace, network)
    if left := [site for site in range(sites) if site not in hands]:
        pack, random = np.flatnonzero(trace.well_covered), np.random.default_rng([seed, *b"deal"])
        dealt = random.permutation(np.resize(random.permutation(pack), len(left)))
        hands |= {site: ((int(series), 1),) for site, series in zip(left, dealt, strict=True)}
        whom = counted(len(left), "site" if len(left) == sites else "other site")
        passed = f", passing over {count - len(pack):,} with many gaps" if len(pack) < count else ""
        trace.account.warn(
            f"Dealt {min(len(pack), len(left)):,} series out to {whom} at random{passed}. The traffic of "
            f"{listed(join.unmatched_sites, 3)} was not measured there."
        )
        if len(pack) < len(left):
            trace.account.note(
                "Sites that share a series peak together, which leaves less to trade. Consider fitting the "
                "trace instead."
            )
    return trace, [hands[site] for site in range(sites)], join


def _period(trace: Trace) -> int:
    length = len(trace.values) * trace.step
    if length < DAY:
        raise InputError(
            f"{trace.name}: trace.loop needs a whole day, and the trace lasts {format_duration(length)}."
        )
    unit, word = (WEEK, "week") if length >= WEEK else (DAY, "day")
    drift = "" if unit == WEEK else ", since it has no whole week, so its weekdays drift"
    trace.account.note(f"The run repeats the trace's first {counted(length // unit, word)}{drift}.")
    return length // unit * unit


def _check_horizon(trace: Trace, midnight: int, horizon: int | None) -> None:
    length = max(0, trace.start + len(trace.values) * trace.step - midnight)
    if not horizon or horizon > length:
        run = format_duration(horizon) if horizon else "has no end"
        raise InputError(
            f"{trace.name}: the trace lasts {format_duration(length)} from midnight on "
            f"{clock_time(midnight):%Y-%m-%d}, and the run {run}. Set trace.loop to true, or shorten horizon."
        )


def _loads_of(trace: Trace, hands: list[Hand], lead: int) -> Floats:
    """Steps × hands without gaps, from `lead` steps before the trace's start."""
    used = np.unique([series for hand in hands for series, _ in hand])
    values = np.pad(trace.values[:, used], ((lead, 0), (0, 0)), constant_values=np.nan)
    if gaps := int(np.isnan(values).sum()):
        missing = f"{counted(gaps, 'missing reading')} ({gaps / values.size:.1%})"
        say = trace.account.warn if gaps > _MANY_GAPS * values.size else trace.account.note
        say(f"Filled {missing} from the series' other readings.")
        values = without_gaps(values, trace.start - lead * trace.step, trace.step)
    parts = (np.array(hand).T for hand in hands)
    return np.column_stack([(values[:, np.searchsorted(used, n)] / among).sum(axis=1) for n, among in parts])


def _scale_to(mean_load: float, means: Floats, trace: Trace, network: Network) -> float:
    if not means.any():
        raise InputError(f"{trace.name}: the series that the sites were given carry no traffic.")
    note, scale = trace.account.note, mean_load / means.mean()
    note(f"Loads were multiplied by {scale:.4g} to average {mean_load:g} GB/h; trace.scale sets the factor.")
    if network.capacity is not None:
        note("The site file's capacities were not scaled with them. Set trace.scale to keep the two in step.")
    return scale


def build_replay(
    settings: TraceSettings, network: Network, seed: int, horizon: int | None, *, mean_load: float = 20.0
) -> Replay:
    """A `horizon` of None is a run without end."""
    if settings.file is None:
        raise InputError("trace.file is not set, so there is no trace to replay.")
    trace = read_trace(settings.file, settings)
    note, step = trace.account.note, trace.step
    midnight = (trace.start + DAY - _LATE_START - 1) // DAY * DAY
    period = _period(trace) if settings.loop or trace.is_typical_week else None
    if not period:
        _check_horizon(trace, midnight, horizon)
    # A loop takes the hours before the trace's start from its end. Otherwise they are a gap.
    lead = 0 if period else max(0, -((midnight - trace.start) // step))
    trace, hands, join = _assign(trace, network, settings.join, seed)
    distinct = {hand: number for number, hand in enumerate(dict.fromkeys(hands))}
    loads = _loads_of(trace, list(distinct), lead)
    replay = Replay(
        totals=np.pad(np.cumsum(loads * step, axis=0), ((1, 0), (0, 0))),
        column=np.array([distinct[hand] for hand in hands], dtype=np.int32),
        trace_step=step,
        offset=midnight - trace.start + lead * step,
        period=period or len(loads) * step,
        first_weekday=int(weekday(np.array(midnight))),
        join=join,
        notes=(),
    )
    scale = settings.scale or _scale_to(mean_load, replay.means, trace, network)
    if step > 6 * HOUR:
        note(f"The trace has one reading in {format_duration(step)}, so the load has no daily rhythm.")
    day = clock_time(midnight).strftime("%A" if trace.undated else "%A %Y-%m-%d")
    note(f"The run starts at midnight on {day} in the trace.")
    return replace(replay, totals=replay.totals * scale, notes=trace.account.sentences())
