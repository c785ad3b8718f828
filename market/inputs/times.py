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
from market.inputs.numbers import matches
from market.inputs.reading import listed
from market.inputs.stamps import Stamp, full_year, parse_stamp
from market.inputs.table import Table, words

_DAY = 86_400
_EPOCH = date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = date(1899, 12, 30).toordinal()
_A_MONDAY = date(2024, 1, 1).toordinal()
_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
_UNITS = {"seconds? |secs? |s ": 1, "minutes? |mins? ": 60, "hours? |hr |h ": 3600, "days? ": _DAY}

Date = tuple[int, ...]


@dataclass(frozen=True)
class Calendar:
    """What the user has said about the times."""

    date_order: str = "auto"
    year: int | None = None
    timezone: str | None = None
    utc: bool = False


@dataclass(frozen=True)
class Times:
    local: Floats
    """NaN where a text could not be read."""
    offsets: Floats
    """Seconds ahead of UTC, or NaN where that is not known."""


def elapsed_unit(title: str) -> int | None:
    """Seconds per unit, for a column like "hour" that counts from the start of the trace."""
    last = "".join(words(title)[-1:]) + " "
    return next((seconds for names, seconds in _UNITS.items() if re.fullmatch(names, last)), None)


def _day_number(parts: Date) -> float:
    """Days from 1970. A date without a year is put in a leap year, where every one exists."""
    year, month, day = parts if len(parts) == 3 else (2000, *parts)
    try:
        return date(year, month, day).toordinal() - _EPOCH if 1900 <= year <= 2200 else np.nan
    except (ValueError, OverflowError):
        return np.nan


def _in_order(written: Date, order: str) -> Date:
    if len(written) == 2:
        return written[::-1] if order == "day-first" else written
    year, month, day = (written[place] for place in _ORDERS[order])
    return full_year(year), month, day


def _settle_order(dates: list[Date], within_days: bool, table: Table, example: str) -> str:
    days = {order: np.array([_day_number(_in_order(each, order)) for each in dates]) for order in _ORDERS}
    valid = {order: ~np.isnan(numbers) for order, numbers in days.items()}
    spans = {order: np.ptp(days[order][valid[order]]) + 1 for order in _ORDERS if valid[order].any()}
    setting = table.options.setting("date_order")
    # Few write a short year first, so that reading must fit better than the others to be in question.
    if (
        "year-first" in spans
        and len(spans) > 1
        and spans["year-first"] >= min(spans.get(o, np.inf) for o in list(_ORDERS)[:2])
    ):
        del spans["year-first"]
    readable = np.any([valid[order] for order in spans], axis=0)
    possible = [order for order in spans if (valid[order] == readable).all()]
    if not spans:
        return "day-first"
    if not possible:
        raise InputError(
            f"{table.name}: some dates have the day first and others the month. Mend them, or set {setting} "
            "to read one kind and skip the other."
        )
    if all(np.array_equal(days[order], days[possible[0]], equal_nan=True) for order in possible):
        return possible[0]
    unbroken = [order for order in possible if spans[order] == readable.sum()]
    if within_days and len(unbroken) == 1:
        table.account.note(
            f"Dates such as {example} were read {unbroken[0].replace('-', ' ')}, since only then do the days "
            f"follow one another. If that is wrong, set {setting}."
        )
        return unbroken[0]
    raise InputError(
        f"{table.name}: dates such as {example} can be read in more than one way. Set {setting} to {' or '.join(possible)}."
    )


def _add_years(dates: list[Date], year: int) -> list[Date]:
    """The trace starts after the longest run of missing days, so December may lead to January."""
    known = sorted({each for each in dates if not np.isnan(_day_number(each))})
    if not known:
        return dates
    gaps = np.diff([_day_number(known[-1]) - 366, *map(_day_number, known)])
    first = known[gaps.argmax()] if gaps.max() > 2 else dates[0]
    return [(year + (each < first), *each) for each in dates]


def _days(stamps: dict[str, Stamp], table: Table, calendar: Calendar) -> dict[tuple[Date, bool], float]:
    examples = {(stamp.date, stamp.ordered): text for text, stamp in stamps.items()}
    order = calendar.date_order
    if order == "auto" and (open_dates := [written for written, ordered in examples if not ordered]):
        within_days = len({stamp.clock for stamp in stamps.values()}) > 1
        example = next((each for each in open_dates if each[0] != each[1]), open_dates[0])
        order = _settle_order(open_dates, within_days, table, listed([examples[example, False]]))
    dates = {key: key[0] if key[1] else _in_order(key[0], order) for key in examples}
    if yearless := [key for key, parts in dates.items() if len(parts) == 2]:
        if calendar.year:
            dates.update(
                zip(yearless, _add_years([dates[key] for key in yearless], calendar.year), strict=True)
            )
        elif len(yearless) >= len(dates) / 2:
            raise InputError(
                f"{table.name}: dates such as {listed([examples[yearless[0]]])} have no year, which fixes the days "
                f"of the week. Give that of the first date with {table.options.setting('year')}."
            )
    return {key: _day_number(parts) if len(parts) == 3 else np.nan for key, parts in dates.items()}


def _from_spellings(texts: list[str], table: Table, calendar: Calendar) -> Times:
    stamps = {text: stamp for text in texts if (stamp := parse_stamp(text)) and stamp.date}
    days = _days(stamps, table, calendar)
    local, offsets = np.full((2, len(texts)), np.nan)
    for number, text in enumerate(texts):
        if stamp := stamps.get(text):
            local[number] = days[stamp.date, stamp.ordered] * _DAY + (stamp.clock or 0)
            offsets[number] = np.nan if stamp.offset is None else stamp.offset
    return Times(local, offsets)


def _from_numbers(values: Floats, title: str, table: Table) -> Times:
    typical, unknown = np.nanmedian(values), np.full(len(values), np.nan)
    if typical >= 3e8:
        # Unix time, in seconds or in any of their thousandths.
        return Times(np.floor(values / 1000 ** np.floor(np.log10(typical / 3e8) / 3)), np.zeros(len(values)))
    if np.nanmin(values) > 20_000 and np.nanmax(values) < 80_000 and elapsed_unit(title) in (None, _DAY):
        table.account.note(f"The numbers in {listed([title])} were read as a spreadsheet's dates.")
        return Times(np.round((values + _SPREADSHEET_EPOCH - _EPOCH) * _DAY), unknown)
    if unit := elapsed_unit(title):
        table.account.note(
            f"{listed([title])} has no dates, so it was counted from midnight on Monday 2024-01-01."
        )
        return Times(np.round(values * unit) + (_A_MONDAY - _EPOCH) * _DAY, unknown)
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
        usual = Counter(offsets.tolist()).most_common(1)[0][0]
        table.account.note(
            f"The times are in several zones, and were all put on UTC{usual / 3600:+g}. Set {setting} for another."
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
    return Times(local, offsets)
