"""Conflict graphs in the DIMACS format."""

from array import array

from market.errors import InputError
from market.inputs import limits
from market.inputs.tables.table import Table

_IGNORED = ("c", "n", "v", "d", "x")
"""Comments, and the lines that give a node's weight or place."""


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "%", "```"))


def add_pair(ends: array, pair: list[int], table: Table, line: int) -> None:
    ends.extend(pair)
    table.account.rows += 1
    if pair[0] == pair[1]:
        table.account.skip("joining a site to itself", [line])
    # Each conflict may be listed both ways.
    limits.check_count(table.name, len(ends) // 4, "conflicts", limits.MAX_CONFLICTS)


def _fields(cells: list[str]) -> list[str]:
    return " ".join(cells).lower().split()


def is_dimacs(table: Table) -> bool:
    for _, cells in table.records():
        kind, *fields = _fields(cells)
        if kind != "c" and not is_comment(cells):
            return kind == "p" and len(fields) == 3 and fields[1].isdecimal() and not fields[0].isdecimal()
    return False


def read_dimacs(table: Table) -> tuple[list[str], array]:
    size, promised, ends = 0, 0, array("i")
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
            continue
        if not all(1 <= int(number) <= size for number in numbers):
            raise InputError(
                f"{table.name}, line {line}: sites are numbered from 1 to {size}, as the p line says."
            )
        add_pair(ends, [int(number) - 1 for number in numbers], table, line)
    # Files differ in whether the count is of lines or of conflicts listed both ways.
    if table.account.rows < promised and 2 * table.account.rows != promised:
        raise InputError(
            f"{table.name}: the p line promises {promised:,} conflicts but {table.account.rows:,} follow. "
            "The file may be cut short; if not, correct that line."
        )
    table.account.note("Read as a DIMACS conflict graph.")
    return [str(number + 1) for number in range(size)], ends
