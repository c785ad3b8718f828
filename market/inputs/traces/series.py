"""Which series each row of a trace belongs to, and all that its columns call that series."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from market.auction.graph import Floats, Indices
from market.errors import InputError
from market.inputs.account import listed, name_key
from market.inputs.labels import Label, names_cell, names_id, names_station
from market.inputs.tables.table import vocabulary, words
from market.inputs.traces.layout import OTHER_MEASURE, Layout
from market.inputs.traces.separators import STEADY, Rows, Split, settles

_MEASURE_NAMES = vocabulary("metric kpi variable measure counter indicator direction")
_PARTS_OF_TIME = vocabulary("quarter slot interval minute")
_STEADY_PARTS = 0.85
_DAY = 86_400
_PERIODS = (23, 24, 25, 48, 96, 144, 288)
"""The parts into which reports cut a day."""


class Codes:
    """Numbers a column's distinct texts, whatever their case or width, so that the rows need not be kept."""

    def __init__(self, sorts: bool) -> None:
        """With `sorts`, a text's spelling is the first in the alphabet, and not the first in the file."""
        self._sorts = sorts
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
        elif self._sorts:
            self.texts[number] = min(self.texts[number], text)
        return number

    def codes(self) -> Indices:
        self._parts = [np.concatenate(self._parts)] if len(self._parts) > 1 else self._parts
        return self._parts[0]


@dataclass(frozen=True)
class Series:
    of_row: Indices
    keys: list[tuple[str, ...]]
    """Each series' values in the columns that name it."""
    labels: list[Label]
    """Every column that has one value for each series."""
    advice: str
    """How to tell apart the rows that still share a series and a time, if some column would."""


