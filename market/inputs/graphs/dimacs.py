"""Conflict graphs in the DIMACS format."""

from market.errors import InputError
from market.inputs import limits
from market.inputs.graphs.listing import Listing, NamedGraph, is_comment
from market.inputs.tables.table import Table

_IGNORED = ("c", "n", "v", "d", "x")
"""Comments, and the lines that give a node's weight or place."""


def _fields(cells: list[str]) -> list[str]:
    return " ".join(cells).lower().split()


def is_dimacs(table: Table) -> bool:
    for _, cells in table.records():
        kind, *fields = _fields(cells)
        if kind != "c" and not is_comment(cells):
            return kind == "p" and len(fields) == 3 and fields[1].isdecimal() and not fields[0].isdecimal()
    return False


def read_dimacs(table: Table, listing: Listing) -> NamedGraph:
    listing.refuse_choices("a DIMACS graph")
    size = promised = 0
    for line, cells in table.records():
        kind, *fields = _fields(cells)
        if kind in _IGNORED or is_comment(cells):
            continue
        numbers = fields[1:] if kind == "p" else fields[:2]
        whole = len(numbers) == 2 and all(number.isdecimal() and len(number) < 19 for number in numbers)
        if not whole or kind not in (("e", "a") if size else ("p",)):
            raise InputError(f'{table.name}, line {line}: expected a conflict such as "e 1 2".')
        if kind == "p":
            size, promised = map(int, numbers)
            limits.check_count(table.name, size, "sites", limits.MAX_SITES)
            limits.check_count(table.name, promised // 2, "conflicts", limits.MAX_CONFLICTS)
            for number in range(size):
                listing.site(str(number + 1))
            continue
        if not all(1 <= int(number) <= size for number in numbers):
            raise InputError(
                f"{table.name}, line {line}: sites are numbered from 1 to {size}, as the p line says."
            )
        listing.add_row(int(numbers[0]) - 1, int(numbers[1]) - 1, line)
    account = table.account
    account.note("Read as a DIMACS conflict graph.")
    fewer = f"The p line declares {promised:,} conflicts, but {account.rows:,} follow."
    if account.rows and 2 * account.rows == promised:
        account.note(f"{fewer} Some files count each both ways; if this one does not, it is cut short.")
    elif account.rows < promised:
        account.warn(f"{fewer} The file may be cut short.")
    return listing.graph()
