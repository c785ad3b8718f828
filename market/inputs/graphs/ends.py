"""Which two columns of a table hold the ends of its pairs, and whether it is a list of pairs at all."""

import re
from dataclasses import dataclass
from itertools import combinations, pairwise

from market.errors import InputError, suggestion
from market.inputs.account import listed
from market.inputs.graphs.listing import PairChoices, is_comment
from market.inputs.tables.header import Record
from market.inputs.tables.table import Table, vocabulary, words

_TWINS = (
    r"(source|src) (target|dst|dest|destination)|from to|u v|i j|first second|left right|interferer victim"
    r"|(source|from|serving|src|s)(\w+) (target|to|neighbou?r|dst|nbr|adjacent|interfering|n)\4"
    r"|(\w+)(from|source) \6(to|target)|(\w\w+)(1 \9(2)|a \9b|i \9j|u \9v)"
)
_NEIGHBOURS = _TWINS + r"|\w+ (neighbou?r(site|cell)?(id)?|conflicts?with|other)"
_NO_END = vocabulary("time timestamp date day hour lat latitude lon lng longitude traffic load users count")
_LOOKED_AT = 12
"""Columns."""
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?%?")
_NO_NAME = re.compile(
    r"[{}<>=;\"]|^[-+]?\d+[.,]\d*[1-9]\d*$|\d:\d\d(?![:\w]{4})|^\d{4}-\d\d-\d\d|^\W+$|.{100}"
)
_ASIDE = re.compile(r"(?i)[<>=]+|[a-z]|true|false|yes|no|nan?|-?inf|dbm?")
"""What may stand beside a pair and its numbers, in a file that is divided by spaces."""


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


def _rows(table: Table, above: int = -1) -> list[Record]:
    return [(line, cells) for line, cells in table.head if line > above and not is_comment(cells)]


def _headed(table: Table) -> Ends | None:
    """By a header that names two ends, such as source,target."""

    def shape(cell: str) -> str:
        return re.sub(r"\d+", "0", cell.casefold())

    for line, cells in table.head[:30]:
        titles = ["".join(words(cell)) for cell in cells[:_LOOKED_AT]]
        columns = range(len(titles))
        for pattern, pairs in ((_NEIGHBOURS, pairwise(columns)), (_TWINS, combinations(columns, 2))):
            for a, b in pairs:
                if any(re.fullmatch(pattern, f"{titles[i]} {titles[j]}") for i, j in ((a, b), (b, a))):
                    # "site1,site2" is a conflict if sites of such names are in other rows.
                    rest = {shape(cell) for n, row in table.head if n != line for cell in row[:_LOOKED_AT]}
                    if rest.isdisjoint((shape(cells[a]), shape(cells[b]))):
                        return Ends((a, b), line, cells, vouched=True)
    return None


def _below_any_header(table: Table, columns: tuple[int, int], *, vouched: bool) -> Ends:
    """A header that names no ends shows itself by words above numbers."""
    rows = _rows(table)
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


def _sharing(table: Table) -> list[tuple[int, int]]:
    """The pairs of columns that hold the same names, as the two ends of a graph's pairs do."""
    rows = [cells for _, cells in _rows(table)]
    names = [{cell_of(cells, n) for cells in rows} - {""} for n in range(_LOOKED_AT)]
    fit = [n for n, found in enumerate(names) if len(found) > 1 and all(map(is_name, found))]
    return [
        (a, b)
        for a, b in combinations(fit, 2)
        if len(names[a] & names[b]) >= max(2, min(len(names[a]), len(names[b])) / 4)
    ]


def _by_content(table: Table) -> tuple[int, int]:
    """The first two columns, unless they share no names and two others do."""
    rows = [cells for _, cells in _rows(table) if len(cells) > 1]
    sharing = _sharing(table)
    if table.delimiter == " " or not sharing or {c[0] for c in rows} & {c[1] for c in rows} - {""}:
        return 0, 1
    worded = [pair for pair in sharing if not all(is_number(cell_of(cells, pair[0])) for cells in rows[1:])]
    if len(worded) == 1:
        return worded[0]
    for a, b in sharing:
        pairs = {(cell_of(cells, a), cell_of(cells, b)) for cells in rows}
        one, other = map(set, zip(*pairs, strict=True))
        # Hours beside cell numbers overlap too, but come in every combination, and again and again.
        sparse = 0.9 * len(rows) <= len(pairs) and sum(x == y for x, y in pairs) < len(one & other) / 2
        if sparse and len(one & other) >= len(one | other) / 3:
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
    if headed := _headed(table):
        return Ends((one, other), headed.above, headed.titles, vouched=True)
    return _below_any_header(table, (one, other), vouched=True)


