"""Columns that may say which site or series a row belongs to, in a site list or in a trace."""

import re
from dataclasses import dataclass
from functools import cached_property

from market.inputs.account import listed, name_key
from market.inputs.tables.table import words

_STATION = re.compile(
    r"site|station|stacji|standort|tower|mast(?!er)|enb|gnb|node|bts|^bs(id|name|code|no)?$|managedelement"
    r"|mecontext|erbs|^ne(id|name)$|网元"
    r"|基站|站点|站名|站号|基地局|기지국|станци"
)
_CELL = re.compile(
    r"cell|lncel|wcel|sector|secteur|sektor|zelle|celda|^(e?ci|e?cgi|nci|cid)$|小区|扇区|セル|셀|сектор|сота"
)
_IDENTIFIER = re.compile(r"(id|name|code|ref|no|nr|num|number|key|idx|index|名称?|编[号码]|标识|番号|号)$")
_AFFIXES = ("", "b", "eb", "e", "g", "mr", "ln", "w")
"""What is left of titles such as eNodeB and MRBTS without their word for a station."""


def _joined(title: str) -> str:
    return "".join(words(title))


def names_cell(title: str) -> bool:
    return bool(_CELL.search(_joined(title)))


def names_station(title: str) -> bool:
    """Whether a title is that of a whole station's id, and not of a cell's or of a station's height."""
    return bool(_STATION.search(_joined(title))) and names_id(title) and not names_cell(title)


def names_area(title: str) -> bool:
    """Whether a title is that of a part of a network, within which a cell's number is used only once."""
    return bool(re.fullmatch(r"(lac|tac|area|bsc|rnc|mnc|plmn|subnetwork)(id|name|code)?", _joined(title)))


def names_id(title: str) -> bool:
    rest = _CELL.sub("", _STATION.sub("", _joined(title)))
    return bool(_IDENTIFIER.search(rest)) or (rest in _AFFIXES and rest != _joined(title))


def plain_id(name: str) -> str:
    """Without the case, the width and the zeros that an export may have added."""
    name = name_key(name).casefold().removesuffix(".0")
    return (name.lstrip("0") or "0") if name.isdecimal() else name


def is_distinctive(name: str) -> bool:
    """Two unrelated files may well share the id 7 or B, but hardly 40213 or AA."""
    return len(name) >= (5 if name.isdecimal() else 2)


@dataclass(frozen=True, eq=False)
class Label:
    title: str
    cells: list[str]
    """One for each row of a site list, or for each series of a trace. Empty where there is none."""
    main: bool = False
    """Whether the sites or series are named by it."""
    chosen: bool = False
    """Whether the user named it as the id."""
    within: str = ""
    """The column that it is a part of, if it is not one itself."""

    def __str__(self) -> str:
        return " in ".join(listed([title]) for title in (self.title, self.within) if title)

    @cached_property
    def plain(self) -> list[str]:
        spellings = {cell: plain_id(cell) for cell in set(self.cells)}
        return [spellings[cell] for cell in self.cells]

    @cached_property
    def values(self) -> frozenset[str]:
        return frozenset(self.plain) - {""}
