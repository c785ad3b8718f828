"""The ids that vendors pack into one cell, each as a column of its own."""

import re
from collections.abc import Callable
from itertools import islice

from market.inputs.labels import Label
from market.inputs.tables.table import words

CELLS_PER_STATION = 256
"""LTE numbers a cell as its eNodeB's number times this, plus its sector."""
_MOST_PARTS, _TRIED = 12, 20
_NETWORK = re.compile(r"[2-7]\d\d([-_:. ])\d{1,3}\1(\d+)(?:\1(\d+))?")

Parts = dict[str, str]


def _assignments(cell: str, title: str) -> Parts:
    """As in "eNodeB Name=AA, Local Cell ID=1"."""
    return {key.strip(): text.strip() for key, text in re.findall(r"([^,;:=/]+)=([^,;]+)", cell[:500])}


def _path(cell: str, title: str) -> Parts:
    """As in "PLMN-PLMN/MRBTS-7012/LNCEL-1"."""
    steps = [re.fullmatch(r"([A-Z]+)-(\w+)", step) for step in cell.split("/")]
    return {step[1]: step[2] for step in steps if step} if len(steps) > 1 and all(steps) else {}


def _bracketed(cell: str, title: str) -> Parts:
    """As in "Harbour(7012)"."""
    found = re.fullmatch(r"([^()]*[^()\s]) ?\((\d+)\)", cell)
    return {f"{title} (name)": found[1], f"{title} (number)": found[2]} if found else {}


def _global_id(cell: str, title: str) -> Parts:
    """As in "262-01-7012-1": a country, a network, and an eNodeB and its sector or an area and a cell."""
    if not (found := _NETWORK.fullmatch(cell)) or len(cell) > 30:
        return {}
    if found[3] is None:
        return {"ECI": found[2]} | _lte_number(found[2], "ECI")
    first, second = int(found[2]), int(found[3])
    # An area's code has 16 bits, and a sector's number 8.
    if first >= 2**16 or _names_lte(title) or (second < CELLS_PER_STATION and first >= 10_000):
        return {"eNodeB": found[2], "sector": found[3], "ECI": str(first * CELLS_PER_STATION + second)}
    return {"LAC": found[2], "CI": found[3]}


def _lte_number(cell: str, title: str) -> Parts:
    """Only a title shows that a number is an LTE cell's. Any other, so divided, would lump stations."""
    digits = cell.removesuffix(".0")
    fits = digits.isdecimal() and 3 <= len(digits) <= 9 and _names_lte(title)
    return {"eNodeB": str(int(digits) // CELLS_PER_STATION)} if fits else {}


def _names_lte(title: str) -> bool:
    return not {"eci", "ecgi"}.isdisjoint(words(title))


def _parts_of(label: Label, unpack: Callable[[str, str], Parts]) -> list[Label]:
    if not any(unpack(cell, label.title) for cell in islice(filter(None, label.cells), _TRIED)):
        return []
    parts = {cell: unpack(cell, label.title) for cell in dict.fromkeys(label.cells)}
    titles = dict.fromkeys(title for found in parts.values() for title in found)
    return [
        Label(title, [parts[cell].get(title, "") for cell in label.cells], within=label.title)
        for title in islice(titles, _MOST_PARTS)
    ]


def with_parts(labels: list[Label]) -> list[Label]:
    """A part that only repeats a column is left out."""
    found = list(labels)
    for label in labels:
        for unpack in (_assignments, _path, _bracketed, _global_id, _lte_number):
            for part in _parts_of(label, unpack):
                if not any(part.cells == known.cells for known in found):
                    found.append(part)
    return found
