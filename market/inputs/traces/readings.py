"""A trace's rows as readings: which series, when, and how much."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from market.auction.graph import Flags, Floats, Indices
from market.errors import InputError
from market.inputs import limits
from market.inputs.account import listed, name_key
from market.inputs.tables.numbers import Numbers, matches
from market.inputs.tables.table import Batch, Table, is_missing, vocabulary, words
from market.inputs.traces.dates import Calendar
from market.inputs.traces.layout import TOTAL, Layout
from market.inputs.traces.times import Times, read_times
from market.wording import counted

_MEASURE_NAMES = vocabulary("metric kpi variable measure counter indicator direction")


@dataclass(frozen=True)
class Readings:
    keys: list[tuple[str, ...]]
    """Each series' values in the columns that name it."""
    series: Indices
    moment: Indices
    """Each reading's place in `times`."""
    values: Floats
    times: Times


class _Codes:
    """Numbers a column's distinct texts, whatever their case, so that the rows need not be kept."""

    def __init__(self) -> None:
        self.texts: list[str] = []
        self._numbers: dict[str, int] = {}
        self._parts: list[Indices] = []

    def add(self, cells: pa.Array) -> None:
        encoded = cells.dictionary_encode()
        codes = [self._number(text) for text in encoded.dictionary.to_pylist()]
        self._parts.append(np.array(codes, dtype=np.int32)[encoded.indices.to_numpy()])

    def _number(self, text: str) -> int:
        number = self._numbers.setdefault(name_key(text), len(self.texts))
        if number == len(self.texts):
            self.texts.append(text)
        return number

    def codes(self) -> Indices:
        return np.concatenate(self._parts)


def _time_texts(parts: list[pa.Array]) -> pa.Array:
    """One text from a date and a time of day, or from year, month, day, hour and minute."""
    if len(parts) >= 3 and matches(parts[0], r"^\d{4}$").any():
        parts = [pc.binary_join_element_wise(*parts[:3], "-"), *parts[3:]]
    if len(parts) == 1:
        return parts[0]
    day = pc.replace_substring_regex(parts[0], r"[ T]0?0:00(:00(\.0+)?)?$", "")
    minutes = pc.utf8_lpad(parts[2], 2, "0") if len(parts) > 2 else "00"
    hour = pc.replace_substring_regex(parts[1], r"(?i)^(?:h|hr|hour)?[ _]?(\d\d?)(?:h|\.0)?$", r"\1")
    clock = pc.if_else(matches(hour, r"^\d\d?$"), pc.binary_join_element_wise(hour, minutes, ":"), hour)
    return pc.binary_join_element_wise(day, clock, " ")


def _wanted_rows(batch: Batch, layout: Layout, where: dict[int, str]) -> np.ndarray:
    wanted = np.ones(len(batch.lines), dtype=bool)
    for column, text in where.items():
        wanted &= pc.equal(pc.utf8_lower(batch.cells[column]), text.strip().lower()).to_numpy(
            zero_copy_only=False
        )
    for column in layout.ids + layout.time[:1]:
        totals = wanted & matches(batch.cells[column], TOTAL)
        layout.table.account.skip("of totals", batch.lines[totals])
        wanted &= ~totals
    for column in layout.ids[: layout.sure_ids]:
        nameless = wanted & (pc.binary_length(batch.cells[column]).to_numpy() == 0)
        layout.table.account.skip(f"without {listed([layout.table.columns[column]])}", batch.lines[nameless])
        wanted &= ~nameless
    return wanted


def _values(batch: Batch, layout: Layout, numbers: Numbers) -> Floats:
    """Rows × value columns, NaN where there is no sound reading."""
    cells = pa.concat_arrays([batch.cells[column] for column in layout.values])
    missing = is_missing(cells)
    values = numbers.read(pc.if_else(missing, "nan", cells), layout.table.columns[layout.values[0]])
    values, missing = values.reshape(len(layout.values), -1).T, missing.reshape(len(layout.values), -1).T
    account = layout.table.account
    faults: dict[str, Flags] = {"not a number": ~(np.abs(values) < 1e30) & ~missing, "negative": values < 0}
    for fault, cells_at_fault in faults.items():
        lines = batch.lines[cells_at_fault.any(axis=1)]
        if len(layout.values) == 1:
            account.skip(f"whose traffic is {fault}", lines)
        elif len(lines) and not any(fault in note for note in account.notes):
            account.note(f"Cells that are {fault}, the first on line {lines[0]}, were taken as gaps.")
        values[cells_at_fault] = np.nan
    if len(layout.values) == 1:
        account.skip("without traffic", batch.lines[missing[:, 0]])
    return values


