"""A table from any kind of file: named columns of text, read in parts."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market.errors import InputError, suggestion
from market.inputs import limits
from market.inputs.account import Account, Lines, Options
from market.inputs.tables.header import Record, find_header
from market.wording import counted

HEAD = 200
"""Rows that are looked at to find the header."""
_SAMPLE_CELLS, _SAMPLE_CHARACTERS = 100_000, 4_000_000
_MISSING = ["", "na", "n/a", "#n/a", "nan", "null", "none", "nil", "-", "--", "\\n", "#value!", "#div/0!"]


class OtherTableError(InputError):
    """The table plainly holds something else, so another in the same file may be the one."""


class OtherInputError(OtherTableError):
    """The table is another of the market's inputs: traffic in place of sites, or the reverse."""


@dataclass(frozen=True)
class Batch:
    lines: Lines
    cells: dict[int, pa.Array]
    """Trimmed text, by column number."""

    def only(self, rows: np.ndarray, columns: Iterable[int]) -> "Batch":
        return Batch(self.lines[rows], {column: self.cells[column].filter(rows) for column in columns})


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """A header without its case, accents and punctuation: "Dł. geogr" gives ("dl", "geogr")."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold().replace("ł", "l")
    plain = "".join(sign for sign in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(sign))
    return tuple(re.findall(r"[^\W\d_]+|\d+", plain))


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(words(text))


def is_missing(cells: pa.Array) -> np.ndarray:
    return pc.is_in(pc.utf8_lower(cells), pa.array(_MISSING)).to_numpy(zero_copy_only=False)


def _sampled(records: Iterable[Record]) -> Iterator[Record]:
    """The first rows: a few of any size, and more while they are small."""
    cells = characters = 0
    for count, record in enumerate(records):
        yield record
        cells, characters = cells + len(record[1]), characters + sum(map(len, record[1]))
        if count >= 12 and (cells > _SAMPLE_CELLS or characters > _SAMPLE_CHARACTERS):
            return


class Table(ABC):
    crs: str | None = None
    """The coordinate system, where the file states one."""
    geometry: int | None = None
    """The column that the file itself marks as the position."""
    delimiter = ""
    last_resort = False
    """Whether a plain table in the same archive is preferred."""

    def __init__(self, name: str, member: str, options: Options) -> None:
        self.name, self.member, self.options = name, member, options
        self.account = Account()

    @abstractmethod
    def records(self) -> Iterator[Record]:
        """Every row that is not empty, with titles and the header, its cells trimmed."""

    def note_code_page(self, code_page: str) -> None:
        self.account.note(
            f"The text is not UTF-8, and was read as {code_page}. "
            f"If names look wrong, set {self.options.setting('encoding')}."
        )

    @cached_property
    def head(self) -> list[Record]:
        head = []
        for record in _sampled(islice(self.records(), HEAD)):
            limits.check_count(self.name, len(record[1]), "columns", limits.MAX_COLUMNS)
            head.append(record)
        if not head:
            raise OtherTableError(f"{self.name}: the file is empty.")
        return head

    @cached_property
    def _start(self) -> tuple[int, bool]:
        return find_header(self.head)

    @property
    def has_header(self) -> bool:
        return self._start[1]

    @property
    def first_line(self) -> int:
        """The line from which rows are data."""
        return self.head[self._start[0]][0] + self.has_header

    @cached_property
    def columns(self) -> list[str]:
        """The header. A column without one is called by its number, from 1."""
        start, has_header = self._start
        if start:
            self.account.note(f"Passed over {counted(start, 'line')} of title above the table.")
        cells = self.head[start][1]
        return [cell if has_header and cell else str(number + 1) for number, cell in enumerate(cells)]

    @cached_property
    def first_rows(self) -> Batch:
        width = len(self.columns)
        rows = (record for record in self.records() if record[0] >= self.first_line)
        fitting = [(line, cells[:width]) for line, cells in _sampled(rows)]
        if not fitting:
            raise OtherTableError(f"{self.name}: there are no rows below the header.")
        return self._gather(fitting, range(width))

    @cached_property
    def sample(self) -> list[pa.Array]:
        """The first values of each column, without the missing ones."""
        return [cells.filter(~is_missing(cells)) for cells in self.first_rows.cells.values()]

    def sample_throughout(self, rank: Callable[[Batch], np.ndarray]) -> None:
        """From now on, take for the first rows those of lowest rank, wherever in the file they are."""
        columns = list(range(len(self.columns)))
        most, titles = max(13, _SAMPLE_CELLS // len(columns)), ["rank", *map(str, columns), "line"]
        kept = None
        for batch in self.batches(columns):
            ranks = rank(batch)
            low = ranks <= np.sort(ranks)[:most][-1]
            rows = pa.table([ranks, *(batch.cells[n] for n in columns), batch.lines], titles).filter(low)
            rows = rows if kept is None else pa.concat_tables([kept, rows])
            kept = rows.sort_by([(title, "ascending") for title in titles])[:most]
        if kept is not None:
            cells = {n: kept[str(n)].combine_chunks() for n in columns}
            self.first_rows = Batch(kept["line"].to_numpy(), cells)
            vars(self).pop("sample", None)

    def column(self, name: str, key: str) -> int:
        """The column that the setting `key` names, whatever its case and spacing."""
        for spelling in (str, lambda text: "".join(words(text))):
            found = [number for number, title in enumerate(self.columns) if spelling(title) == spelling(name)]
            if len(found) == 1:
                return found[0]
        if name.isdecimal() and 1 <= int(name) <= len(self.columns):
            return int(name) - 1
        problem = "is the name of several columns. Give its number." if found else "is not a column. "
        hint = "" if found else suggestion(name, [repr(title)[1:-1] for title in self.columns])
        raise OtherTableError(f"{self.name}: {name!r}, given as {self.options.setting(key)}, {problem}{hint}")

    def several(self, names: str, key: str) -> list[int]:
        """One column, or some with commas between them."""
        parts = [names] if names in self.columns else names.split(",")
        return [self.column(part.strip(), key) for part in parts]

    def titles(self, columns: Iterable[int]) -> list[str]:
        return [self.columns[column] for column in columns]

    def batches(self, wanted: list[int]) -> Iterator[Batch]:
        """The rows of data. The account's rows and skips are those of the latest pass."""
        self.account.rows, self.account.skipped = 0, {}
        for batch in self._batches(wanted):
            self.account.rows += len(batch.lines)
            if len(batch.lines):
                yield batch

    def _batches(self, wanted: list[int]) -> Iterator[Batch]:
        records = self.records()
        while part := list(islice(records, max(1, 5 * _SAMPLE_CELLS // len(self.columns)))):
            yield self._gather(part, wanted)

    def _gather(self, records: list[Record], wanted: Iterable[int]) -> Batch:
        """Short rows are padded. Long ones are skipped: a stray delimiter has shifted their cells."""
        width, first_line = len(self.columns), self.first_line
        rows = [record for record in records if record[0] >= first_line]
        if long := [line for line, cells in rows if any(cells[width:])]:
            self.account.rows += len(long)
            self.account.skip("with more cells than the header", long)
            rows = [(line, cells) for line, cells in rows if not any(cells[width:])]
        columns = {
            column: pa.array([cells[column] if column < len(cells) else "" for _, cells in rows], pa.string())
            for column in wanted
        }
        return Batch(np.array([line for line, _ in rows], dtype=np.int64), columns)


class KeyedTable(Table):
    """Rows that name their own cells, as a map's features do. Their place stands in for a line."""

    def __init__(self, name: str, member: str, options: Options) -> None:
        super().__init__(name, member, options)
        self._start = (0, True)

    @abstractmethod
    def keyed_rows(self) -> Iterator[tuple[int, dict[int, str]]]:
        """Each row's cells by column number."""

    @abstractmethod
    def keys(self) -> list[str]: ...

    def records(self) -> Iterator[Record]:
        yield 0, (keys := self.keys())
        for number, row in self.keyed_rows():
            cells = [""] * len(keys)
            for column, text in row.items():
                cells[column] = text
            yield number, cells

    def _batches(self, wanted: list[int]) -> Iterator[Batch]:
        """Not by way of whole records, which take rows × all the keys of any row."""
        rows = self.keyed_rows()
        while part := list(islice(rows, max(1, 5 * _SAMPLE_CELLS // (len(wanted) + 20)))):
            cells = {n: pa.array([row.get(n, "") for _, row in part], pa.string()) for n in wanted}
            yield Batch(np.array([number for number, _ in part], dtype=np.int64), cells)
