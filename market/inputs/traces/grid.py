"""Readings put on a regular grid of the local clock."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from market.auction.graph import Flags, Floats
from market.errors import InputError
from market.inputs import limits
from market.inputs.account import Account, listed
from market.inputs.labels import Label
from market.inputs.tables.table import Table
from market.inputs.traces.local_clock import IN_A_DAY, IN_A_WEEK
from market.inputs.traces.readings import Readings
from market.wording import counted

Seconds = NDArray[np.int64]
_HOUR, _DAY = 3600, 86_400
_ROUND_STEPS = np.array(
    [1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 300, 600, 900, 1200, 1800, 3600, 7200, 86_400]
)
WELL_COVERED = 5 / 7
"""The share of its steps that a series needs to be fitted or dealt out, if any series has it."""


@dataclass(frozen=True, eq=False)
class Trace:
    name: str
    keys: list[tuple[str, ...]]
    """Each series' values in the columns that name it."""
    start: int
    """Seconds from 1970 on the local clock, on which every day has 24 hours."""
    step: int
    values: Floats
    """Steps × series, NaN in gaps. A reading stands for the step that starts at its time."""
    account: Account
    labels: list[Label] = field(default_factory=list)
    """All that the file calls each series, for joining them to sites."""
    doubtful_columns: bool = False
    """Whether columns were taken for series that could as well be several measures."""
    undated: str = ""
    """How to write a time, where the file has no dates and they were made up."""

    @property
    def is_typical_week(self) -> bool:
        return self.undated == IN_A_WEEK and len(self.values) * self.step >= 7 * _DAY

    @property
    def names(self) -> list[str]:
        return ["/".join(key) for key in self.keys]

    @property
    def times(self) -> Seconds:
        return self.start + self.step * np.arange(len(self.values))

    @property
    def well_covered(self) -> Flags:
        shares = np.mean(~np.isnan(self.values), axis=0)
        return shares >= (WELL_COVERED - 1e-9 if shares.max() >= WELL_COVERED - 1e-9 else np.median(shares))


def clock_time(seconds: float) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=float(seconds))


