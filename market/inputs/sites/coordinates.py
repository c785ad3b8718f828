"""Positions as people write them: decimal degrees, degrees-minutes-seconds, pairs, WKT and GeoJSON."""

import math
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from market.auction.graph import Floats
from market.inputs.tables.numbers import Numbers, matches, narrow

_FIGURE = r"\d+(?:[.,]\d+)?"
_SIXTIETHS = r"\d\d?(?:[.,]\d+)?"
_ANGLE = re.compile(rf"(-?)({_FIGURE})(?: ({_SIXTIETHS}))?(?: ({_SIXTIETHS}))?")
_PACKED = re.compile(r"^(\d{1,3})([NSEW])(\d\d)(\d\d)[.,]?(\d*)$")
"""The hemisphere stands in for the degree sign, as in 19E4822."""
_PAIRS = (
    r"^(?P<a>[^;/|]+)[;/|](?P<b>[^;/|]+)$",
    r"^(?P<a>[^NSEW]*\d[^NSEW]*[NSEW])[ ,]+(?P<b>[^NSEW]*\d[^NSEW]*[NSEW])$",
    r"^(?P<a>[NSEW][^NSEW]*[^NSEW ,])[ ,]+(?P<b>[NSEW][^NSEW]*)$",
    r"^(?P<a>[^,]+),(?P<b>[^,]+)$",
    r"^(?P<a>\S*[^\s,]),?\s+(?P<b>\S+)$",
    r"^(?P<a>-?\d+,\d+),(?P<b>-?\d+,\d+)$",
)
GEOMETRY = r"(?i)^(SRID=\d+;)?(MULTI)?POINT|^\{.*coordinates"


def parse_angle(text: str) -> float:
    """Degrees from 19E48'22", 53°20.7' N, -6:15:38 and the like; NaN for anything else."""
    text = re.sub(r"(?<=\d)d\s*(\S+)m\s*([\d.,]+)s", r" \1 \2 ", text).upper().replace("−", "-")
    text = _PACKED.sub(r"\1 \3 \4.\g<5>0\2", text)
    sides = re.findall("[NSEW]", text)
    found = _ANGLE.fullmatch(" ".join(re.sub("[NSEW°º˚'′’‘´`\"″”“:+]|(?<=\\d)-", " ", text).split()))
    if not found or len(sides) > 1:
        return math.nan
    parts = [float(part.replace(",", ".")) for part in found.groups()[1:] if part]
    if parts[0] > 360 or any(part > 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        return math.nan
    if found[1] and sides in (["N"], ["E"]):
        return math.nan
    sign = -1 if found[1] or sides in (["S"], ["W"]) else 1
    return sign * sum(part / 60**place for place, part in enumerate(parts))


def read_axis(cells: pa.Array, numbers: Numbers, title: str, *, degrees: bool) -> Floats:
    cells = narrow(cells)
    values = numbers.read(cells, title, small=degrees)
    if degrees:
        # 19E48 passes for a number, though not for an angle.
        unread = np.flatnonzero(~(np.abs(values) <= 360))
        lettered = unread[~matches(cells.take(unread), r"^[-\d.,]*([eE]\+\d+)?$")]
        angles = np.array([parse_angle(text) for text in cells.take(lettered).to_pylist()])
        values[lettered] = np.where(np.isnan(angles), values[lettered], angles)
    return values


def hemisphere_axis(cells: pa.Array) -> str | None:
    """Whether most cells say by a letter that they are a "latitude" or a "longitude"."""
    for axis, letters in (("latitude", "NS"), ("longitude", "EW")):
        marks = r"[-\d\s.,:°º'′’\"″”]*"
        lettered = matches(cells, f"^{marks}[{letters}]{marks}$") & matches(cells, r"\d[.,°º'′:\s]")
        if len(cells) and lettered.mean() > 0.5:
            return axis
    return None


def split_pair(cells: pa.Array) -> tuple[pa.Array, pa.Array]:
    """The two halves of "48.86, 2.33"; empty where there are not two."""
    cells = pc.utf8_trim(narrow(cells), "()[] ")
    first = second = pa.nulls(len(cells), pa.string())
    for pattern in _PAIRS:
        found = pc.extract_regex(cells, pattern)
        first = pc.coalesce(first, pc.struct_field(found, "a"))
        second = pc.coalesce(second, pc.struct_field(found, "b"))
        if not first.null_count:
            break
    return pc.utf8_trim_whitespace(first.fill_null("")), pc.utf8_trim_whitespace(second.fill_null(""))


def parse_place(text: str) -> tuple[float, float]:
    """One typed pair, latitude first unless its letters say otherwise; NaN for anything else."""
    first, second = (half[0].as_py() for half in split_pair(pa.array([text.upper()])))
    if re.search("[EW]", first) and re.search("[NS]", second):
        first, second = second, first
    if re.search("[EW]", first) or re.search("[NS]", second):
        return math.nan, math.nan
    north, east = (
        float(half.replace(",", ".")) if re.fullmatch(f"-?{_FIGURE}", half) else parse_angle(half)
        for half in (first, second)
    )
    return north, east


def read_geometry(cells: pa.Array) -> Floats:
    """Rows of (x, y) from WKT or GeoJSON; NaN for all but single points."""
    texts = pc.replace_substring_regex(cells, r"(?i)^SRID=\d+;", "")
    # Python's way of printing a dictionary is common in exported tables.
    texts = pc.replace_substring(texts, "'", '"').to_numpy(zero_copy_only=False)
    # Only short cells can be points, which also keeps deep nesting from the parsers.
    points = matches(cells, GEOMETRY) & (pc.binary_length(cells).to_numpy() < 500)
    is_json = matches(cells, r"^\{")
    shapes = np.full(len(cells), None, dtype=object)
    shapes[points & is_json] = shapely.from_geojson(texts[points & is_json], on_invalid="ignore")
    shapes[points & ~is_json] = shapely.from_wkt(texts[points & ~is_json], on_invalid="ignore")
    single = shapely.get_num_coordinates(shapes) == 1
    places = np.full((len(cells), 2), np.nan)
    places[single] = shapely.get_coordinates(shapes[single])
    return places
