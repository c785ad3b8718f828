"""The [sites] table: where the sites come from and which of them conflict."""

import math
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from market.inputs.account import LATEST_READER, READER
from market.scenario.section import Count, Name, Section, written
from market.scenario.units import PositiveLength


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f'{name!r} is not an encoding such as "utf-8" or "cp1250"') from None
    return name


def _centre(given: object) -> object:
    """Also takes text, as a flag or a map gives it: "53.346,-6.2607" or "53.346° N, 6.2607° W"."""
    if given is None or given == "densest":
        return given
    parts = given.strip("[]() ").split(",") if isinstance(given, str) else given
    try:
        pair = tuple(float(str(part)) for part in parts) if isinstance(parts, list | tuple) else ()
    except ValueError:
        pair = ()
    if len(pair) != 2 and isinstance(parts, list | tuple):
        from market.inputs.sites.coordinates import parse_place  # It imports Arrow, which is slow.

        pair = parse_place(given if isinstance(given, str) else ";".join(map(str, parts)))
    if len(pair) != 2 or not all(map(math.isfinite, pair)):
        raise ValueError(f'{given!r} is not a latitude and a longitude, such as [53.35, -6.26], or "densest"')
    return pair


def _columns(given: object) -> object:
    """Several columns may come as a list, and one without a header as its number."""
    return ",".join(map(str, given)) if isinstance(given, list | tuple) else given


Column = Annotated[Name, BeforeValidator(_columns)]
Encoding = Annotated[str, AfterValidator(_known_encoding)]
Reader = Annotated[Count, Field(ge=1, le=LATEST_READER)]
Centre = Annotated[tuple[float, float] | Literal["densest"] | None, BeforeValidator(_centre)]


class SiteSettings(Section):
    file: Path | None = None
    """A site list or a conflict graph. Without one, a synthetic downtown is made."""
    centre: Centre = None
    """The middle of the box to keep: [latitude, longitude], [x, y] in a projected file, or "densest"."""
    size: PositiveLength = written("5km")
    """The side of that box."""
    conflict_range: PositiveLength = written("500m")
    """Sites closer than this cannot share a channel."""
    count: int = Field(250, ge=1, le=200_000, strict=True)
    """Sites in the synthetic downtown, which grows at constant density."""
    operators: int = Field(4, ge=1, le=64, strict=True)
    """Operators that share the synthetic downtown, or a file that names no operator."""
    layout: Count = 1
    """Which synthetic downtown. It is apart from the run's seed, so replications share their towers."""
    polygon: Path | None = None
    """A GeoJSON or WKT file. Only the sites inside its polygons are kept."""
    group: Literal["auto", "position"] = "auto"
    """"auto" groups OpenCelliD's LTE cells into masts. "position" merges only rows at one position."""
    kind: Literal["auto", "sites", "graph"] = "auto"
    """Whether the file lists sites or conflicts, where that is not plain."""
    crs: Name | None = None
    """The coordinate system of a projected file, such as "EPSG:2154", or "metres", "km" or "feet"
    for a plain grid, or "degrees"."""
    latitude_column: Column | None = None
    """The column of latitudes, or of y in a projected file."""
    longitude_column: Column | None = None
    """The column of longitudes, or of x in a projected file."""
    position_column: Column | None = None
    """The column that holds both: as "lat, lon", WKT or GeoJSON."""
    order: Literal["auto", "lat-lon", "lon-lat"] = "auto"
    """Which comes first in a column that holds both."""
    operator_column: Column | None = None
    """The column of operators. Here and in the next six columns, "ignore" passes over one that would be
    found."""
    id_column: Column | None = None
    """The column of site names."""
    range_column: Column | None = None
    """The column of each site's own conflict range. A pair conflicts within the longer of its two."""
    capacity_column: Column | None = None
    """The column of each site's capacity: in GB/h, unless its name ends in Mbps or Gbps."""
    region_column: Column | None = None
    """The column of each site's region."""
    power_column: Column | None = None
    """The column of each site's radiated power (EIRP)."""
    power_unit: Literal["dBm", "dBW", "mW", "W", "kW"] | None = None
    """That column's unit, where its name and its cells give none or a wrong one."""
    height_column: Column | None = None
    """The column of each antenna's height above ground: in metres, unless its name ends in ft."""
    interference: Path | None = None
    """Measured conflicts between the sites of `file`, joined by id, in place of any rule. The next four keys
    then describe this file."""
    pair_columns: Column | None = None
    """The two columns that hold the sites of each conflict, by name or by number from 1, as "SCELL,NCELL"."""
    weight_column: Column | None = None
    """The column that says how strongly each pair interferes."""
    threshold: float | None = Field(None, strict=True)
    """The weight at which a pair conflicts. By default 0.05, if the weights are shares from 0 to 1."""
    conflict_if: Literal["at-least", "at-most"] = "at-least"
    """"at-most" is for weights that fall as the harm grows, such as a distance."""
    member: Name | None = None
    """The file in a zip archive, or the sheet in a workbook, where several could be the list."""
    encoding: Encoding | None = None
    """The text's encoding, such as "cp1250", where it is guessed wrongly."""
    decimal: Literal["auto", "point", "comma"] = "auto"
    """The decimal mark, where 1,234 could be read either way."""
    reader: Reader = READER
    """Which rules read the file. Under 3, the order of its rows has no effect. A folder without this key was
    made under 1, and keeps its misreadings."""