class _Namer:
    def __init__(self, layout: Layout, columns: dict[int, Codes], moment: Indices, times: Floats) -> None:
        self.layout, self.table, self.times = layout, layout.table, times
        self.texts = {column: codes.texts for column, codes in columns.items()}
        in_order = np.unique(times, return_inverse=True)[1].astype(np.int32)
        self.rows = Rows(in_order[moment], {column: codes.codes() for column, codes in columns.items()})

    def in_turn(self, sure: list[int], others: list[int]) -> Split:
        """Adds each of the others that tells more rows apart."""
        rows = self.rows
        split = rows.split(sure)
        for column in others:
            if split.told_apart == len(rows):
                break
            if self.layout.time and len(self.texts[column]) > len(rows) / 2:
                continue
            finer = rows.split([*split.columns, column])
            if finer.told_apart > split.told_apart and (
                split.columns or finer.told_apart >= 1.2 * split.told_apart
            ):
                split = finer
        return split

    def is_time_of_day(self, column: int) -> bool:
        """Hours, minutes or a day's periods, under a title that does not say so."""
        texts, title = self.texts[column], self.table.columns[column]
        if names_cell(title) or names_station(title) or not all(t.isdecimal() and len(t) < 5 for t in texts):
            return False
        if len(texts) > 1 and not _PARTS_OF_TIME.isdisjoint(words(title)):
            return True
        numbers, times = sorted(map(int, texts)), self.times[np.isfinite(self.times)]
        counts = len(numbers) in _PERIODS and numbers[0] <= 1 and numbers[-1] <= len(numbers)
        minutes = len(numbers) > 1 and numbers == list(range(0, 60, max(1, 60 // len(numbers))))
        return bool((counts and self.is_daily()) or (minutes and not (times % 3600).any()))

    def by_values(self, split: Split, numbers: list[int]) -> Split:
        """Leaves out a column that only cuts series to pieces, and takes in numbers that are really ids."""
        layout, rows = self.layout, self.rows
        sound = split.told_apart == len(rows) and split.steadiness >= STEADY
        if sound and len(split.columns) <= 1 and split.steadiness > 0.99:
            return split
        numbers = [] if sound else numbers
        best, *rivals = rows.early().separators(layout.ids + numbers, numbers)
        numbered = not set(best.columns).isdisjoint(numbers)
        if not best.columns or (numbered and not all(settles(r.series, best.series) for r in rivals)):
            return split
        # Stations that report at different moments need no column to tell their rows apart, but are not one.
        sure = [n for n in layout.ids[: layout.sure_ids] if settles(rows.moment, rows.codes[n])]
        first = list(dict.fromkeys([*sure, *best.columns]))
        better = self.in_turn(first, [column for column in layout.ids if column not in first])
        # Series that come and go, as calls to each country do, are parts of a total and have no gaps to fill.
        if numbered and len(better.columns) > 1 and better.steadiness < _STEADY_PARTS * split.steadiness:
            return split
        return better if (better.told_apart, -better.count) > (split.told_apart, -split.count) else split

    def keeps_apart(self, column: int) -> bool:
        """Whether a column of numbers names series that are not to be merged, even where repeats are."""
        title = self.table.columns[column]
        titled = names_id(title) and (names_cell(title) or names_station(title))
        return not self.layout.ids and (titled or (column == 0 and not self.table.has_header))

    def advice(self, split: Split) -> str:
        """Only columns that are seen to tell the rows apart are named."""
        if split.told_apart == len(self.rows):
            return ""
        rows, table, setting = self.rows.early(), self.table, self.table.options.setting
        now = rows.split(split.columns)
        finer = [rows.split([*split.columns, n]) for n in self.texts if n not in split.columns]
        # Any measure tells rows apart. An id does so with values that keep coming back.
        finer = [
            each
            for each in finer
            if each.told_apart - now.told_apart >= (len(rows) - now.told_apart) / 2 > 0
            and (self.is_time_of_day(each.columns[-1]) or self._recurs(each, now))
            and each.told_apart >= 1.05 * now.told_apart
        ]
        if not finer:
            best = rows.separators(list(self.texts))[0]
            if len(best.columns) < 2 or best.told_apart < 1.5 * now.told_apart:
                return ""
            titles = table.titles(best.columns)
            return f"They differ in {listed(titles)} together. Set {setting('id')} to {','.join(titles)!r}."
        columns = [each.columns[-1] for each in sorted(finer, key=lambda each: -each.told_apart)]
        named = ",".join(table.titles([*split.columns, columns[0]]))
        how = f"Set {setting('id')} to {named!r}" + ", or likewise with another" * (len(columns) > 1)
        if split.columns and not any(names_station(title) for title in table.titles(columns)):
            how += f", or if they are parts of its traffic, {setting('repeats')} to sum"
        if self.is_time_of_day(columns[0]):
            when = ",".join(table.titles([*self.layout.time, columns[0]]))
            hours = len(self.texts[columns[0]]) <= 25 and len(self.layout.time) == 1
            mend = (
                f"set {setting('time')} to {when!r}" if hours and self.is_daily() else "add it to the times"
            )
            how = f"If it is the time of day, {mend}; if it names series, set {setting('id')} to {named!r}"
        return f"They differ in {listed(table.titles(columns))}. {how}."

    def _recurs(self, finer: Split, now: Split) -> bool:
        few = len(self.texts[finer.columns[-1]]) <= len(self.rows) / 20
        return finer.steadiness >= (STEADY / 2 if few else STEADY) * now.steadiness

    def is_daily(self) -> bool:
        return not (self.times[np.isfinite(self.times)] % _DAY).any()

    def refuse_mixtures(self, split: Split) -> None:
        table, where = self.table, self.table.options.setting("where")
        for column in self.layout.ids:
            texts = self.texts[column]
            if words(table.columns[column]) in (("unit",), ("units",)) and len(set(texts) - {""}) > 1:
                raise InputError(
                    f"{table.name}: the traffic is in several units: {listed(texts)}. Convert them, or keep "
                    f"one with {where}."
                )
        meant = self.layout.ids_are_chosen or len(split.columns) == 1
        for column in set(split.columns) - set(self.layout.ids[: self.layout.sure_ids * meant]):
            title, texts = table.columns[column], self.texts[column]
            listing = not meant and len(texts) <= 12 and not names_id(title)
            if _MEASURE_NAMES & set(words(title)) or (
                listing and any(OTHER_MEASURE.intersection(words(text)) for text in texts)
            ):
                raise InputError(
                    f"{table.name}: {listed([table.columns[column]])} holds several measures: "
                    f"{listed(self.texts[column])}. Keep one with {where}."
                )


def name_series(
    layout: Layout, columns: dict[int, Codes], moment: Indices, times: Floats, merge: bool
) -> Series:
    """`times` has the time of each moment. `merge` is whether repeated readings are to be merged."""
    namer, table = _Namer(layout, columns, moment, times), layout.table
    rows = namer.rows
    split = namer.in_turn(layout.ids[: layout.sure_ids], layout.ids[layout.sure_ids :])
    if not layout.ids_are_chosen and layout.headers != "times":
        numbers = [n for n in layout.labels if n in columns and not namer.is_time_of_day(n)]
        split = namer.by_values(split, list(filter(namer.keeps_apart, numbers)) if merge else numbers)
        if not split.columns and split.told_apart < len(rows):
            split = namer.by_values(split, list(filter(namer.keeps_apart, numbers)))
    namer.refuse_mixtures(split)
    if split.columns:
        table.account.note(f"Series are named by {listed(table.titles(split.columns))}.")
    series = split.series
    first = pd.Series(series).drop_duplicates().index.to_numpy()
    cells = {
        column: [namer.texts[column][code] for code in codes[first].tolist()]
        for column, codes in rows.codes.items()
        if settles(series, codes)
    }
    named = [n for n in split.columns if n in layout.ids or names_id(table.columns[n])]
    labels = [
        Label(table.columns[n], texts, main=n in named, chosen=layout.ids_are_chosen and n in named)
        for n, texts in cells.items()
    ]
    keys = list(zip(*(cells[column] for column in split.columns), strict=True)) or [()]
    return Series(series.astype(np.int32), keys, labels, namer.advice(split))