def _name_series(layout: Layout, ids: list[_Codes], moment: Indices) -> tuple[Indices, list[tuple[str, ...]]]:
    """Of the columns that may name a series, uses those needed to tell apart the rows of one time."""
    table = layout.table
    series = np.zeros(len(moment), dtype=np.int64)
    keys: list[tuple[str, ...]] = [()]
    used: list[int] = []
    distinct = len(pd.unique(moment))
    for rank, (column, codes) in enumerate(zip(layout.ids, ids, strict=True)):
        sure, texts = rank < layout.sure_ids, codes.texts
        if words(table.columns[column]) in (("unit",), ("units",)) and len(set(texts) - {""}) > 1:
            raise InputError(
                f"{table.name}: the traffic is in several units: {listed(texts)}. Convert them, or keep one "
                f"with {table.options.setting('where')}."
            )
        if not sure and (distinct == len(moment) or (layout.time and len(texts) > len(moment) / 2)):
            continue
        finer, pairs = pd.factorize(series * len(texts) + codes.codes())
        told_apart = len(pd.unique(finer * (int(moment.max()) + 1) + moment))
        if not sure and (told_apart == distinct or (not used and told_apart < 1.2 * distinct)):
            continue
        if not sure and _MEASURE_NAMES & set(words(table.columns[column])):
            raise InputError(
                f"{table.name}: {listed([table.columns[column]])} holds several measures: {listed(texts)}. "
                f"Keep one with {table.options.setting('where')}."
            )
        keys = [(*keys[pair // len(texts)], texts[pair % len(texts)]) for pair in pairs.tolist()]
        series, distinct = finer, told_apart
        used.append(column)
    if used:
        table.account.note(f"Series are named by {listed(table.titles(used))}.")
    return series.astype(np.int32), keys


def _read_times(layout: Layout, row_times: list[str], calendar: Calendar) -> Times:
    table = layout.table
    texts = pa.array(row_times, pa.string())
    if layout.headers == "times":
        headers = table.titles(layout.values)
        days = pa.array(np.repeat(row_times, len(headers)))
        hours = all(re.fullmatch(r"(?i)(h|hr|hour)?[ _]?\d\d?h?", header) for header in headers)
        cells = pa.array(headers * len(row_times))
        texts = _time_texts([days, cells]) if layout.time or hours else cells
    limits.check_count(table.name, len(texts), "different times", limits.MAX_STEPS)
    title = " ".join(table.titles(layout.time)) or "the header"
    times = read_times(texts, title, table, calendar)
    if np.isnan(times.local).mean() > 0.5:
        example = listed(texts.filter(np.isnan(times.local))[:1].to_pylist())
        raise InputError(
            f"{table.name}: most times in {listed([title])}, such as {example}, cannot be read. Check "
            f"{table.options.setting('time')} and {table.options.setting('date_order')}."
        )
    return times


def _nothing_read(table: Table, where: dict[int, str]) -> InputError:
    choices = " ".join(
        f"{listed([table.columns[n]])} has {listed(table.sample[n].unique().to_pylist())}." for n in where
    )
    problem = (
        f"no row matches {table.options.setting('where')}. {choices}" if where else "no row could be used."
    )
    return InputError(" ".join([f"{table.name}: {problem}", *map(str, table.account.skipped.values())]))


def collect_readings(layout: Layout, calendar: Calendar, where: dict[str, str]) -> Readings:
    table, width = layout.table, len(layout.values)
    filters = {table.column(name, "where"): text for name, text in where.items()}
    numbers, row_times, ids = Numbers(table), _Codes(), [_Codes() for _ in layout.ids]
    parts, lines = [], []
    for batch in table.batches(list(dict.fromkeys([*layout.time, *layout.ids, *layout.values, *filters]))):
        wanted = _wanted_rows(batch, layout, filters)
        if not wanted.any():
            continue
        batch = batch.only(wanted, batch.cells)
        parts.append(_values(batch, layout, numbers))
        lines.append(batch.lines)
        row_times.add(_time_texts([batch.cells[n] for n in layout.time] or [pa.repeat("", len(batch.lines))]))
        for codes, column in zip(ids, layout.ids, strict=True):
            codes.add(batch.cells[column])
        limits.check_count(table.name, width * sum(map(len, lines)), "readings", limits.MAX_READINGS)
        limits.check_count(table.name, len(row_times.texts), "different times", limits.MAX_STEPS)
    if not parts:
        raise _nothing_read(table, filters)
    values, moment = np.concatenate(parts), row_times.codes()
    if filters:
        table.account.note(
            f"Kept the {counted(len(values), 'row')} that match {table.options.setting('where')}."
        )
    times = _read_times(layout, row_times.texts, calendar)
    series, keys = _name_series(layout, ids, moment)
    series, moment, columns = series[:, None], moment[:, None], np.arange(width, dtype=np.int32)
    if layout.headers == "times":
        moment = moment * width + columns
    elif layout.headers == "series":
        series, keys = (
            series * width + columns,
            [(*key, title) for key in keys for title in table.titles(layout.values)],
        )
    untimed = np.isnan(times.local)[moment]
    sound = ~np.isnan(values)
    table.account.skip(
        "whose time cannot be read", np.concatenate(lines)[untimed.all(axis=1) & sound.any(axis=1)]
    )
    if (unread := untimed.all(axis=0)).any() and layout.headers == "times":
        titles = table.titles(np.array(layout.values)[unread])
        table.account.note(f"Left out columns whose time cannot be read: {listed(titles)}.")
    sound &= ~untimed
    if not sound.any():
        raise _nothing_read(table, {})
    series, moment = (np.broadcast_to(each, values.shape)[sound] for each in (series, moment))
    keys = [key or (table.columns[layout.values[0]],) for key in keys]
    return Readings(keys, series, moment, values[sound], times)
