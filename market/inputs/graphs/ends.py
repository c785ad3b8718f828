"""Which two columns of a table hold the ends of its pairs."""

import re
from dataclasses import dataclass
from itertools import combinations, pairwise

from market.errors import InputError, suggestion
from market.inputs.graphs.listing import PairChoices, is_comment
from market.inputs.tables.header import Record
from market.inputs.tables.table import Table, words

_TWINS = (
    r"(source|src) (target|dst|dest|destination)|from to|u v|i j|first second|left right|interferer victim"
    r"|(source|from|serving|src|s)(\w+) (target|to|neighbou?r|dst|nbr|adjacent|interfering|n)\4"
    r"|(\w+)(from|source) \6(to|target)|(\w\w+)(1 \9(2)|a \9b|i \9j|u \9v)"
)
_NEIGHBOURS = _TWINS + r"|\w+ (neighbou?r(site|cell)?(id)?|conflicts?with|other)"
_OF_AN_END = re.compile(
    r"bsc|rnc|lac$|tac$|fcn|pci|bcch|bsic|freq|channel|lat(itude)?$|lo?n(g|gitude)?$|[xy]$|type|vendor|operator"
    r"|(date|time)$|^(date|time)"
)
_PART = re.compile(r"cell|sector|ci$|port")
_LOOKED_AT = 12
"""Columns."""
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?%?")
_NO_NAME = re.compile(
    r"[{}<>=;\"]|^[-+]?\d+[.,]\d*[1-9]\d*$|\d:\d\d(?![:\w]{4})|^\d{4}-\d\d-\d\d|^\W+$|^\*|:$|.{100}"
)


@dataclass(frozen=True)
class Ends:
    columns: tuple[int, int]
    above: int
    """The last line that is no data."""
    titles: list[str]
    """The header, if there is one."""
    vouched: bool
    """Whether the user or the header has said that these are pairs."""

    def title(self, column: int) -> str:
        return (self.titles[column : column + 1] or [""])[0] or str(column + 1)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_name(cell: str) -> bool:
    return not _NO_NAME.search(cell)


