"""Conflict graphs as a table with a pair of sites in each row."""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, takewhile

import numpy as np
import pyarrow as pa

from market.errors import InputError
from market.inputs import limits
from market.inputs.account import listed
from market.inputs.graphs.doubts import check_not_crossed, check_not_numbered, check_row, check_shape
from market.inputs.graphs.ends import Ends, cell_of, column_named, find_ends, first_rows, is_number
from market.inputs.graphs.listing import Listing, NamedGraph, PairChoices, falls_with_harm, is_comment
from market.inputs.tables.header import Record
from market.inputs.tables.numbers import Numbers
from market.inputs.tables.table import HEAD, Table, is_missing
from market.inputs.traces.layout import TOTAL

_NO_CONFLICT = ("0", "0.0", "false", "no")
_PART = 50_000


@dataclass(frozen=True)
class _Counts:
    line: int
    """The last line that holds a count and no pair."""
    sites: int
    """How many sites are numbered, where some may have no conflict. Otherwise 0."""
    meaning: str


def _rows(table: Table, above: int) -> Iterator[Record]:
    return (record for record in table.records() if record[0] > above and not is_comment(record[1]))


def _small_numbers(cells: list[str]) -> list[int]:
    return [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 10]


def _counts_in_a_row(table: Table, ends: Ends) -> _Counts | None:
    """Numbered pairs may follow a row of "sites conflicts"."""
    rows = _rows(table, ends.above)
    line, cells = next(rows, (0, []))
    sizes = _small_numbers(cells)
    square = len(sizes) == 3 and sizes[0] == sizes[1]  # As Matrix Market has it.
    if not (square or len(sizes) == 2 == len(list(filter(None, cells)))):
        return None
    count = 0
    for count, (_, cells) in enumerate(rows, start=1):
        numbers = _small_numbers(cells[:2])
        if len(numbers) < len(cells[:2]) or max(numbers) > sizes[0] or count > sizes[-1]:
            break
    else:
        if count == sizes[-1] and (count > 2 or square):
            return _Counts(line, sizes[0], "sites and of conflicts")
    if table.head[0][1][0].startswith("%%MatrixMarket"):
        raise InputError(
            f"{table.name}: the rows are not those that line {line} counts. It may be cut short."
        )
    return None


