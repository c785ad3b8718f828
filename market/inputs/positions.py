"""Which columns of a site list hold the position, found by name and by content."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market.auction.graph import Floats
from market.errors import InputError
from market.inputs.coordinates import GEOMETRY, hemisphere_axis, read_axis, read_geometry, split_pair
from market.inputs.numbers import Numbers, matches
from market.inputs.reading import listed
from market.inputs.table import OtherTableError, Table, vocabulary, words

_AXES = {
    "latitude": vocabulary(
        "lat latitude latitud latitudine lattitude breite breitengrad breedtegraad szer szerokosc enlem "
        "lintang широта 纬度 緯度 위도"
    ),
    "longitude": vocabulary(
        "lon long lng longitude longitud longitudine longtitude länge laenge längengrad lengtegraad dl "
        "dlugosc boylam bujur долгота 经度 経度 경도"
    ),
    "y": vocabulary("y ycoord northing northings north nord hochwert"),
    "x": vocabulary("x xcoord easting eastings east ost rechtswert"),
}
_ANGLE_PARTS = [
    vocabulary(part)
    for part in ("d deg dg degrees", "m min mn minutes", "s sec sc seconds", "dir direction hemisphere ns ew")
]


@dataclass(frozen=True)
class Position:
    """One column that holds both coordinates, or the columns of each."""

    table: Table
    numbers: Numbers
    x: tuple[int, ...]
    y: tuple[int, ...]
    form: Literal["columns", "pair", "geometry"] = "columns"
    latitude_first: bool = False
    """The order inside one column."""
    degrees: bool = True

    @property
    def columns(self) -> list[int]:
        return list(dict.fromkeys(self.y + self.x))

    def read(self, cells: dict[int, pa.Array]) -> Floats:
        """Rows of (longitude, latitude) or (x, y), NaN where they cannot be read."""
        order = -1 if self.latitude_first else 1
        if self.form == "geometry":
            return read_geometry(cells[self.x[0]])[:, ::order]
        if self.form == "columns":
            x, y = (_joined([cells[column] for column in axis]) for axis in (self.x, self.y))
        else:
            x, y = split_pair(cells[self.x[0]])[::order]
        axes = zip((x, y), self.table.titles([self.x[0], self.y[0]]), strict=True)
        return np.column_stack(
            [read_axis(text, self.numbers, title, degrees=self.degrees) for text, title in axes]
        )

    def sample(self) -> Floats:
        """The first positions that can be read, but for those at 0,0."""
        places = self.read(self.table.first_rows.cells)
        return places[np.isfinite(places).all(axis=1) & places.any(axis=1)]

    def swapping(self) -> str:
        """How the user reads the two coordinates the other way round."""
        setting = self.table.options.setting
        if self.form == "columns":
            x, y = (",".join(self.table.titles(axis)) for axis in (self.x, self.y))
            return f"set {setting('latitude_column')} to {x!r} and {setting('longitude_column')} to {y!r}"
        return f"set {setting('order')} to {'lon-lat' if self.latitude_first else 'lat-lon'}"

    def __str__(self) -> str:
        return listed(self.table.titles(self.columns))


def _joined(parts: list[pa.Array]) -> pa.Array:
    return parts[0] if len(parts) == 1 else pc.binary_join_element_wise(*parts, " ")


def _mostly(flags: np.ndarray) -> bool:
    return len(flags) > 0 and flags.mean() > 0.5


def _are_degrees(places: Floats) -> bool:
    return _mostly((np.abs(places) <= 360).all(axis=1))


def _axis_of(title: str) -> set[str]:
    parts = {*words(title), *re.findall("latitude|longitude", title.casefold())}
    return {axis for axis, names in _AXES.items() if parts & names}


def _find_axis(table: Table, axis: str, key: str) -> tuple[int, ...]:
    named = [number for number, title in enumerate(table.columns) if _axis_of(title) == {axis}]
    parts = [[n for n in named if part & set(words(table.columns[n]))] for part in _ANGLE_PARTS]
    if len(parts[0]) == len(parts[1]) == 1:
        return tuple(part[0] for part in parts if part)
    found = [number for number in named if _mostly(matches(table.sample[number], r"\d"))]
    plain = [number for number in found if len(words(table.columns[number])) == 1]
    decimal = [number for number in found if _mostly(matches(table.sample[number], r"^-?\d{1,3}[.,]\d+$"))]
    lettered = [number for number, cells in enumerate(table.sample) if hemisphere_axis(cells) == axis]
    for choice in (found, plain, decimal, [] if found else lettered):
        if len(choice) == 1:
            return (choice[0],)
    if found:
        raise InputError(
            f"{table.name}: several columns could be the {axis}: {listed(table.titles(found))}. "
            f"Name one with {table.options.setting(key)}."
        )
    return ()


def _one_column(table: Table, numbers: Numbers, column: int, order: str) -> Position:
    if column == table.geometry or _mostly(matches(table.sample[column], GEOMETRY)):
        return Position(table, numbers, (column,), (column,), "geometry", order == "lat-lon")
    position = Position(table, numbers, (column,), (column,), "pair", order == "lat-lon")
    if order != "auto":
        return position
    longitude_first = (
        re.search("(lon|lng).*lat|^xy$", "".join(words(table.columns[column])))
        or _mostly(np.abs(position.sample()[:, 0]) > 90)
        or hemisphere_axis(split_pair(table.sample[column])[0]) == "longitude"
    )
    return replace(position, latitude_first=not longitude_first)


def _by_content(table: Table, numbers: Numbers, order: str) -> Iterator[Position]:
    """Two columns of degrees under names that say nothing."""
    found = [n for n, cells in enumerate(table.sample) if _mostly(matches(cells, r"^-?\d{1,3}[.,]\d{3,}$"))]
    if len(found) != 2:
        return
    position = Position(table, numbers, (found[0],), (found[1],))
    first, second = (_mostly(np.abs(axis) > 90) for axis in position.sample().T)
    if order == "auto" and first == second:
        raise InputError(
            f"{table.name}: columns {listed(table.titles(found))} look like degrees, but nothing says which "
            f"is the latitude. Set {table.options.setting('order')} to lat-lon or lon-lat."
        )
    lon_first = first if order == "auto" else order == "lon-lat"
    yield position if lon_first else replace(position, x=position.y, y=position.x)


def _by_name(table: Table, numbers: Numbers, across: str, up: str) -> Position | None:
    x, y = _find_axis(table, across, "longitude_column"), _find_axis(table, up, "latitude_column")
    return Position(table, numbers, x, y) if x and y else None


def _candidates(table: Table, numbers: Numbers, order: str) -> Iterator[tuple[Position, bool]]:
    """From the most trusted, each with whether it may be in metres."""
    if table.geometry is not None:
        yield _one_column(table, numbers, table.geometry, order), True
    if position := _by_name(table, numbers, "longitude", "latitude"):
        yield position, False
    for column, cells in enumerate(table.sample):
        if _mostly(matches(cells, GEOMETRY)):
            yield _one_column(table, numbers, column, order), True
    for column, cells in enumerate(table.sample):
        if all(_mostly(matches(half, r"\d[.,]\d\d|\d[°º]")) for half in split_pair(cells[:50])):
            yield _one_column(table, numbers, column, order), False
    if position := _by_name(table, numbers, "x", "y"):
        yield position, True
    for position in _by_content(table, numbers, order):
        yield position, False


def _named(table: Table, numbers: Numbers, named: dict[str, str | None], order: str) -> Position | None:
    if name := named["position_column"]:
        return _one_column(table, numbers, table.column(name, "position_column"), order)
    if not (named["latitude_column"] or named["longitude_column"]):
        return None
    axes = []
    for axis, flat in (("longitude", "x"), ("latitude", "y")):
        key = f"{axis}_column"
        name = named[key]
        axes.append(
            tuple(table.several(name, key))
            if name
            else _find_axis(table, axis, key) or _find_axis(table, flat, key)
        )
    if not all(axes) or axes[0] == axes[1]:
        setting = table.options.setting
        raise InputError(
            f"{table.name}: {setting('latitude_column')} and {setting('longitude_column')} must name two columns."
        )
    return Position(table, numbers, axes[0], axes[1])


def _checked(position: Position) -> Position:
    across, up = np.abs(position.sample()).T
    first = position.table.sample[position.y[0]]
    lettered = position.form == "columns" and hemisphere_axis(first) == "longitude"
    if lettered or _mostly((up > 90) & (across <= 90)):
        raise InputError(
            f"{position.table.name}: latitude and longitude look swapped in {position}, since the latitudes "
            f"are {'marked east or west' if lettered else 'beyond 90°'}. If so, {position.swapping()}."
        )
    return position


def find_position(table: Table, named: dict[str, str | None], order: str, projected: bool | None) -> Position:
    """`projected` is None unless a coordinate system is known."""
    numbers, setting = Numbers(table), table.options.setting
    given = _named(table, numbers, named, order)
    doubt = ""
    for position, may_be_metres in [(given, True)] if given else _candidates(table, numbers, order):
        places = position.sample()
        if projected is None and _are_degrees(places):
            # A small grid of metres is told from degrees by values that no latitude or longitude has.
            flat = may_be_metres and position is not given and (np.abs(places).min(axis=1) > 90).mean() > 0.05
            return replace(position, degrees=False) if flat else _checked(position)
        if len(places) and projected is False:
            return _checked(position)
        if len(places) and (may_be_metres or (projected and not _are_degrees(places))):
            return replace(position, degrees=False)
        example = listed([str(cell) for n in position.columns for cell in table.sample[n][:1].to_pylist()])
        doubt = doubt or (
            f"the values in {position}, such as {example}, are not degrees. If they are metres, name their "
            f"system with {setting('crs')}."
        )
    if doubt:
        raise InputError(f"{table.name}: {doubt}")
    raise OtherTableError(
        f"{table.name}: no position was found among the columns {listed(table.columns)}. Name it with "
        f"{setting('latitude_column')} and {setting('longitude_column')}, or {setting('position_column')}. "
        f"For a list of conflicts, set {setting('kind')} to graph."
    )