def find_ends(table: Table, choices: PairChoices) -> Ends:
    if choices.columns:
        return _chosen(table, choices.columns)
    return _headed(table) or _below_any_header(table, _by_content(table), vouched=False)


def shares_names(table: Table) -> bool:
    """Whether the two ends hold much the same names, and no header says that they are different things."""
    ends = find_ends(table, PairChoices())
    one, other = (set(words(ends.title(column))) for column in ends.columns)
    return ends.columns in _sharing(table) and (not ends.titles or bool(one & other))


def looks_like_pairs(table: Table) -> bool:
    """Says so itself, or has two columns of names that the rows share."""
    if _headed(table) or table.head[0][1][0].startswith("%%MatrixMarket"):
        return True
    rows = [[cell for cell in cells if cell] for _, cells in _rows(table)]
    pairs = [cells[:2] for cells in rows if 2 <= len(cells) <= 3 or re.search("^[{<>=]", "".join(cells[2:3]))]
    if len(pairs) < max(1, len(rows) / 2) or any(re.search(r'\d[.,]\d|["{]', "".join(p)) for p in pairs):
        return False
    first, second = zip(*pairs, strict=True)
    numbered = [all(map(str.isdecimal, pair)) for pair in pairs]
    if all(numbered):
        # Whole coordinates hardly ever recur, whereas a graph's sites do.
        return len(pairs) <= 10 or len({*first, *second}) <= 1.5 * len(pairs)
    # Numbers below a header that does not name two ends could be anything.
    return not numbered[-1] and not set(first).isdisjoint(second)


def not_pairs(table: Table, line: int | None, cause: str) -> InputError:
    place = table.name if line is None else f"{table.name}, line {line}"
    return InputError(
        f"{place}: this is not a list of pairs, since {cause}. Write each conflict as a row of two sites, "
        "below the header source,target."
    )


def check_row(table: Table, ends: Ends, line: int, cells: list[str]) -> None:
    """Nothing but a row's own look says that it is a pair, where no header does."""
    if odd := [name for n in ends.columns if (name := cell_of(cells, n)) and not is_name(name)]:
        raise not_pairs(table, line, f"{listed(odd[:1])} is no name for a site")
    rest = [cell for cell in cells[2:] if cell] if table.delimiter == " " else []
    if (
        rest
        and not rest[0].startswith(("{", "#"))
        and not all(is_number(c) or _ASIDE.fullmatch(c) for c in rest)
    ):
        raise not_pairs(table, line, f"{listed([' '.join(cells)])} has more than two names")


def check_shape(table: Table, ends: Ends) -> None:
    """In a matrix or in lists of neighbours, the first two cells of a row are not all of its conflicts."""
    one, other = ends.columns
    rows = [[cell for cell in cells[one:] if cell] for _, cells in _rows(table, ends.above)]
    names = {cell for cells in rows for cell in cells[:2]}
    longer = [cells for cells in rows if len(cells) > 2]
    ragged = 0 < len(longer) < len(rows) and all(cells[2] in names for cells in longer)
    # With or without names, a matrix is square and has only 0 or 1 after its first row and column.
    square = len(rows) > 2 and len(rows[-1]) == len(rows)
    matrix = square and {cell for cells in rows[1:] for cell in cells[1:]} <= {"0", "1"}
    lists = any(re.search("[;|,]", cells[1]) for cells in rows if len(cells) > 1)
    if other == one + 1 and (ragged or matrix or lists):
        raise not_pairs(table, None, "it looks like a matrix or lists of neighbours")
    if ends.vouched or one:
        return
    pairs = [cells for cells in rows if len(cells) > 1]
    first, second = ({cells[n] for cells in pairs} for n in (0, 1))
    wide = [cells for cells in longer if len(cells) > 4 and not re.search("[{<>=#]", "".join(cells[2:4]))]
    further = {cell for cells in wide for cell in cells[2:]}
    if wide and (first.isdisjoint(second) or 2 * len(further & names) >= len(further) or len(further) == 1):
        raise not_pairs(
            table, None, "it looks like a matrix, lists of neighbours or a table of something else"
        )
    if odd := [title for title in ends.titles[:2] if _NO_END.issuperset(words(title) or ["?"])]:
        raise not_pairs(table, None, f"{listed(odd[:1])} is no column of sites")
    if not pairs:
        raise not_pairs(table, None, "no row has two cells")
    if first.isdisjoint(second) and len(pairs) > 1:
        if all(map(is_number, first)) != all(map(is_number, second)) or len(pairs) > 10:
            raise not_pairs(table, None, "its first two columns share no names")
        table.account.warn("No name is in both columns. Check that the rows are pairs of sites.")
