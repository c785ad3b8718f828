"""The operators of a shared mast, named in one cell. The marks between them occur within names too."""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

_SURE = r" ?[;|] ?"
_MARKS = (r" ?, ?", r" ?/ ?", r" \+ ", r"\+", " & ", " and ", "&")
"""From the one that binds least: "2&2, Mobira" is two operators."""
_ANY_MARK = r" ?[;|,/+&] ?| and "
_LEGAL_FORM = re.compile(
    r"(inc|llc|llp|lp|ltd|ltda|limited|plc|corp|co|company|sa|sas|sau|sl|spa|srl|gmbh|ag|kg|ohg|bv|nv|ab|as|oy"
    r"|sro|spzoo|sadecv|cokg|coohg|coltd|pty|ptyltd|sons?)"
)
_ROUNDS = 3
_FEW = 30
"""Among more names than this, some recur by chance, as do the surnames and towns of a list of licensees."""


def _pieces(name: str, mark: str) -> list[str]:
    """Cut at a mark, but not before the "Inc." of "Blue, Inc."."""
    ends = [(0, 0), *(found.span() for found in re.finditer(mark, name)), (len(name), len(name))]
    pieces: list[tuple[int, int]] = []
    for (_, start), (end, _) in pairwise(ends):
        if pieces and _LEGAL_FORM.fullmatch(re.sub(r"\W", "", name[start:end].casefold())):
            pieces[-1] = pieces[-1][0], end
        elif start < end:
            pieces.append((start, end))
    return [name[start:end] for start, end in pieces]


def plain_sharers(name: str, known: set[str]) -> list[str]:
    """The operators in "EE; O2". Other marks divide only operators that are all `known` to stand alone."""
    parts = re.split(_ANY_MARK, name)
    if not all(part.casefold() in known for part in parts):
        parts = re.split(_SURE, name)
    return [part for part in parts if part] or [name]


class Sharing:
    """What a column's cells show about its operators, and about the marks that divide them."""

    def __init__(self, cells: Iterable[str]) -> None:
        self.alone = {cell.casefold() for cell in cells}
        self._known = {part for cell in self.alone for part in plain_sharers(cell, self.alone)}
        names = {name for cell in self.alone for name in re.split(_SURE, cell)}
        lists = {mark: [cut for name in names if len(cut := _pieces(name, mark)) > 1] for mark in _MARKS}
        for mark in _MARKS[:4]:
            self._known |= self._in_changing_company(lists[mark])
        self._marks = [m for m in _MARKS if any(map(self._known.issuperset, lists[m]))]
        for _ in range(_ROUNDS):
            self._known |= {part for cell in self._known for part in self._divided(cell)}

    def _in_changing_company(self, lists: list[list[str]]) -> set[str]:
        """Those never alone that stand beside two operators, or first in one list and later in another."""
        if len({piece for pieces in lists for piece in pieces}) > _FEW:
            return set()
        beside = defaultdict[str, set[str]](set)
        for pieces in lists:
            operators = self._known.intersection(pieces)
            for piece in pieces:
                beside[piece] |= operators
        first, later = {pieces[0] for pieces in lists}, {piece for pieces in lists for piece in pieces[1:]}
        moving = first & later
        company = {piece for pieces in lists if not moving.isdisjoint(pieces) for piece in pieces}
        return company | {piece for piece, operators in beside.items() if len(operators) > 1}

    def _has_operator(self, pieces: list[str]) -> bool:
        return len(pieces) > 1 and any(piece.casefold() in self._known for piece in pieces)

    def _divided(self, name: str) -> list[str]:
        for mark in self._marks:
            if self._has_operator(pieces := _pieces(name, mark)):
                return [part for piece in pieces for part in self._divided(piece)]
        return [name]

    def sharers(self, cell: str) -> list[str]:
        parts = [part for each in plain_sharers(cell, self.alone) for part in self._divided(each)]
        return [part for each in parts for part in plain_sharers(each, self.alone)]

    def is_doubtful(self, name: str) -> bool:
        """Whether a name that was kept whole holds another operator's, or a mark that divides others."""
        cuts = ((mark, _pieces(name, mark)) for mark in _MARKS)
        return any(self._has_operator(pieces) or (len(pieces) > 1 and m in self._marks) for m, pieces in cuts)
