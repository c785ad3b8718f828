"""CSV and its kin, with any of the usual delimiters."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from market.errors import InputError
from market.inputs.account import Options
from market.inputs.tables.archives import Source
from market.inputs.tables.header import Record, find_header
from market.inputs.tables.table import HEAD, Batch, Table
from market.inputs.tables.text import Decoder

# In order of preference: a file with semicolons may well have commas in its numbers too.
_DELIMITERS = "\t;|,"


def _trim(cell: str) -> str:
    """Also unwraps ="0123", which spreadsheets write to keep text as it is."""
    cell = cell.strip().strip("\u200b\ufeff")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _split(lines: list[str], delimiter: str) -> list[Record]:
    rows: list[Record] = []
    with suppress(csv.Error):
        for number, cells in enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True)):
            if any(trimmed := [cell.strip() for cell in cells]):
                rows.append((number, trimmed))
    return rows


def _find_delimiter(start: str) -> str:
    """The one that gives a clean header and rows of one width; a space if none splits most rows."""
    lines = [line for line in islice(io.StringIO(start), HEAD) if not re.match(r"[#%] ", line)]
    scores = {}
    for delimiter in _DELIMITERS:
        rows = _split(lines, delimiter)
        widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
        if rows and widths.total() >= len(rows) / 3:
            header = "".join(rows[find_header(rows)[0]][1])
            scores[delimiter] = (not re.search("[\t;|,]", header), max(widths.values()))
    if scores:
        return max(scores, key=scores.__getitem__)
    # A lone column of positions has spaces and commas in it that divide nothing.
    return "\t" if any(re.match(r'"|POINT', line) for line in lines[1:3]) else " "


class DelimitedTable(Table):
    def __init__(self, source: Source, options: Options) -> None:
        super().__init__(source.name, source.member, options)
        self._source, self._decoder = source, Decoder(source.name, options.encoding)
        self.delimiter = _find_delimiter(next(self._blocks(), ""))

    def _blocks(self) -> Iterator[str]:
        with self._source.open() as stream:
            for block in self._decoder.blocks(stream):
                if code_page := self._decoder.code_page:
                    self.note_code_page(code_page)
                # Fixed-width exports pad with NUL, and macOS writes accents as signs of their own.
                yield unicodedata.normalize("NFC", block.replace("\0", ""))

    def records(self) -> Iterator[Record]:
        blocks, line = self._blocks(), 1
        for block in blocks:
            for start, cells in self._parse(block, blocks, line):
                line = start
                if any(cells):
                    yield line, cells

    def _parse(self, block: str, later: Iterator[str], first: int) -> Iterator[Record]:
        """Any block, slowly, and later ones if a quoted cell runs on. Ends with the next line, empty."""
        row: list[str] = []

        def lines() -> Iterator[str]:
            text: str | None = block
            while text is not None:
                for line in io.StringIO(text):
                    row.append(line)
                    yield line
                text = next(later, None) if row else None

        try:
            for cells in csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True):
                if len(row) > 1:
                    # A quote left open swallows the rows below it, which only the strict reader notices.
                    list(csv.reader(row, delimiter=self.delimiter, skipinitialspace=True, strict=True))
                yield first, [_trim(cell) for cell in cells]
                first += len(row)
                row.clear()
        except csv.Error:
            raise InputError(
                f"{self.name}, line {first}: a quotation mark is never closed, or a cell is past the limit "
                f"of {csv.field_size_limit():,} characters."
            ) from None
        yield first, []

    def _batches(self, wanted: list[int]) -> Iterator[Batch]:
        blocks, line = self._blocks(), 1
        for block in blocks:
            if 0 < (above := self.first_line - line) < block.count("\n"):
                *titles, rest = block.split("\n", above)
                if not any(title.count('"') % 2 for title in titles):
                    block, line = rest, self.first_line
            if line >= self.first_line and (batch := self._parse_tidy(block, line, wanted)):
                line += len(batch.lines)
                yield batch
                continue
            records = list(self._parse(block, blocks, line))
            line = records[-1][0]
            yield self._gather([record for record in records if any(record[1])], wanted)

    def _parse_tidy(self, block: str, first: int, wanted: list[int]) -> Batch | None:
        """Arrow is ten times faster than `_parse`, but is trusted only if each line is one full row."""
        if self.delimiter == " " or '="' in block or f'{self.delimiter} "' in block:
            return None
        names = [str(number) for number in range(len(self.columns))]
        data = block.encode()
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter),
                pyarrow.csv.ConvertOptions(
                    include_columns=[names[column] for column in wanted],
                    column_types={names[column]: pa.string() for column in wanted},
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if len(table) != data.count(b"\n") + (not data.endswith(b"\n")):
            return None
        cells = {column: pc.utf8_trim_whitespace(table[names[column]]).combine_chunks() for column in wanted}
        filled = sum(pc.binary_length(column).to_numpy() for column in cells.values())
        return Batch(first + np.arange(len(table)), cells) if np.all(filled) else None
