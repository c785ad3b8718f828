"""Turning the names in a round into numbers."""

import unicodedata
from collections.abc import Iterable

from market.errors import InputError, suggestion
from market.inputs.rounds.schema import shown, spelling


class Numbers:
    """Bidders' numbers by id. The ids 7 and "7" are the same."""

    def __init__(self, ids: list[str | int], side: str, place: str) -> None:
        self.ids, self.place = ids, place
        self._numbers: dict[str, int] = {}
        for number, name in enumerate(ids):
            if (first := self._numbers.setdefault(spelling(name), number)) != number:
                raise InputError(
                    f"{place}: the id {shown(name)} is repeated, in {side}[{first}] and {side}[{number}]. "
                    "Give each its own."
                )

    def find(self, name: object, key: str, index: int | None = None) -> int:
        if type(name) in (str, int) and (number := self._numbers.get(spelling(name))) is not None:
            return number
        mend = suggestion(str(name), self._numbers) if self._numbers else "There are no buyers."
        where = key if index is None else f"{key}[{index}]"
        raise InputError(f"{self.place}: {where} names an unknown buyer, {shown(name)}. {mend}")


def in_order(names: Iterable[str]) -> list[str]:
    """Each name once, with numbers by size."""
    return sorted(set(names), key=lambda name: (name.zfill(20) if name.isdecimal() else name, name))


def require_one_spelling(kind: str, names: Iterable[str], place: str) -> None:
    """Taken for a region or channel of its own, "North " would clear apart from "north"."""
    spellings: dict[str, str] = {}
    for name in names:
        plain = " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
        if (first := spellings.setdefault(plain, name)) != name:
            raise InputError(
                f"{place}: the {kind} {shown(first)} and {shown(name)} differ only in spelling. "
                "Write them alike, or give them clearly different names."
            )