def _counts_alone(table: Table, ends: Ends) -> _Counts | None:
    """A lone number on the first line or two, which would otherwise be a site without conflicts."""

    def is_count(record: Record) -> bool:
        return len(_small_numbers(record[1][:1])) == 1 and not any(record[1][1:])

    lone = list(takewhile(is_count, islice(_rows(table, ends.above), 3)))
    if not 1 <= len(lone) <= 2:
        return None
    rows, names = 0, set[str]()
    for _, cells in _rows(table, lone[-1][0]):
        rows += 1
        names.update(filter(None, cells[:2]))
        limits.check_count(table.name, len(names), "sites", limits.MAX_SITES)
    numbers, counts = _small_numbers(list(names)), [int(cells[0]) for _, cells in lone]
    first = 0 if 0 in numbers else 1
    numbered = len(numbers) == len(names) > 0 and max(numbers) < counts[0] + first
    if len(counts) == 2:
        fits = counts[1] in (rows, rows // 2) and counts[0] >= len(names)
        return _Counts(lone[-1][0], counts[0] * numbered, "sites and of conflicts") if fits else None
    if counts[0] == len(names) or (numbered and counts[0] != rows and counts[0] <= 2 * len(names)):
        return _Counts(lone[0][0], counts[0] * numbered, "sites")
    if counts[0] == rows:
        return _Counts(lone[0][0], 0, "conflicts")
    raise InputError(
        f"{table.name}, line {lone[0][0]}: {counts[0]:,} looks like a count, but {rows:,} rows and "
        f"{len(names):,} sites follow. The file may be cut short. If it is a site, put the header "
        "source,target above it."
    )


def _weight_column(table: Table, ends: Ends, choices: PairChoices) -> int | None:
    """The one that is named, or the only column of numbers."""
    if choices.weight is not None:
        column = column_named(table, ends.titles, choices.weight, "weight_column")
        if column in ends.columns:
            raise InputError(f"{table.name}: {listed([choices.weight])} cannot be both a site and a weight.")
        return column
    rows = [cells for _, cells in islice(_rows(table, ends.above), HEAD) if cell_of(cells, max(ends.columns))]
    numeric = [
        column
        for column in range(max(map(len, rows), default=0))
        if column not in ends.columns
        and sum(is_number(cell_of(cells, column)) for cells in rows) > len(rows) / 2
        # Whole numbers before the pair count the rows, or name an area.
        and (column > max(ends.columns) or not all(cell_of(cells, column).isdecimal() for cells in rows))
    ]
    if choices.weighs and len(numeric) != 1:
        found = f": {listed([ends.title(column) for column in numeric])}" if numeric else ""
        raise InputError(
            f"{table.name}: {'several columns' if numeric else 'no column'} could be the weight{found}. Name "
            f"it with {table.options.setting('weight_column')}."
        )
    return numeric[0] if len(numeric) == 1 else None


def _weighed(
    table: Table, above: int, column: int | None, title: str, *, strict: bool
) -> Iterator[tuple[int, list[str], float]]:
    """The rows with their weights, which are NaN where there is none."""
    rows, numbers = _rows(table, above), None
    while part := list(islice(rows, _PART)):
        weights = [math.nan] * len(part)
        if column is not None:
            cells = pa.array([cell_of(cells, column) for _, cells in part], pa.string())
            numbers = numbers or Numbers(table, cells)
            values = numbers.read(cells, title, small=not strict)
            weights = values.tolist()
            for (line, row), weight, missing in zip(part, weights, is_missing(cells), strict=True):
                if strict and math.isnan(weight) and not missing:
                    raise InputError(
                        f"{table.name}, line {line}: the weight {listed([row[column]])} is not a number."
                    )
        yield from ((line, cells, weight) for (line, cells), weight in zip(part, weights, strict=True))


def _explain(table: Table, ends: Ends, counts: _Counts | None) -> None:
    note = table.account.note
    note("Read as a list of conflicts, a pair of sites to a row.")
    if ends.columns != (0, 1):
        note(f"The pairs are in the columns {listed([ends.title(column) for column in ends.columns])}.")
    if counts:
        note(f"Line {counts.line} gives the number of {counts.meaning}.")
    elif ends.above < 0:
        note("No header such as source,target was found, so the first row is a conflict too.")


def read_pairs(table: Table, listing: Listing) -> NamedGraph:
    choices, account = listing.choices, table.account
    ends = find_ends(table, choices)
    counts = (
        None if ends.titles and ends.vouched else _counts_in_a_row(table, ends) or _counts_alone(table, ends)
    )
    if counts:
        limits.check_count(table.name, counts.sites, "sites", limits.MAX_SITES)
    if counts and counts.sites and counts.meaning == "sites" and not choices.columns:
        check_not_numbered(table, [cells for _, cells in first_rows(table, counts.line) if len(cells) > 1])
    if not choices.columns and not (counts and counts.sites):
        check_shape(table, ends)
    _explain(table, ends, counts)
    column = _weight_column(table, ends, choices)
    title, after = "" if column is None else ends.title(column), max(ends.columns) + 1
    # Beside a bare pair, 0 says that it does not conflict. As a distance or a ratio it says the opposite.
    is_verdict = not (choices.weighs or choices.columns or falls_with_harm(ends.title(after))) and (
        ends.vouched or after == 2
    )
    above = counts.line if counts else ends.above
    if (
        counts
        and counts.meaning == "sites"
        and counts.sites
        and not any("0" in cells[:2] for _, cells in _rows(table, above))
    ):
        # Seeds address sites by their order, and the count is the first name in the file.
        listing.site(str(counts.sites))
    seen = array("i")
    for line, cells, weight in _weighed(table, above, column, title, strict=choices.weighs):
        names = [name for n in ends.columns if (name := cell_of(cells, n))]
        if ends.titles and names == [ends.title(n) for n in ends.columns]:
            continue
        if len(names) == 1 and re.search(TOTAL, names[0]) and table.options.reader > 1:
            account.rows += 1
            account.skip("of totals", [line])
            continue
        if not ends.vouched:
            check_row(table, ends, line, cells)
        pair = list(map(listing.site, names))
        if len(pair) == 2 and not ends.vouched:
            seen.extend(pair)
        if len(pair) < 2:
            account.rows += 1
        elif (is_verdict and cell_of(cells, after).lower() in _NO_CONFLICT) or (
            choices.weighs and math.isnan(weight)
        ):
            account.rows += 1
            account.skip("whose third cell is 0 or false" if is_verdict else "without a weight", [line])
        else:
            if any(cells[after:]) and not choices.weighs:
                account.note("Cells after the pair, such as weights, were ignored: every pair conflicts.")
            listing.add_row(pair[0], pair[1], line, weight)
    check_not_crossed(table, np.reshape(seen, (-1, 2)))
    if counts:
        first = 0 if "0" in listing.sites else 1
        for number in range(counts.sites):
            listing.site(str(number + first))
    return listing.graph(title, weigh=choices.weighs)
