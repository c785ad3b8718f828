"""Which columns of a site list hold the position, found by name and by content."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from market.auction.graph import Floats
from market.errors import InputError
from market.inputs.account import listed
from market.inputs.graphs.doubts import holds_pairs
from market.inputs.sites.coordinates import GEOMETRY, hemisphere_axis, split_pair
from market.inputs.sites.doubts import check_legible, check_order, check_units, small_grid
from market.inputs.sites.position import Position
from market.inputs.tables.numbers import Numbers, matches, mostly
from market.inputs.tables.table import OtherTableError, Table, vocabulary, words
from market.inputs.traces.layout import is_timed, names_traffic

_LENGTH_UNITS = vocabulary("m metres meters km mi miles ft feet")
_AXES = {
    "latitude": vocabulary(
        "lat latitude latitud latitudine lattitude breite breitengrad breedtegraad szer szerokosc enlem "
        "lintang leveysaste breddegrad широта 纬度 緯度 위도"
    ),
    "longitude": vocabulary(
        "lon long lng longitude longitud longitudine longtitude länge laenge längengrad lengtegraad dl "
        "dlugosc boylam bujur pituusaste lengdegrad долгота 经度 經度 経度 경도"
    ),
    "y": vocabulary("y ycoord northing northings north nord norte hochwert"),
    "x": vocabulary("x xcoord easting eastings east ost este rechtswert"),
}
_ANGLE_PARTS = [
    vocabulary(part)
    for part in ("d deg dg degree degrees", "m min mn minute minutes", "s sec sc second seconds")
]


def length_unit(title: str) -> str | None:
    """The unit that ends a header such as "x_km" or "Range (m)"."""
    last = "".join(words(title)[1:][-1:])
    return last if last in _LENGTH_UNITS else None


def _are_degrees(places: Floats) -> bool:
    return mostly((np.abs(places) <= 360).all(axis=1))


def _axis_of(title: str) -> set[str]:
    joined = re.findall(
        r"latitude|longitude|(?:site|cell|gps|wgs|bs|geo)(?:lat|long?|lng)\b", title.casefold()
    )
    parts = {*words(title), *(re.sub("^(site|cell|gps|wgs|bs|geo)", "", word) for word in joined)}
    if title.upper() in ("E", "N"):
        return {"x" if title.upper() == "E" else "y"}
    return {axis for axis, names in _AXES.items() if parts & names}


def _is_hemisphere(table: Table, column: int, axis: str) -> bool:
    """Whether a column holds the N or S, or the E or W, that goes with an unsigned angle."""
    letters, title = {"latitude": "NS", "longitude": "EW"}.get(axis), table.columns[column]
    if not letters or not mostly(matches(table.sample[column], f"(?i)^[{letters}]$")):
        return False
    joined = "".join(words(title))
    return _axis_of(title) == {axis} or joined in (letters.lower(), letters.lower()[::-1]) or "hemi" in joined


def _find_axis(table: Table, axis: str, key: str, *, twice: bool = False) -> tuple[int, ...]:
    """`twice` is for headers that also name a flat axis, as LAT_Y and "Longitude East" do."""
    flat = {"x", "y"} if twice else set()
    named = [number for number, title in enumerate(table.columns) if _axis_of(title) - flat == {axis}]
    parts = [[n for n in named if part & set(words(table.columns[n]))] for part in _ANGLE_PARTS]
    sides = [n for n in range(len(table.columns)) if _is_hemisphere(table, n, axis)][:1]
    if len(parts[0]) == len(parts[1]) == 1:
        return (*(part[0] for part in parts if part), *sides)
    found = [number for number in named if mostly(matches(table.sample[number], r"\d"))]
    plain = [number for number in found if len(words(table.columns[number])) == 1]
    decimal = [number for number in found if mostly(matches(table.sample[number], r"^-?\d{1,3}[.,]\d+$"))]
    lettered = [number for number, cells in enumerate(table.sample) if hemisphere_axis(cells) == axis]
    for choice in (found, plain, decimal, [] if found else lettered):
        if len(choice) == 1:
            return (choice[0], *([] if choice[0] in lettered else sides))
    if found:
        raise InputError(
            f"{table.name}: several columns could be the {axis}: {listed(table.titles(found))}. "
            f"Name one with {table.options.setting(key)}."
        )
    return ()


def _one_column(table: Table, numbers: Numbers, column: int, order: str) -> Position:
    if column == table.geometry or mostly(matches(table.sample[column], GEOMETRY)):
        return Position(table, numbers, (column,), (column,), "geometry", order == "lat-lon")
    position = Position(table, numbers, (column,), (column,), "pair", order == "lat-lon")
    if order != "auto":
        return position
    longitude_first = (
        re.search("(lon|lng).*lat|^xy$", "".join(words(table.columns[column])))
        or mostly(np.abs(position.sample()[:, 0]) > 90)
        or hemisphere_axis(split_pair(table.sample[column])[0]) == "longitude"
    )
    return replace(position, latitude_first=not longitude_first)


def _by_content(table: Table, numbers: Numbers, order: str) -> Iterator[Position]:
    """Two columns of degrees under names that say nothing."""
    found = [n for n, cells in enumerate(table.sample) if mostly(matches(cells, r"^-?\d{1,3}[.,]\d{3,}$"))]
    # Beside a pair of sites, such numbers are its weights.
    if len(found) != 2 or (order == "auto" and holds_pairs(table)):
        return
    if table.options.reader > 1 and any(map(names_traffic, table.titles(found))) and is_timed(table):
        return
    position = Position(table, numbers, (found[0],), (found[1],))
    first, second = (mostly(np.abs(axis) > 90) for axis in position.sample().T)
    if order == "auto" and first == second:
        raise InputError(
            f"{table.name}: columns {listed(table.titles(found))} look like degrees, but nothing says which "
            f"is the latitude. Set {table.options.setting('order')} to lat-lon or lon-lat."
        )
    lon_first = first if order == "auto" else order == "lon-lat"
    yield position if lon_first else replace(position, x=position.y, y=position.x)


def _by_name(table: Table, numbers: Numbers, across: str, up: str, *, twice: bool = False) -> Position | None:
    # Latitude first: without one, "DL rate" and "DL power" are not worth asking about as Polish longitudes.
    y = _find_axis(table, up, "latitude_column", twice=twice)
    x = _find_axis(table, across, "longitude_column", twice=twice) if y else ()
    return Position(table, numbers, x, y) if x else None


def _candidates(table: Table, numbers: Numbers, order: str) -> Iterator[tuple[Position, bool]]:
    """From the most trusted, each with whether it may be in metres."""
    if table.geometry is not None:
        yield _one_column(table, numbers, table.geometry, order), True
    if titled := _by_name(table, numbers, "longitude", "latitude"):
        yield titled, False
    for column, cells in enumerate(table.sample):
        if mostly(matches(cells, GEOMETRY)):
            yield _one_column(table, numbers, column, order), True
    for column, cells in enumerate(table.sample):
        if all(mostly(matches(half, r"\d[.,]\d\d|\d[°º]")) for half in split_pair(cells[:50])):
            yield _one_column(table, numbers, column, order), False
    if position := _by_name(table, numbers, "x", "y"):
        yield position, True
    # The first reader knew these only by their content, or by `order`.
    named_twice = not titled and (order == "auto" or table.options.reader > 1)
    if named_twice and (titled := _by_name(table, numbers, "longitude", "latitude", twice=True)):
        yield titled, True
    for position in () if titled else _by_content(table, numbers, order):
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
            else _find_axis(table, axis, key)
            or _find_axis(table, flat, key)
            or _find_axis(table, axis, key, twice=True)
        )
    if not all(axes) or axes[0] == axes[1]:
        setting = table.options.setting
        raise InputError(
            f"{table.name}: {setting('latitude_column')} and {setting('longitude_column')} must name two "
            "columns."
        )
    return Position(table, numbers, axes[0], axes[1])


def _in_lengths(position: Position) -> bool:
    """For positions whose size would do for degrees."""
    title = position.table.columns[position.x[0]]
    if position.form != "columns" or _axis_of(title) != {"x"}:
        return False
    return bool(length_unit(title)) or small_grid(position)


def _unfit(position: Position, places: Floats) -> str:
    setting = position.table.options.setting
    if _are_degrees(places):
        return (
            f"{position} hold degrees, but the coordinate system is in metres. Leave out {setting('crs')}, "
            "or name the columns of metres."
        )
    mend = (
        f"If they are metres, name their system with {setting('crs')}. If they are packed, like 532046 for "
        "53°20'46\", turn them into degrees first."
        if len(places)
        else "Write them as 53.346 or 53°20'46\"N, with E or W in place of O."
    )
    return f"the values in {position}, such as {position.example()}, are not positions in degrees. {mend}"


def find_position(table: Table, named: dict[str, str | None], order: str, projected: bool | None) -> Position:
    """`projected` is None unless a coordinate system is known."""
    numbers, setting = Numbers(table), table.options.setting
    given = _named(table, numbers, named, order)
    stated = order != "auto" or bool(named["latitude_column"] or named["longitude_column"])
    doubt = ""
    for position, may_be_metres in [(given, True)] if given else _candidates(table, numbers, order):
        places = position.sample()
        if projected is None and _are_degrees(places):
            degrees = not _in_lengths(position)
        elif len(places) and (
            projected is False or may_be_metres or (projected and not _are_degrees(places))
        ):
            degrees = projected is False
        else:
            doubt = doubt or _unfit(position, places)
            continue
        position = position if degrees else replace(position, degrees=False)
        check_legible(position)
        if degrees:
            check_order(position, stated=stated)
        check_units(position)
        return position
    if doubt:
        raise InputError(f"{table.name}: {doubt}")
    raise OtherTableError(
        f"{table.name}: no position was found among the columns {listed(table.columns)}. Name it with "
        f"{setting('latitude_column')} and {setting('longitude_column')}, or {setting('position_column')}."
    )
