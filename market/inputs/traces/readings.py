"""A trace's rows as readings: which series, when, and how much."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market.auction.graph import Flags, Floats, Indices
from market.errors import InputError
from market.inputs import limits
from market.inputs.account import listed, name_key
from market.inputs.labels import Label
from market.inputs.tables.numbers import Numbers, matches, narrow
from market.inputs.tables.table import Batch, Table, is_missing
from market.inputs.traces.date_order import Calendar
from market.inputs.traces.layout import TOTAL, Layout
from market.inputs.traces.local_clock import Times, read_times
from market.inputs.traces.series import Codes, name_series
from market.wording import counted


@dataclass(frozen=True)
class Readings:
    keys: list[tuple[str, ...]]
    """Each series' values in the columns that name it."""
    series: Indices
    moment: Indices
    """Each reading's place in `times`."""
    values: Floats
    times: Times
    labels: list[Label]
    advice: str
    """How to tell apart readings that repeat, if some column would."""


def _time_texts(parts: list[pa.Array]) -> pa.Array:
    """One text from a date and a time of day, or from year, month, day, hour and minute."""
    parts = [narrow(part) for part in parts]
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
        cells, key = batch.cells[column], name_key(text).casefold()
        spellings = [cell for cell in cells.unique().to_pylist() if name_key(cell).casefold() == key]
        wanted &= pc.is_in(cells, pa.array(spellings, pa.string())).to_numpy(zero_copy_only=False)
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


def collect_readings(layout: Layout, calendar: Calendar, where: dict[str, str], merge: bool) -> Readings:
    """`merge` is whether readings that repeat are to be added up or averaged."""
    table, width = layout.table, len(layout.values)
    filters = {table.column(name, "where"): text for name, text in where.items()}
    numbers, sorts = Numbers(table), table.options.sorts
    row_times, ids = Codes(sorts), {n: Codes(sorts) for n in layout.ids + layout.labels}
    parts, lines = [], []
    for batch in table.batches(list(dict.fromkeys([*layout.time, *ids, *layout.values, *filters]))):
        wanted = _wanted_rows(batch, layout, filters)
        if not wanted.any():
            continue
        batch = batch.only(wanted, batch.cells)
        parts.append(_values(batch, layout, numbers))
        lines.append(batch.lines)
        row_times.add(_time_texts([batch.cells[n] for n in layout.time] or [pa.repeat("", len(batch.lines))]))
        for column, codes in list(ids.items()):
            codes.add(batch.cells[column])
            # A counter is no id, and its texts would fill the memory.
            if column not in layout.ids and len(codes.texts) > limits.MAX_SITES:
                del ids[column]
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
    row_order = np.arange(len(row_times.texts), dtype=float) if layout.headers == "times" else times.local
    named = name_series(layout, ids, moment, row_order, merge)
    keys, labels = named.keys, named.labels
    series, moment, columns = named.of_row[:, None], moment[:, None], np.arange(width, dtype=np.int32)
    if layout.headers == "times":
        moment = moment * width + columns
    elif layout.headers == "series":
        titles = Codes(sorts)
        titles.add(pa.array(table.titles(layout.values)))
        each = len(titles.texts)
        labels = [replace(label, cells=[c for c in label.cells for _ in range(each)]) for label in labels]
        labels.append(Label("header", titles.texts * len(keys), main=True))
        series, keys = series * each + titles.codes(), [(*key, text) for key in keys for text in titles.texts]
    untimed = np.isnan(times.local)[moment]
    sound = ~np.isnan(values)
    table.account.skip(
        "whose time cannot be read", np.concatenate(lines)[untimed.all(axis=1) & sound.any(axis=1)]
    )
    if (unread := untimed.all(axis=0)).any() and layout.headers == "times":
        lost = table.titles(np.array(layout.values)[unread])
        table.account.note(f"Left out columns whose time cannot be read: {listed(lost)}.")
    sound &= ~untimed
    if not sound.any():
        raise _nothing_read(table, {})
    series, moment = (np.broadcast_to(each, values.shape)[sound] for each in (series, moment))
    keys = [key or (table.columns[layout.values[0]],) for key in keys]
    if len(keys[0]) > 1 or (not named.keys[0] and layout.headers != "series"):
        labels = [*labels, Label("series", ["/".join(key) for key in keys], main=True)]
    return Readings(keys, series, moment, values[sound], times, labels, named.advice)
