"""Conflict graphs given directly: DIMACS, or a list of pairs."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np

from market.auction.graph import ConflictGraph
from market.errors import InputError
from market.inputs import limits
from market.inputs.account import name_key
from market.inputs.graphs.dimacs import add_pair, is_comment, is_dimacs, read_dimacs
from market.inputs.tables.header import Record
from market.inputs.tables.table import HEAD, Table, words
from market.wording import counted

_ENDS = re.compile(
    r"(source|src) (target|dst|dest|destination)|from to|u v|i j|first second|left right|interferer victim"
    r"|(source|from|serving)(\w+) (target|to|neighbou?r)\4|(\w+)(from|source) \6(to|target)"
    r"|(\w\w+)(1 \9(2)|a \9b|i \9j|u \9v)|\w+ (neighbou?r(site|cell)?(id)?|conflicts?with|other)"
)
_NO_CONFLICT = ("0", "0.0", "false", "no")


@dataclass(frozen=True)
class NamedGraph:
    sites: list[str]
    graph: ConflictGraph


def _header(table: Table) -> tuple[int, int] | None:
    """The line that names the two ends, and the column of the first."""

    def shape(cell: str) -> str:
        return re.sub(r"\d+", "0", cell.casefold())

    for line, cells in table.head[:30]:
        titles = ["".join(words(cell)) for cell in cells[:10]]
        for column, (one, other) in enumerate(pairwise(titles)):
            if _ENDS.fullmatch(f"{one} {other}") or _ENDS.fullmatch(f"{other} {one}"):
                # "site1,site2" is a conflict if sites of such names are in other rows.
                rest = {shape(cell) for number, row in table.head if number != line for cell in row[:10]}
                if rest.isdisjoint(map(shape, cells[column : column + 2])):
                    return line, column
    return None


def looks_like_graph(table: Table) -> bool:
    """Says so itself, or has two columns of names that the rows share."""
    if is_dimacs(table) or _header(table) or table.head[0][1][0].startswith("%%MatrixMarket"):
        return True
    rows = [[cell for cell in cells if cell] for _, cells in table.head if not is_comment(cells)]
    pairs = [cells[:2] for cells in rows if 2 <= len(cells) <= 3 or "{" in "".join(cells[2:3])]
    if len(pairs) < max(1, len(rows) / 2) or any(
        re.search(r'\d[.,]\d|["{]', "".join(pair)) for pair in pairs
    ):
        return False
    first, second = zip(*pairs, strict=True)
    numbered = [all(map(str.isdecimal, pair)) for pair in pairs]
    if all(numbered):
        # Whole coordinates hardly ever recur, whereas a graph's sites do.
        return len(pairs) <= 10 or len({*first, *second}) <= 1.5 * len(pairs)
    # Numbers below a header that does not name two ends could be anything.
    return not numbered[-1] and not set(first).isdisjoint(second)


def _pair_rows(table: Table) -> Iterator[Record]:
    above, column = _header(table) or (0, 0)
    rows = [record for record in table.head if not is_comment(record[1])]
    if not above and len(rows) > 1 and all(cells[0].isdecimal() for _, cells in rows[len(rows) // 2 :]):
        # Words above numbered sites are a title or a header.
        above = next(line for line, cells in rows if cells[0].isdecimal()) - 1
    elif not above and rows:
        table.account.note("No header such as source,target was found, so the first row is a conflict too.")
    for line, cells in table.records():
        if line > above and not is_comment(cells):
            yield line, cells[column:]


def _declared_size(table: Table) -> tuple[int, int] | None:
    """The line and the number of sites, where numbered pairs follow a row of "sites conflicts"."""
    rows = _pair_rows(table)
    line, cells = next(rows, (0, []))
    sizes = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 10]
    square = len(sizes) == 3 and sizes[0] == sizes[1]  # As Matrix Market has it.
    if _header(table) or not (square or len(sizes) == 2 == len(cells)):
        return None
    count = 0
    for count, (_, cells) in enumerate(rows, start=1):
        numbered = all(cell.isdecimal() and len(cell) < 10 and int(cell) <= sizes[0] for cell in cells[:2])
        if not numbered or count > sizes[-1]:
            return None
    return (line, sizes[0]) if count == sizes[-1] > 2 else None


def _refuse_other_shapes(table: Table) -> None:
    """In a matrix or in lists of neighbours, the first two cells of a row are not all of its conflicts."""
    rows = [[cell for cell in cells if cell] for _, cells in islice(_pair_rows(table), HEAD)]
    names = {cell for cells in rows for cell in cells[:2]}
    longer = [cells for cells in rows if len(cells) > 2]
    ragged = 0 < len(longer) < len(rows) and all(cells[2] in names for cells in longer)
    # With or without names, a matrix is square and has only 0 or 1 after its first row and column.
    square = len(rows) > 2 and len(rows[-1]) == len(rows)
    matrix = square and {cell for cells in rows[1:] for cell in cells[1:]} <= {"0", "1"}
    wide = not _header(table) and any(len(cells) > 4 and "{" not in cells[2] for cells in longer)
    if wide or ragged or matrix or any(re.search("[;|,]", cells[1]) for cells in rows if len(cells) > 1):
        raise InputError(
            f"{table.name}: this looks like a matrix or lists of neighbours. Write each conflict as a row of "
            "two sites, below the header source,target."
        )


def _read_pairs(table: Table) -> tuple[list[str], array]:
    note, ends = table.account.note, array("i")
    note("Read as a list of conflicts, a pair of sites to a row.")
    above, size = _declared_size(table) or (0, 0)
    if not size:
        _refuse_other_shapes(table)
    limits.check_count(table.name, size, "sites", limits.MAX_SITES)
    numbers: dict[str, int] = {}
    spellings: dict[str, str] = {}
    for line, cells in _pair_rows(table):
        if line <= above:
            continue
        written = [name for name in cells[:2] if name]
        names = [spellings.setdefault(name_key(name), name) for name in written]
        if names != written:
            note("Names that differ only in case were taken for one site.")
        pair = [numbers.setdefault(name, len(numbers)) for name in names]
        limits.check_count(table.name, len(numbers), "sites", limits.MAX_SITES)
        if len(pair) < 2:
            table.account.rows += 1
        elif len(cells) > 2 and cells[2].lower() in _NO_CONFLICT:
            table.account.rows += 1
            table.account.skip("whose third cell is 0 or false", [line])
        else:
            if any(cells[2:]):
                note("Cells after the pair, such as weights, were ignored: every pair conflicts.")
            add_pair(ends, pair, table, line)
    if size:
        note(f"Line {above} gives the number of sites and of conflicts.")
        first = 0 if "0" in numbers else 1
        numbers |= dict.fromkeys((name for n in range(size) if (name := str(n + first)) not in numbers), 0)
    return list(numbers), ends


def read_graph(table: Table) -> NamedGraph:
    sites, ends = read_dimacs(table) if is_dimacs(table) else _read_pairs(table)
    if not sites:
        raise InputError(f"{table.name}: there are no sites in it.")
    pairs = np.frombuffer(ends, dtype=np.intc).reshape(-1, 2)
    graph = ConflictGraph.from_edges(len(sites), pairs)
    limits.check_count(table.name, len(graph.indices) // 2, "conflicts", limits.MAX_CONFLICTS)
    if repeats := int((pairs[:, 0] != pairs[:, 1]).sum()) - len(graph.indices) // 2:
        table.account.note(f"Merged {counted(repeats, 'row')} that repeated a conflict, either way round.")
    return NamedGraph(sites, graph)
