"""From a file's own coordinates to the ground that its sites stand on."""

import re
from contextlib import suppress

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from market.auction.graph import Floats
from market.errors import InputError
from market.inputs.sites.locating import length_unit
from market.inputs.sites.position import Position
from market.inputs.tables.numbers import mostly
from market.inputs.tables.table import Table
from market.network.earth import Earth, Grid, Ground, wrapped
from market.scenario.units import parse_length

_CODE = re.compile(
    r"(?i)(?:urn:ogc:def:crs:|https?://[\w./]+/crs/)?(EPSG|ESRI|OGC|IGNF)[:/](?:[\d.]*[:/])?(\w+)"
)
_MARGIN = 3.0
"""Degrees by which sites may overstep the area that their system is meant for."""


def _stated_by(table: Table) -> str | None:
    """Only a code is taken from a file, since a full definition can make PROJ open other files."""
    sample, stated = table.sample, table.crs  # A map's system is known once its rows are read.
    for cells in sample:
        if not stated and len(cells) and (srid := re.match(r"(?i)SRID=([1-9]\d*);", cells[0].as_py())):
            stated = f"EPSG:{srid[1]}"
    if stated is None:
        return None
    if code := _CODE.fullmatch(stated.strip()):
        return f"{code[1]}:{code[2]}"
    raise InputError(
        f"{table.name}: its coordinate system is not given by a code. Name it with "
        f'{table.options.setting("crs")}, such as "EPSG:2154".'
    )


def _transformer(table: Table, name: str) -> Transformer:
    with suppress(ProjError):
        system = CRS.from_user_input(name)
        if system.is_projected or system.is_geographic:
            return Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    raise InputError(
        f"{table.name}: {name[:80]!r} is not a coordinate system for a map. Set "
        f'{table.options.setting("crs")} to one such as "EPSG:2154", or to metres, km, feet or degrees.'
    )


class Projection:
    def __init__(self, table: Table, setting: str | None) -> None:
        self._table, self._system, self.unit = table, None, 1.0
        self.name = setting or _stated_by(table)
        self.projected: bool | None = None
        """None where nothing is known, and the positions must speak for themselves."""
        if self.name is None:
            return
        try:
            self.unit, self.projected = parse_length(f"1 {self.name}"), True
        except ValueError:
            self._system = _transformer(table, "EPSG:4326" if self.name.lower() == "degrees" else self.name)
            self.projected = not (self._system.source_crs and self._system.source_crs.is_geographic)

    def fit_to(self, position: Position) -> Ground:
        """Check the system against the first positions, and take a grid's unit from their header."""
        if self._system:
            self._check_area(position)
        if self._system or position.degrees:
            return Earth()
        if self.name is None:
            self.unit = parse_length(f"1 {length_unit(self._table.columns[position.x[0]]) or 'm'}")
            self._check_not_web_map(position)
        return Grid(self.unit)

    def to_ground(self, places: Floats) -> Floats:
        if self._system and len(places):
            return np.column_stack(self._system.transform(*places.T.tolist()))
        return places if self.unit == 1 else places * self.unit

    def from_ground(self, places: Floats) -> Floats:
        if self._system:
            x, y = places.T.tolist()
            return np.column_stack(self._system.transform(x, y, direction="INVERSE"))
        return places / self.unit

    def _check_not_web_map(self, position: Position) -> None:
        """A web map's metres are stretched, by half at 48°. National grids do not reach so far out."""
        x, y = position.sample().T
        titled = re.search("(?i)3857|merc", " ".join(self._table.titles(position.columns)))
        if titled or mostly((x < -2.6e6) | ((x > 8.6e6) & (x < 2.01e7)) | (y < -1.5e6)):
            raise InputError(
                f"{self._table.name}: the values in {position}, such as {position.example()}, look like a "
                f"web map's, whose metres are stretched. If so, set {self._table.options.setting('crs')} to "
                "EPSG:3857. If not, set it to their system, or to metres."
            )

    def _check_area(self, position: Position) -> None:
        area = self._system and self._system.source_crs and self._system.source_crs.area_of_use
        if not area or not self.projected:
            return
        width = (area.east - area.west) % 360 or 360

        def fits(places: Floats) -> bool:
            east, north = np.nan_to_num(self.to_ground(places), posinf=999, neginf=999).T
            across = np.abs(wrapped(east - area.west - width / 2)) <= width / 2 + _MARGIN
            return mostly(across & (north >= area.south - _MARGIN) & (north <= area.north + _MARGIN))

        if not fits(places := position.sample()):
            swapped = f" If x and y are swapped, {position.naming(swapped=True)}." * fits(places[:, ::-1])
            raise InputError(
                f"{self._table.name}: the values in {position}, such as {position.example()}, lie outside "
                f"the area of {self.name}. Check {self._table.options.setting('crs')}.{swapped}"
            )
