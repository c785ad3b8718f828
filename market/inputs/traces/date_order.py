"""What only a whole column of dates can settle: which number is the day, and the year where none is."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from market.errors import InputError
from market.inputs.account import listed
from market.inputs.tables.table import Table
from market.inputs.traces.time_spellings import Stamp, full_year

EPOCH = date(1970, 1, 1).toordinal()
_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}

Date = tuple[int, ...]


@dataclass(frozen=True)
class Calendar:
    """What the user has said about the times."""

    date_order: str = "auto"
    year: int | None = None
    timezone: str | None = None
    utc: bool = False


def _day_number(parts: Date) -> float:
    """Days from 1970. A date without a year is put in a leap year, where every one exists."""
    year, month, day = parts if len(parts) == 3 else (2000, *parts)
    try:
        return date(year, month, day).toordinal() - EPOCH if 1900 <= year <= 2200 else np.nan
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
        f"{table.name}: dates such as {example} can be read in more than one way. Set {setting} to "
        f"{' or '.join(possible)}."
    )


def _add_years(dates: list[Date], year: int) -> list[Date]:
    """The trace starts after the longest run of missing days, so December may lead to January."""
    known = sorted({each for each in dates if not np.isnan(_day_number(each))})
    if not known:
        return dates
    gaps = np.diff([_day_number(known[-1]) - 366, *map(_day_number, known)])
    first = known[gaps.argmax()] if gaps.max() > 2 else dates[0]
    return [(year + (each < first), *each) for each in dates]


def day_numbers(stamps: dict[str, Stamp], table: Table, calendar: Calendar) -> dict[tuple[Date, bool], float]:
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
                f"{table.name}: dates such as {listed([examples[yearless[0]]])} have no year, which fixes "
                f"the days of the week. Give that of the first date with {table.options.setting('year')}."
            )
    return {key: _day_number(parts) if len(parts) == 3 else np.nan for key, parts in dates.items()}
