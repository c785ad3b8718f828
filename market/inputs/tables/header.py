"""Where a table starts below any title, and whether its first row is a header."""

import re
from statistics import median_low

Record = tuple[int, list[str]]
"""A row's line number and its cells."""
NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: ord(" "), 0x66B: ord(".")}
NARROW |= {zero + digit: ord("0") + digit for zero in (0x660, 0x6F0) for digit in range(10)}
"""From full-width signs and Arabic digits to ASCII."""


def _shape(cell: str) -> str:
    cell = cell.translate(NARROW)
    if re.fullmatch(r"\d\d?\.\d\d?\.\d{2,4}", cell):
        return "figures"
    if re.fullmatch(r"[-+−]?[\d.,]*\d([eE][-+]?\d+)?", cell):
        return "number"
    return "figures" if re.match(r"[-+−(\[{]?\d(?!G)|POINT ?\(", cell) else "text"


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _all_text(cells: list[str]) -> bool:
    return all(_shape(cell) == "text" for cell in cells)


def _alike(first: list[str], second: list[str]) -> bool:
    """Whether both are rows of data, with numbers in the same places."""
    shapes = [
        (_shape(one), _shape(other)) for one, other in zip(first, second, strict=False) if one and other
    ]
    return any(one == other != "text" for one, other in shapes) and not any(
        one != other and "number" in (one, other) for one, other in shapes
    )


def _counts_up(cells: list[str]) -> bool:
    """Whether a row ends in a long run such as 0, 1, 2, …, which heads hours and is hardly ever data."""
    last = [int(cell) for cell in cells[-12:] if cell.isdecimal() and len(cell) < 10]
    return len(last) == 12 and last == list(range(last[0], last[0] + 12))


def find_header(head: list[Record]) -> tuple[int, bool]:
    """Where the table starts among the first rows, below any title, and whether it starts with a header."""
    rows = [cells for _, cells in head]
    usual = median_low(_filled(cells) for cells in rows[len(rows) // 2 :])
    # A pivot table, or a table with an index, leaves its first header empty.
    start = next(number for number, cells in enumerate(rows) if _filled(cells) + (not cells[0]) >= usual)
    while start + 2 < len(rows):
        cells, below = rows[start : start + 2]
        apart = head[start + 1][0] > head[start][0] + 1 or cells[0].startswith("#") or not _all_text(cells)
        if not (apart and _all_text(below) and _filled(below) >= usual and not _all_text(rows[start + 2])):
            break
        start += 1
    dated = sum(_shape(cell) == "figures" for cell in rows[start])
    if start + 1 == len(rows):
        return start, not dated and all(_shape(cell) != "number" for cell in rows[start])
    first, second = rows[start : start + 2]
    if (
        not _alike(first, second)
        or _counts_up(first)
        or (_shape(first[0]), _shape(second[0])) == ("text", "figures")
    ):
        return start, True
    # What looks like data may have a header with gaps, or sparse rows of data, above it.
    for above in range(start - 1, -1, -1):
        if _all_text(rows[above]) and _filled(rows[above]) > max(1, usual / 2):
            return above, True
    return next(number for number in range(start + 1) if _alike(rows[number], second)), False