def cell_of(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def first_rows(table: Table, above: int = -1) -> list[Record]:
    return [(line, cells) for line, cells in table.head if line > above and not is_comment(cells)]


def _merit(table: Table, ends: Ends) -> tuple[bool, bool, int]:
    """A list of neighbours may give each end's controller, station, sector and position."""
    title = "".join(words(ends.title(ends.columns[0])))
    one, other = ({cell_of(cells, n) for _, cells in first_rows(table, ends.above)} for n in ends.columns)
    plain = not _OF_AN_END.search(title) and all(map(is_name, one | other))
    return plain, plain and not _PART.search(title), len(one | other) * bool(one & other)


def headed_ends(table: Table) -> Ends | None:
    """By a header that names two ends, such as source,target."""

    def shape(cell: str) -> str:
        return re.sub(r"\d+", "0", cell.casefold())

    for line, cells in table.head[:30]:
        titles = ["".join(words(cell)) for cell in cells[:_LOOKED_AT]]
        columns = range(len(titles))
        named = [
            (a, b)
            for pattern, pairs in ((_NEIGHBOURS, pairwise(columns)), (_TWINS, combinations(columns, 2)))
            for a, b in pairs
            if any(re.fullmatch(pattern, f"{titles[i]} {titles[j]}") for i, j in ((a, b), (b, a)))
        ]
        # "site1,site2" is a conflict if sites of such names are in other rows.
        others = (row[:_LOOKED_AT] for n, row in table.head if named and n != line)
        rest = {shape(cell) for row in others for cell in row}
        found = [
            Ends(pair, line, cells, True) for pair in named if rest.isdisjoint(shape(cells[n]) for n in pair)
        ]
        if found:
            return max(found, key=lambda ends: _merit(table, ends))
    return None


def _below_any_header(table: Table, columns: tuple[int, int], *, vouched: bool) -> Ends:
    """A header that names no ends shows itself by words above numbers."""
    rows = first_rows(table)
    first, _ = columns
    if len(rows) > 1 and all(cell_of(cells, first).isdecimal() for _, cells in rows[len(rows) // 2 :]):
        start = next(n for n, (_, cells) in enumerate(rows) if cell_of(cells, first).isdecimal())
        return Ends(columns, rows[start][0] - 1, rows[start - 1][1] if start else [], vouched)
    full = [(line, cells) for line, cells in rows if all(cell_of(cells, column) for column in columns)]
    if len(full) > 1:
        (line, top), below = full[0], [cells for _, cells in full[1:]]
        numbers = any(
            title and not is_number(title) and all(is_number(cell_of(cells, n)) for cells in below)
            for n, title in enumerate(top)
        )
        figures = [[bool(re.search(r"\d", cells[n])) for n in columns] for cells in (top, *below)]
        new = {top[n] for n in columns}.isdisjoint(cells[n] for cells in below for n in columns)
        if new and (numbers or (len(below) > 2 and not any(figures[0]) and all(map(all, figures[1:])))):
            return Ends(columns, line, top, vouched)
    return Ends(columns, -1, [], vouched)


def sharing_columns(table: Table) -> list[tuple[int, int]]:
    """The pairs of columns that hold the same names, as the two ends of a graph's pairs do."""
    rows = [cells for _, cells in first_rows(table)]
    names = [{cell_of(cells, n) for cells in rows} - {""} for n in range(_LOOKED_AT)]
    fit = [n for n, found in enumerate(names) if len(found) > 1 and all(map(is_name, found))]
    return [
        (a, b)
        for a, b in combinations(fit, 2)
        if len(names[a] & names[b]) >= max(2, min(len(names[a]), len(names[b])) / 4)
    ]


def is_sparse(rows: list[list[str]], a: int, b: int) -> bool:
    """Hours beside cell numbers overlap too, but come in every combination, and again and again."""
    pairs = {(cell_of(cells, a), cell_of(cells, b)) for cells in rows}
    one, other = map(set, zip(*pairs, strict=True))
    sparse = 0.9 * len(rows) <= len(pairs) and sum(x == y for x, y in pairs) < len(one & other) / 2
    return sparse and len(one & other) >= len(one | other) / 3


def _by_content(table: Table) -> tuple[int, int]:
    """The first two columns, unless they share no names and two others do."""
    rows = [cells for _, cells in first_rows(table) if len(cells) > 1]
    sharing = sharing_columns(table)
    if table.delimiter == " " or not sharing or {c[0] for c in rows} & {c[1] for c in rows} - {""}:
        return 0, 1
    worded = [pair for pair in sharing if not all(is_number(cell_of(cells, pair[0])) for cells in rows[1:])]
    if len(worded) == 1:
        return worded[0]
    for a, b in sharing:
        if is_sparse(rows, a, b):
            raise InputError(
                f"{table.name}: its first two columns share no names, but columns {a + 1} and {b + 1} do. If "
                f"those are the pairs, set {table.options.setting('pair_columns')} to {a + 1},{b + 1}."
            )
    return 0, 1


def column_named(table: Table, titles: list[str], name: str, key: str) -> int:
    plain = ["".join(words(title)) for title in titles]
    for spellings, wanted in ((titles, name), (plain, "".join(words(name)))):
        if spellings.count(wanted) == 1:
            return spellings.index(wanted)
    if name.isdecimal() and 1 <= int(name) <= max(len(cells) for _, cells in table.head):
        return int(name) - 1
    hint = suggestion(name, [repr(title)[1:-1] for title in titles]) if titles else "Give its number, from 1."
    raise InputError(
        f"{table.name}: {name!r}, given as {table.options.setting(key)}, is not a column. {hint}"
    )


def _chosen(table: Table, given: str) -> Ends:
    names = [name.strip() for name in given.split(",")]
    if len(names) != 2 or names[0] == names[1]:
        raise InputError(
            f"{table.options.setting('pair_columns')} takes two columns, such as SCELL,NCELL or 2,3."
        )
    wanted = {words(name) for name in names if not name.isdecimal()}
    # The header is the row that has the most of the names.
    line, titles = max(table.head[:30], key=lambda row: (len(wanted & set(map(words, row[1]))), len(row[1])))
    one, other = (column_named(table, titles if wanted else [], name, "pair_columns") for name in names)
    if wanted:
        return Ends((one, other), line, titles, vouched=True)
    if headed := headed_ends(table):
        return Ends((one, other), headed.above, headed.titles, vouched=True)
    return _below_any_header(table, (one, other), vouched=True)


def find_ends(table: Table, choices: PairChoices) -> Ends:
    if choices.columns:
        return _chosen(table, choices.columns)
    return headed_ends(table) or _below_any_header(table, _by_content(table), vouched=False)