def weekday(seconds: Seconds) -> Seconds:
    """0 is Monday. 1970 began on a Thursday."""
    return (seconds // _DAY + 3) % 7


def _commonest(values: Seconds) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _find_step(gaps: Seconds, table: Table) -> int:
    """The commonest gap within a series, allowing for a logger that is a little early or late."""
    gaps, counts = np.unique(gaps[gaps > 0], return_counts=True)
    if not len(gaps):
        setting = table.options.setting
        raise InputError(
            f"{table.name}: no series has readings at two times. Check {setting('time')} and {setting('id')}."
        )
    if counts.max() < 0.8 * counts.sum():
        nearest = _ROUND_STEPS[np.abs(np.log(gaps[:, None] / _ROUND_STEPS)).argmin(axis=1)]
        gaps = np.where(np.abs(gaps - nearest) <= 0.1 * nearest, nearest, gaps)
    step = int(pd.Series(counts).groupby(gaps).sum().idxmax())
    if step > 7 * _DAY:
        raise InputError(
            f"{table.name}: readings are {step // _DAY} days apart, and the longest step is a week. "
            f"If the dates were misread, set {table.options.setting('date_order')}."
        )
    return step


def _check_regular(gaps: Seconds, step: int, table: Table) -> None:
    """A log of sessions or packets would be averaged where it should be added up."""
    steps = gaps[gaps > 0] / step
    on_beat = np.abs(steps - steps.round()) <= 0.2
    if len(steps) >= 20 and (on_beat.mean() < 0.6 or (steps.round() == 1).mean() < 0.05):
        raise InputError(
            f"{table.name}: the readings do not come at a regular step. If they are single events, add them "
            f"up for each hour first. Otherwise check {table.options.setting('time')} and "
            f"{table.options.setting('id')}."
        )


def _clocks_went_back(seconds: Seconds, zone: str | None) -> Flags:
    """Whether times are in an hour that the zone's clock repeats, or without a zone that some clock may."""
    moments = pd.to_datetime(seconds, unit="s")
    if (
        zone
        and (twice := moments.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").isna()).any()
    ):
        return twice
    night = seconds + _HOUR
    at_weekend = (weekday(night) == 6) & (night % _DAY < 5 * _HOUR)
    return at_weekend & moments.month.isin([3, 4, 9, 10, 11])


def _came_twice(each: pd.DataFrame, rows: pd.DataFrame, zone: str | None) -> Flags:
    """Which repeated times hold two hours' readings: twice as many as their series nearly always has."""
    twice = _clocks_went_back(each["time"].to_numpy(), zone) & each["offset"].isna().to_numpy()
    if twice.any():
        sizes = rows[rows["series"].isin(each["series"][twice])].groupby(["series", "time"]).size()
        usual = sizes.groupby("series").quantile(0.5, interpolation="lower")
        regular = sizes.eq(usual, level="series").groupby("series").mean() >= 0.6
        twice &= (each["size"] == 2 * each["series"].map(usual[regular])).to_numpy()
    return twice


def _merge_repeats(
    rows: pd.DataFrame, readings: Readings, table: Table, repeats: str, zone: str | None
) -> pd.DataFrame:
    """A row for each series and local time."""
    repeated = rows.duplicated(["series", "time"], keep=False)
    if not repeated.any():
        return rows
    note, setting = table.account.note, table.options.setting
    undated = readings.times.undated
    period = "day" if undated == IN_A_DAY else "week"
    undated_advice = (
        f"The times have no dates, so repeats are probably different {period}s. For a typical {period}, set "
        f"{setting('repeats')} to mean."
    )
    # The last digit of a sum depends on the order of its terms.
    terms = rows[repeated].sort_values("value") if table.options.sorts else rows[repeated]
    instants = terms.groupby(["series", "time", "offset"], dropna=False)["value"]
    each = instants.agg(["size", "min", "max", "sum", "mean"]).reset_index()
    autumn, differing = _came_twice(each, rows, zone), (each["min"] < each["max"]).to_numpy()
    if repeats == "auto":
        autumn &= (each["size"] == 2).to_numpy()
        if (differing & ~autumn).any():
            first = each[differing & ~autumn].iloc[0]
            mend = f"No column was found that tells them apart. Set {setting('repeats')} to sum or mean."
            mend, when = readings.advice or mend, f"{clock_time(first['time']):{undated}}"
            if undated:
                mend = f"{undated_advice} {readings.advice}".strip()
            raise InputError(
                f"{table.name}: {listed(['/'.join(readings.keys[int(first['series'])])])} has different "
                f"readings at {when}. {mend}"
            )
    elif repeats == "sum" and undated and not readings.advice:
        table.account.warn(f"Readings of one time were added up. {undated_advice}")
    elif readings.advice:
        # Parts of a named series are what the setting is for.
        say = note if len(readings.keys) > 1 else table.account.warn
        say(f"{setting('repeats')} merged readings. {readings.advice.partition('. ')[0]}.")
    merged = each.assign(value=each["sum"] / (1 + autumn) if repeats == "sum" else each["mean"])
    merged = merged.groupby(["series", "time"], as_index=False)["value"].mean()
    if len(merged) < len(each) or autumn.any():
        note("The hour that came twice when the clocks went back was averaged.")
    if extra := int((each["size"] - 1).sum() - autumn.sum()):
        how = {"auto": "Dropped", "sum": "Added in", "mean": "Averaged in"}[repeats]
        note(f"{how} {counted(extra, 'reading')} that repeated a series and time.")
    return pd.concat([rows[~repeated], merged]).sort_values(["series", "time"])


def on_a_grid(readings: Readings, table: Table, repeats: str, zone: str | None) -> Trace:
    local = readings.times.local[readings.moment].astype(np.int64)
    offsets = readings.times.offsets.astype(np.float32)[readings.moment]
    rows = pd.DataFrame(
        {"series": readings.series, "time": local, "offset": offsets, "value": readings.values}
    )
    rows = _merge_repeats(rows.sort_values(["series", "time"]), readings, table, repeats, zone)
    present, series = np.unique(rows["series"], return_inverse=True)
    times = rows["time"].to_numpy()
    gaps = np.diff(times)[np.diff(series) == 0]
    step = _find_step(gaps, table)
    _check_regular(gaps, step, table)
    phase = _commonest(times % step)
    if np.mean(times % step == phase) < 0.5 and min(phase, step - phase) <= step / 10:
        phase = 0
    slots = (times - phase + step // 2) // step
    first, steps = int(slots.min()), int(np.ptp(slots)) + 1
    mend = f"It runs from {clock_time(times.min())} to {clock_time(times.max())} in steps of {step} s."
    limits.check_count(table.name, steps, "steps", limits.MAX_STEPS, mend)
    limits.check_count(table.name, steps * len(present), "steps × series", limits.MAX_READINGS, mend)
    if moved := int((times % step != phase).sum()):
        table.account.note(f"Moved {counted(moved, 'reading')} to the nearest step, averaging any that met.")
    if empty := len(readings.keys) - len(present):
        table.account.note(f"Left out {empty:,} series without a reading.")
    cells = (slots - first) * len(present) + series
    totals = np.bincount(cells, rows["value"], steps * len(present)).astype(float, copy=False)
    with np.errstate(invalid="ignore"):
        totals /= np.bincount(cells, minlength=len(totals))
    keys = [readings.keys[number] for number in present]
    # In order of name, so that a shuffled file gives the same run.
    order = sorted(range(len(keys)), key=keys.__getitem__)
    values = totals.reshape(steps, -1)[:, order]
    labels = [replace(label, cells=[label.cells[n] for n in present[order]]) for label in readings.labels]
    start = phase + first * step
    keys = [keys[n] for n in order]
    return Trace(table.name, keys, start, step, values, table.account, labels, undated=readings.times.undated)
