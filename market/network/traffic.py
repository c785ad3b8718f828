"""From the [trace] settings to a trace, and from a trace with gaps to one without."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from market.auction.graph import Floats
from market.errors import InputError
from market.inputs.account import Options
from market.inputs.labels import names_cell
from market.inputs.opening import open_table
from market.inputs.sites.locating import find_position
from market.inputs.sites.position import Position
from market.inputs.tables.table import OtherInputError, Table
from market.inputs.traces.date_order import Calendar
from market.inputs.traces.grid import Trace, clock_time, on_a_grid
from market.inputs.traces.layout import Layout, explain, find_layout, is_timed
from market.inputs.traces.readings import collect_readings
from market.scenario.trace import TraceSettings
from market.scenario.units import DAY, HOUR, format_duration

SHORT_GAP = 2 * HOUR


def read_trace(file: Path, settings: TraceSettings) -> Trace:
    def lay_out(table: Table) -> Layout:
        with _not_sites(table, settings):
            return find_layout(table, settings.value, settings.time, settings.id, settings.shape)

    options = Options("trace", settings.member, settings.encoding, settings.decimal, settings.reader)
    layout = open_table(file, options, lay_out, lambda layout: layout.certainty)
    explain(layout)
    calendar = Calendar(settings.date_order, settings.year, settings.timezone, settings.utc)
    with _not_sites(layout.table, settings):
        readings = collect_readings(layout, calendar, settings.where, settings.repeats != "auto")
        trace = on_a_grid(readings, layout.table, settings.repeats, settings.timezone)
    if layout.headers == "series" and settings.shape == "auto":
        parts = all(map(names_cell, layout.table.titles(layout.values)))
        trace = replace(trace, doubtful_columns=not parts)
    if not np.nanmax(trace.values) > 0:
        raise InputError(
            f"{trace.name}: all the traffic is 0. Check {layout.table.options.setting('value')}."
        )
    _warn_of_oddities(trace)
    return trace


@contextmanager
def _not_sites(table: Table, settings: TraceSettings) -> Iterator[None]:
    """A list of sites is refused as that, and not for whatever it first lacks as a trace."""
    try:
        yield
    except InputError as error:
        if settings.value or settings.time or not (position := _position_alone(table)):
            raise
        raise OtherInputError(
            f"{table.name}: this is a list of sites, with positions in {position} and no traffic over time. "
            "Read it with `market sites`, or give it as sites.file. "
            f"As a trace{str(error).removeprefix(table.name)}"
        ) from None


def _position_alone(table: Table) -> Position | None:
    with suppress(InputError):
        if not is_timed(table):
            return find_position(table, defaultdict(lambda: None), "auto", None)
    return None


def _warn_of_oddities(trace: Trace) -> None:
    trace.account.warn_of_twins(trace.names)
    changes = np.diff(trace.values, axis=0)
    rising, falling = (changes > 0).sum(), (changes < 0).sum()
    if len(changes) >= 48 and rising > 100 * falling:
        trace.account.warn(
            "The values hardly ever fall. If they are a running total, take differences first."
        )
    readings = np.sum(~np.isnan(trace.values), axis=0)
    if slower := int(np.sum((readings >= 10) & np.isnan(changes).all(axis=0))):
        trace.account.note(
            f"{slower:,} series have a longer step than the rest. Their values were taken as rates, so "
            "totals for each step would overstate them."
        )
    read = np.flatnonzero(~np.isnan(trace.values).all(axis=1))
    widest = np.diff(read).argmax()
    if (silence := int(np.diff(read)[widest] - 1) * trace.step) > max(DAY, trace.step):
        since = clock_time(trace.times[read[widest] + 1])
        trace.account.note(f"No series has a reading for {format_duration(silence)} from {since}.")


def without_gaps(values: Floats, start: int, step: int) -> Floats:
    """A short gap is bridged by a straight line. A long one gets the series' mean for that hour."""
    table = pd.DataFrame(values)
    hours = (start + step * np.arange(len(values))) % DAY // HOUR
    usual = table.groupby(hours).mean()
    # A series that was never read at some hour follows the others there, at its own level.
    rhythm = (usual / usual.mean()).mean(axis=1).interpolate(limit_direction="both").fillna(1).to_numpy()
    level = usual.sum() / np.maximum(usual.notna().mul(rhythm, axis=0).sum(), 1e-12)
    usual = usual.mask(usual.isna(), np.outer(rhythm, level))
    filled = values.copy()
    for series in np.flatnonzero(np.isnan(values).any(axis=0)):
        gaps = np.isnan(values[:, series])
        read, missing = np.flatnonzero(~gaps), np.flatnonzero(gaps)
        widths = np.diff(read, prepend=-np.inf, append=np.inf)[np.searchsorted(read, missing)] - 1
        bridged = np.interp(missing, read, values[read, series])
        typical = usual[series].to_numpy()[usual.index.get_indexer(hours[missing])]
        filled[missing, series] = np.where(widths <= max(1, SHORT_GAP / step), bridged, typical)
    return filled
