"""Whether a table is a list of pairs at all. Almost any two columns could be read as one."""

import re
from itertools import pairwise

import numpy as np

from market.auction.graph import Indices
from market.errors import InputError
from market.inputs.account import listed
from market.inputs.graphs.ends import (
    Ends,
    cell_of,
    find_ends,
    first_rows,
    headed_ends,
    is_name,
    is_number,
    is_sparse,
    sharing_columns,
)
from market.inputs.graphs.listing import PairChoices
from market.inputs.tables.table import HEAD, Table, vocabulary, words

_NO_END = vocabulary("time timestamp date day hour lat latitude lon lng longitude traffic load users count")
_FEW_ROWS = 8
_READING = re.compile(r"-?(0[.,]\d+|\d+[.,]\d{4,})")
_ASIDE = re.compile(r"(?i)[<>=]+|[a-z]|true|false|yes|no|nan?|-?inf|dbm?")
"""What may stand beside a pair and its numbers, in a file that is divided by spaces."""


def shares_names(table: Table) -> bool:
    """Whether the two ends hold much the same names, and no header says that they are different things."""
    ends = find_ends(table, PairChoices())
    one, other = (set(words(ends.title(column))) for column in ends.columns)
    return ends.columns in sharing_columns(table) and (not ends.titles or bool(one & other))


def names_shared_ends(table: Table) -> bool:
    """A site list may have an address1 and an address2, but they do not hold the same names."""
    ends = headed_ends(table)
    return ends is not None and ends.columns in sharing_columns(table)


def holds_pairs(table: Table) -> bool:
    """By its header, or by two columns of names that the rows pair off in ever new ways."""
    rows = [cells for _, cells in first_rows(table)]
    return names_shared_ends(table) or any(
        is_sparse(rows, a, b) and not is_number(cell_of(rows[-1], a)) for a, b in sharing_columns(table)
    )


def pairs_off_names(table: Table) -> bool:
    """Whether a header names two ends, and they hold names. Counter1 and Counter2 may hold readings."""
    if (ends := headed_ends(table)) is None:
        return False
    pairs = [[cell_of(cells, n) for n in ends.columns] for _, cells in first_rows(table, ends.above)]
    numbered = all(ends.title(column)[-1:].isdecimal() for column in ends.columns)
    return not numbered or (
        ends.columns in sharing_columns(table)
        and 2 * sum(one != other for one, other in pairs) > len(pairs)
        and not any(_READING.fullmatch(cell) for pair in pairs for cell in pair)
    )


def check_names(table: Table, names: list[str]) -> None:
    if 2 * len(readings := list(filter(_READING.fullmatch, names))) > len(names):
        raise InputError(
            f"{table.name}: no position was found, and {listed(readings, 2)} look like readings and not like "
            f"the sites of a conflict graph. If they are sites, set {table.options.setting('kind')} to graph."
        )


def looks_like_pairs(table: Table) -> bool:
    """Says so itself, or has two columns of names that the rows share."""
    if headed_ends(table) or table.head[0][1][0].startswith("%%MatrixMarket"):
        return True
    rows = [[cell for cell in cells if cell] for _, cells in first_rows(table)]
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


def check_not_numbered(table: Table, rows: list[list[str]]) -> None:
    """A first column that counts the rows starts a table of something else, unless it is a tree's."""
    numbers = [int(cells[0]) for cells in rows if cells[0].isdecimal() and len(cells[0]) < 10]
    if len(numbers) < max(_FEW_ROWS, len(rows)) or any(b != a + 1 for a, b in pairwise(numbers)):
        return
    further = (1, 2) in sharing_columns(table)
    parents = {cells[1] for cells in rows}
    roots = parents - {cells[0] for cells in rows}
    # A tree has one root. A ring has none, but as many parents as rows.
    no_tree = len(table.head) < HEAD and (len(roots) > 1 or (not roots and len(parents) <= len(rows) / 2))
    if further or no_tree or any(cells[0] == cells[1] for cells in rows):
        error = not_pairs(table, None, "its first column counts the rows")
        ends = f" If the pairs are columns 2 and 3, set {table.options.setting('pair_columns')} to 2,3."
        raise InputError(f"{error}{ends * (further and is_sparse(rows, 1, 2))}")


def check_not_crossed(table: Table, pairs: Indices) -> None:
    """Cells beside hours come in every combination, even with their own number."""
    first, second = map(np.unique, pairs.T)
    crossed = (
        len(pairs) >= max(_FEW_ROWS, 0.9 * len(first) * len(second)) and min(len(first), len(second)) > 1
    )
    if crossed and (pairs[:, 0] == pairs[:, 1]).any() and not np.array_equal(first, second):
        raise not_pairs(table, None, "each value of its first column comes with each of its second")


def check_shape(table: Table, ends: Ends) -> None:
    """In a matrix or in lists of neighbours, the first two cells of a row are not all of its conflicts."""
    one, other = ends.columns
    # Below a header that names the ends, what follows a lone site is a remark and no neighbour.
    rows = [
        [cell for cell in cells[one : other if ends.vouched and not cell_of(cells, other) else None] if cell]
        for _, cells in first_rows(table, ends.above)
    ]
    names = {cell for cells in rows for cell in cells[:2]}
    longer = [cells for cells in rows if len(cells) > 2]
    ragged = 0 < len(longer) < len(rows) and all(cells[2] in names for cells in longer)
    # With or without names, a matrix is square and has only 0 or 1 after its first row and column.
    square = len(rows) > 2 and len(rows[-1]) == len(rows)
    matrix = square and {cell for cells in rows[1:] for cell in cells[1:]} <= {"0", "1"}
    matrix |= square and rows == [list(column) for column in zip(*rows, strict=False)]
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
    check_not_numbered(table, pairs)
    if first.isdisjoint(second) and len(pairs) > 1:
        worded = any(len(name) > 2 and not re.search(r"\d", name) for name in first | second)
        if all(map(is_number, first)) != all(map(is_number, second)) or len(pairs) > 10 or worded:
            raise not_pairs(table, None, "its first two columns share no names")
        table.account.warn("No name is in both columns. Check that the rows are pairs of sites.")
