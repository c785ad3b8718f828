"""A measured trace as the load of a network's sites."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from market.auction.graph import Floats, Indices
from market.errors import InputError
from market.inputs.account import listed
from market.inputs.traces.grid import Trace, clock_time, weekday
from market.network.network import Network
from market.network.traffic import read_trace, without_gaps
from market.scenario.trace import TraceSettings
from market.scenario.units import DAY, HOUR, WEEK, format_duration
from market.wording import counted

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


def _plain(name: str) -> str:
    name = name.strip().casefold().removesuffix(".0")
    return name.lstrip("0") if name.isdecimal() else name


def _join(trace: Trace, network: Network) -> dict[int, list[int]]:
    """Each site's series, by whichever of the trace's id columns, or all together, finds the most sites."""
    named = [*network.aliases.items(), *zip(network.sites, range(len(network.sites)), strict=True)]
    sites = {_plain(name): site for name, site in named} | dict(named)
    joins = []
    for names in (trace.names, *zip(*trace.keys, strict=True)):
        joined = defaultdict(list)
        for series, name in enumerate(names):
            if (site := sites.get(name, sites.get(_plain(name)))) is not None:
                joined[site].append(series)
        joins.append(joined)
    return max(joins, key=len)


def _assign(trace: Trace, network: Network, join: str, seed: int) -> list[tuple[int, ...]]:
    """The series whose sum is each site's load."""
    note, sites, count = trace.account.note, len(network.sites), len(trace.keys)
    joined = {} if join == "deal" else _join(trace, network)
    used = sum(map(len, joined.values()))
    if join == "id" and not joined:
        raise InputError(
            f"{trace.name}: no series ({listed(trace.names, 3)}) has the id of a site "
            f"({listed(network.sites, 3)}). "
            'Check trace.id and sites.id_column, or set trace.join to "deal".'
        )
    if join == "auto" and joined and len(joined) < sites / 2 and used < count / 2:
        note(
            f'Only {counted(len(joined), "site")} had the id of a series; set trace.join to "id" to join '
            "them."
        )
        joined = {}
    if joined:
        summed = ", adding up the series of one site" if used > len(joined) else ""
        note(
            f"Joined {used:,} of {count:,} series to {len(joined):,} of {counted(sites, 'site')} by "
            f"id{summed}."
        )
    left = [site for site in range(sites) if site not in joined]
    if left:
        pack, random = np.flatnonzero(trace.well_covered), np.random.default_rng([seed, *b"deal"])
        hands = random.permutation(np.resize(random.permutation(pack), len(left)))
        joined = {**joined, **{site: [int(series)] for site, series in zip(left, hands, strict=True)}}
        whom = counted(len(left), "site" if len(left) == sites else "other site")
        passed = f", passing over {count - len(pack):,} with many gaps" if len(pack) < count else ""
        # Whoever asked for dealing needs no warning of it.
        say = note if join == "deal" else trace.account.warn
        say(f"Dealt {min(len(pack), len(left)):,} series out to {whom} by seed{passed}.")
        if len(pack) < len(left):
            note(
                "Sites that share a series peak together, which leaves less to trade. Consider fitting the "
                "trace instead."
            )
    return [tuple(joined[site]) for site in range(sites)]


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


def _loads_of(trace: Trace, hands: list[tuple[int, ...]], lead: int) -> Floats:
    """Steps × hands without gaps, from `lead` steps before the trace's start."""
    used = np.unique(np.concatenate(hands))
    values = np.pad(trace.values[:, used], ((lead, 0), (0, 0)), constant_values=np.nan)
    if gaps := int(np.isnan(values).sum()):
        missing = f"{counted(gaps, 'missing reading')} ({gaps / values.size:.1%})"
        trace.account.note(f"Filled {missing} from the series' other readings.")
        values = without_gaps(values, trace.start - lead * trace.step, trace.step)
    return np.column_stack([values[:, np.searchsorted(used, hand)].sum(axis=1) for hand in hands])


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
    period = _period(trace) if settings.loop else None
    if not period:
        _check_horizon(trace, midnight, horizon)
    # A loop takes the hours before the trace's start from its end. Otherwise they are a gap.
    lead = 0 if period else max(0, -((midnight - trace.start) // step))
    hands = _assign(trace, network, settings.join, seed)
    distinct = {hand: number for number, hand in enumerate(dict.fromkeys(hands))}
    loads = _loads_of(trace, list(distinct), lead)
    replay = Replay(
        totals=np.pad(np.cumsum(loads * step, axis=0), ((1, 0), (0, 0))),
        column=np.array([distinct[hand] for hand in hands], dtype=np.int32),
        trace_step=step,
        offset=midnight - trace.start + lead * step,
        period=period or len(loads) * step,
        first_weekday=int(weekday(np.array(midnight))),
        notes=(),
    )
    scale = settings.scale or _scale_to(mean_load, replay.means, trace, network)
    if step > 6 * HOUR:
        note(f"The trace has one reading in {format_duration(step)}, so the load has no daily rhythm.")
    note(f"The run starts at midnight on {clock_time(midnight):%A %Y-%m-%d} in the trace.")
    return replace(replay, totals=replay.totals * scale, notes=trace.account.sentences())
