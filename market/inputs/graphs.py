"""Conflict graphs given directly: DIMACS, or a list of pairs."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from market.auction.graph import ConflictGraph
from market.errors import InputError
from market.inputs import limits
from market.inputs.header import Record
from market.inputs.reading import counted
from market.inputs.table import HEAD, Table, words

_ENDS = re.compile(
    r"(source|src) (target|dst|dest|destination)|from to|u v|i j|first second|left right|interferer victim"
    r"|(source|from)(\w+) (target|to)\4|(\w+)(from|source) \6(to|target)"
    r"|(site|node|buyer|bs|id|cell|station|vertex)(id)?(1|a|i|u)? "
    r"(\9(id)?(2|b|j|v)|neighbou?r(\9)?(id)?|conflicts?(with)?|other)"
)
_NO_CONFLICT = ("0", "0.0", "false", "no")


@dataclass(frozen=True)
class NamedGraph:
    sites: list[str]
    graph: ConflictGraph


def _dimacs_fields(cells: list[str]) -> list[str]:
    return " ".join(cells).lower().split()


def _is_dimacs(table: Table) -> bool:
    for _, cells in table.records():
        fields = _dimacs_fields(cells)
        if fields[0] != "c" and not fields[0].startswith(("#", "%")):
            return (
                fields[0] == "p" and len(fields) == 4 and fields[2].isdecimal() and not fields[1].isdecimal()
            )
    return False


def _header(table: Table) -> tuple[int, int] | None:
    """The line that names the two ends, and the column of the first."""
    for line, cells in table.head[:30]:
        titles = ["".join(words(cell)) for cell in cells[:10]]
        for column in range(len(titles) - 1):
            if _ENDS.fullmatch(f"{titles[column]} {titles[column + 1]}"):
                return line, column
    return None


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "%"))


def looks_like_graph(table: Table) -> bool:
    """Says so itself, or has two columns of names that the rows share."""
    if _is_dimacs(table) or _header(table) or table.head[0][1][0].startswith("%%MatrixMarket"):
        return True
    rows = [[cell for cell in cells if cell] for _, cells in table.head if not _is_comment(cells)]
    pairs = [cells[:2] for cells in rows if 2 <= len(cells) <= 3 or "{" in "".join(cells[2:3])]
    if (
        not pairs
        or len(pairs) < len(rows) / 2
        or any(re.search(r"\d[.,]\d", "".join(pair)) for pair in pairs)
    ):
        return False
    first, second = zip(*pairs, strict=True)
    # Whole coordinates hardly ever recur, whereas a graph's sites do.
    if len(pairs) > 10 and len({*first, *second}) > 1.5 * len(pairs):
        return False
    return not table.has_header or not set(first).isdisjoint(second)


def _read_dimacs(table: Table) -> tuple[list[str], array]:
    size, promised, ends = 0, 0, array("i")
    for line, cells in table.records():
        kind, *fields = _dimacs_fields(cells)
        if kind in ("c", "n", "v", "d", "x") or _is_comment(cells):
            continue
        numbers = fields[1:] if kind == "p" else fields[:2]
        whole = len(numbers) == 2 and all(number.isdecimal() and len(number) < 19 for number in numbers)
        if not whole or kind not in (("e", "a") if size else ("p",)):
            raise InputError(f'{table.name}, line {line}: expected a conflict such as "e 1 2".')
        if kind == "p":
            size, promised = map(int, numbers)
            limits.check_count(table.name, size, "sites", limits.MAX_SITES)
            limits.check_count(table.name, promised // 2, "conflicts", limits.MAX_CONFLICTS)
            continue
        if not all(1 <= int(number) <= size for number in numbers):
            raise InputError(
                f"{table.name}, line {line}: sites are numbered from 1 to {size}, as the p line says."
            )
        ends.extend(int(number) - 1 for number in numbers)
        _count_pair(table, line, ends)
    # Files differ in whether the count is of lines or of conflicts listed both ways.
    if table.account.rows < promised and 2 * table.account.rows != promised:
        raise InputError(
            f"{table.name}: the p line promises {promised:,} conflicts but {table.account.rows:,} follow. "
            "The file may be cut short; if not, correct that line."
        )
    table.account.note("Read as a DIMACS conflict graph.")
    return [str(number + 1) for number in range(size)], ends


def _count_pair(table: Table, line: int, ends: array) -> None:
    table.account.rows += 1
    if ends[-1] == ends[-2]:
        table.account.skip("joining a site to itself", [line])
    limits.check_count(table.name, len(ends) // 4, "conflicts", limits.MAX_CONFLICTS)


def _pair_rows(table: Table) -> Iterator[Record]:
    above, column = _header(table) or (0, 0)
    rows = [record for record in table.head if not _is_comment(record[1])]
    if not above and len(rows) > 1 and all(cells[0].isdecimal() for _, cells in rows[len(rows) // 2 :]):
        # Words above numbered sites are a title or a header.
        above = next(line for line, cells in rows if cells[0].isdecimal()) - 1
    elif not above and rows:
        table.account.note("No header such as source,target was found, so the first row is a conflict too.")
    for line, cells in table.records():
        if line > above and not _is_comment(cells):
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
    for line, cells in _pair_rows(table):
        if line <= above:
            continue
        pair = [numbers.setdefault(name, len(numbers)) for name in cells[:2] if name]
        limits.check_count(table.name, len(numbers), "sites", limits.MAX_SITES)
        if len(pair) < 2:
            table.account.rows += 1
        elif len(cells) > 2 and cells[2].lower() in _NO_CONFLICT:
            table.account.rows += 1
            table.account.skip("whose third cell is 0 or false", [line])
        else:
            if any(cells[2:]):
                note("Cells after the pair, such as weights, were ignored: every pair conflicts.")
            ends.extend(pair)
            _count_pair(table, line, ends)
    if size:
        note(f"Line {above} gives the number of sites and of conflicts.")
        first = 0 if "0" in numbers else 1
        numbers |= dict.fromkeys((name for n in range(size) if (name := str(n + first)) not in numbers), 0)
    return list(numbers), ends


def read_graph(table: Table) -> NamedGraph:
    sites, ends = _read_dimacs(table) if _is_dimacs(table) else _read_pairs(table)
    if not sites:
        raise InputError(f"{table.name}: there are no sites in it.")
    pairs = np.frombuffer(ends, dtype=np.intc).reshape(-1, 2)
    graph = ConflictGraph.from_edges(len(sites), pairs)
    limits.check_count(table.name, len(graph.indices) // 2, "conflicts", limits.MAX_CONFLICTS)
    if repeats := int((pairs[:, 0] != pairs[:, 1]).sum()) - len(graph.indices) // 2:
        table.account.note(f"Merged {counted(repeats, 'row')} that repeated a conflict, either way round.")
    return NamedGraph(sites, graph)
