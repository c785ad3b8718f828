"""A column of times as seconds on the sites' own clock, counted from 1970."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from market.auction.graph import Floats
from market.errors import InputError
from market.inputs.account import listed
from market.inputs.tables.numbers import matches
from market.inputs.tables.table import Table, words
from market.inputs.traces.date_order import EPOCH, Calendar, day_numbers
from market.inputs.traces.time_spellings import Stamp, parse_stamp

_DAY = 86_400
_SPREADSHEET_EPOCH = date(1899, 12, 30).toordinal()
_A_MONDAY = date(2024, 1, 1).toordinal()
IN_A_DAY, IN_A_WEEK = "%H:%M", "%A %H:%M"
_UNITS = {"seconds? |secs? |s ": 1, "minutes? |mins? ": 60, "hours? |hr |h ": 3600, "days? ": _DAY}


@dataclass(frozen=True)
class Times:
    local: Floats
    """NaN where a text could not be read."""
    offsets: Floats
    """Seconds ahead of UTC, or NaN where that is not known."""
    undated: str = ""
    """How to write a time, where the file has no dates and they were made up."""


def elapsed_unit(title: str) -> int | None:
    """Seconds per unit, for a column like "hour" that counts from the start of the trace."""
    last = "".join(words(title)[-1:]) + " "
    return next((seconds for names, seconds in _UNITS.items() if re.fullmatch(names, last)), None)


def _stamped_late(stamps: dict[str, Stamp], table: Table) -> int:
    """Seconds to take off, where a day's readings run from 1:00 to 24:00 and so mark their periods' ends."""
    clocks = {stamp.clock or 0 for stamp in stamps.values()}
    if _DAY not in clocks or 0 in clocks:
        return 0
    table.account.note("Each day runs to 24:00, so a time was taken as the end of its reading.")
    return min(clocks)


def _from_spellings(texts: list[str], table: Table, calendar: Calendar) -> Times:
    stamps = {text: stamp for text in texts if (stamp := parse_stamp(text))}
    undated = ""
    if stamps and not any(stamp.date for stamp in stamps.values()):
        named = {text: stamp for text, stamp in stamps.items() if stamp.weekday is not None}
        weekly = table.options.reader > 1 and len(named) > len(stamps) / 2
        undated, where = (IN_A_WEEK, "in the week from") if weekly else (IN_A_DAY, "on")
        table.account.note(f"The times have no dates, so they were put {where} Monday 2024-01-01.")
        stamps = {
            text: stamp._replace(date=(2024, 1, 1 + weekly * (stamp.weekday or 0)), ordered=True)
            for text, stamp in (named if weekly else stamps).items()
        }
    stamps = {text: stamp for text, stamp in stamps.items() if stamp.date}
    days, late = day_numbers(stamps, table, calendar), _stamped_late(stamps, table)
    local, offsets = np.full((2, len(texts)), np.nan)
    for number, text in enumerate(texts):
        if stamp := stamps.get(text):
            local[number] = days[stamp.date, stamp.ordered] * _DAY + (stamp.clock or 0) - late
            offsets[number] = np.nan if stamp.offset is None else stamp.offset
    return Times(local, offsets, undated)


def _from_numbers(values: Floats, title: str, table: Table) -> Times:
    typical, unknown = np.nanmedian(values), np.full(len(values), np.nan)
    if typical >= 3e8:
        # Unix time, in seconds or in any of their thousandths.
        return Times(np.floor(values / 1000 ** np.floor(np.log10(typical / 3e8) / 3)), np.zeros(len(values)))
    if np.nanmin(values) > 20_000 and np.nanmax(values) < 80_000 and elapsed_unit(title) in (None, _DAY):
        table.account.note(f"The numbers in {listed([title])} were read as a spreadsheet's dates.")
        return Times(np.round((values + _SPREADSHEET_EPOCH - EPOCH) * _DAY), unknown)
    if unit := elapsed_unit(title):
        table.account.note(
            f"{listed([title])} has no dates, so it was counted from midnight on Monday 2024-01-01."
        )
        undated = IN_A_DAY if np.nanmax(values) * unit <= _DAY else ""
        return Times(np.round(values * unit) + (_A_MONDAY - EPOCH) * _DAY, unknown, undated)
    raise InputError(
        f"{table.name}: the numbers in {listed([title])} are not dates or Unix times. If they count from the "
        "start, end the column's name with their unit: seconds, minutes, hours or days."
    )


def _as_written(texts: pa.Array, title: str, table: Table, calendar: Calendar) -> Times:
    with suppress(pa.ArrowInvalid):
        # Tidy ISO times need no parsing one by one.
        seconds = pc.cast(texts, pa.timestamp("s")).cast(pa.int64()).to_numpy()
        return Times(seconds.astype(float), np.full(len(texts), np.nan))
    numeric = matches(texts, r"^\d+([.,]\d+)?([eE]\+?\d+)?$")
    compact = matches(texts, r"^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d\d){0,3}$")
    if numeric.mean() > 0.5 and compact.mean() <= 0.5:
        numbers = pc.if_else(numeric, pc.replace_substring(texts, ",", "."), "nan")
        return _from_numbers(numbers.cast(pa.float64()).to_numpy(), title, table)
    return _from_spellings(texts.to_pylist(), table, calendar)


def _own_offsets(instants: Floats, offsets: Floats, table: Table) -> Floats:
    """Without a time zone, the clock is the one that the file's offsets show."""
    setting = table.options.setting("timezone")
    order = np.argsort(instants, kind="stable")
    changes = instants[order][1:][np.diff(offsets[order]) != 0]
    if np.ptp(offsets) > 3600 or (np.diff(changes) < 20 * _DAY).any():
        usual = Counter((np.sort(offsets) if table.options.sorts else offsets).tolist()).most_common(1)[0][0]
        table.account.note(
            f"The times are in several zones, and were all put on UTC{usual / 3600:+g}. Set {setting} for "
            "another."
        )
        return np.full(len(offsets), usual)
    if not offsets.any():
        table.account.note(
            f"The times are in UTC, and so is the daily profile. Set {setting} for local time."
        )
    return offsets


def read_times(texts: pa.Array, title: str, table: Table, calendar: Calendar) -> Times:
    """`texts` are the column's distinct values, in the order in which they first come."""
    times = _as_written(texts, title, table, calendar)
    local, offsets = times.local.copy(), times.offsets.copy()
    local[~((local > -70 * 365 * _DAY) & (local < 231 * 365 * _DAY))] = np.nan
    if calendar.utc or "utc" in words(title):
        offsets[np.isnan(offsets)] = 0
    zoned = ~np.isnan(local + offsets)
    if zoned.any():
        instants = local[zoned] - offsets[zoned]
        if calendar.timezone:
            moments = pd.to_datetime(instants.astype(np.int64), unit="s", utc=True).tz_convert(
                calendar.timezone
            )
            offsets[zoned] = moments.tz_localize(None).as_unit("s").asi8 - instants
        else:
            offsets[zoned] = _own_offsets(instants, offsets[zoned], table)
        local[zoned] = instants + offsets[zoned]
    elif calendar.timezone:
        table.account.note(
            f"The times have no offset, and were taken to be those of {calendar.timezone} already. "
            f"If they are in UTC, set {table.options.setting('utc')}."
        )
    return Times(local, offsets, times.undated)
