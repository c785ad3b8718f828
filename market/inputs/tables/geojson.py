"""GeoJSON features as a table, and polygons from GeoJSON or WKT."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import shapely

from market.errors import InputError
from market.inputs import limits
from market.inputs.account import Options
from market.inputs.tables.archives import Source
from market.inputs.tables.table import KeyedTable
from market.inputs.tables.text import Decoder, read_text

_PROPERTIES = ("properties", "attributes", "tags")
_NEAR_180TH = 8
"""Degrees, which is enough for Fiji."""
_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?')
_NO_NUMBER = re.compile(rf"{_STRING.pattern}|NaN|-?Infinity")
"""As Python writes a gap. Strings are matched so as to be passed over."""


def _check_depth(text: str, name: str) -> None:
    signs = np.frombuffer(re.sub(r"[^\[\]{}]+", "", _STRING.sub("", text)).encode(), dtype=np.uint8)
    depth = np.where(np.isin(signs, list(b"[{")), np.int8(1), np.int8(-1)).cumsum(dtype=np.int32)
    limits.check_count(name, int(depth.max(initial=0)), "levels of nesting", limits.MAX_JSON_DEPTH)


def _documents(text: str, name: str) -> list[Any]:
    """One JSON value, or one on each line."""
    _check_depth(text, name)
    try:
        return [orjson.loads(text)]
    except orjson.JSONDecodeError as error:
        with suppress(orjson.JSONDecodeError):
            return [orjson.loads(line) for line in text.split("\n") if line.strip()]
        with suppress(orjson.JSONDecodeError):
            return [
                orjson.loads(_NO_NUMBER.sub(lambda found: found[0] if found[0][0] == '"' else "null", text))
            ]
        raise InputError(f"{name}, line {error.lineno}: this is not valid JSON ({error.msg}).") from None


def _is_rows(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _kind(value: Any) -> type:
    return float if isinstance(value, str) and re.fullmatch(r"-?\d+\.\d+", value) else type(value)


def _pair(row: list[Any]) -> str:
    return "" if None in row[:2] else f"[{float(row[0]):.12f}, {float(row[1]):.12f}]"


def _is_pairs(value: Any) -> bool:
    """Whole numbers are the ends of conflicts, unless they are large and hardly recur, like metres."""
    rows: list[Any] = value if isinstance(value, list) else [None]
    shaped = all(isinstance(row, list) and len(row) in (2, 3) for row in rows)
    kinds = {_kind(number) for row in rows for number in row if number is not None} if shaped else set()
    if kinds == {int}:
        numbers = {number for row in rows for number in row[:2] if number}
        return min(map(abs, numbers), default=0) > 10_000 and len(numbers) > 1.5 * len(rows)
    return float in kinds and kinds <= {int, float}


def _features(documents: list[Any], name: str) -> list[dict[str, Any]]:
    features: list[dict[str, Any]] = []
    for document in [documents] if _is_pairs(documents) else documents:
        items = document
        if isinstance(document, dict):
            # Services wrap their rows in one list, such as OpenCelliD's "cells".
            lists = [value for value in document.values() if value and _is_rows(value)]
            if not lists and "type" not in document:
                lists = list(filter(_is_pairs, document.values()))
            wrapped = len(documents) == len(lists) == 1 and "geometry" not in document
            items = document.get("features", lists[0] if wrapped else [document])
        if _is_pairs(items):
            items = [{"coordinates": _pair(row)} for row in items]
        if not _is_rows(items):
            raise InputError(
                f"{name}: this JSON is neither GeoJSON, a list of objects nor a list of positions."
            )
        features += items
    return features


def _text(value: object) -> str:
    if value is None or isinstance(value, str):
        return (value or "").strip()
    return orjson.dumps(value).decode()


def _flat(feature: dict[str, Any]) -> dict[str, Any]:
    """With the keys of inner objects, such as "properties" or "tags", brought up. Shapes stay whole."""
    flat: dict[str, Any] = {}
    for key, value in feature.items():
        inner = isinstance(value, dict) and (key in _PROPERTIES or "coordinates" not in value)
        flat |= value if inner else {key: value}
    own = feature.get("properties")
    own = own if isinstance(own, dict) else {}
    if isinstance(shape := feature.get("geometry"), dict) and "coordinates" in shape:
        flat["geometry"] = shape
    elif "geometry" in own:
        flat["geometry"] = own["geometry"]
    # A property that is named like a part of the feature itself keeps a column, and so does the feature's id.
    flat |= {"type": own["type"]} if "type" in own else {}
    flat |= {
        f"property {key}": own[key] for key in ("id", "geometry") if key in own and own[key] != flat[key]
    }
    if "id" in feature and feature["id"] != flat.get("id", feature["id"]):
        flat["feature id"] = feature["id"]
    return flat


class FeatureTable(KeyedTable):
    def __init__(self, source: Source, options: Options) -> None:
        super().__init__(source.name, source.member, options)
        decoder = Decoder(source.name, options.encoding, limits.MAX_WHOLE_BYTES)
        documents = _documents("".join(decoder.blocks(io.BytesIO(source.whole()))), source.name)
        self._rows = [_flat(feature) for feature in _features(documents, source.name)]
        if not any(self._rows):
            raise InputError(f"{source.name}: there are no features in it.")
        self._names = list(dict.fromkeys(key for row in self._rows for key in row))
        limits.check_count(self.name, len(self._names), "columns", limits.MAX_COLUMNS)
        if any(isinstance(row.get("geometry"), dict) for row in self._rows):
            self.geometry = self._names.index("geometry")
        with suppress(KeyError, TypeError):
            self.crs = str(documents[0]["crs"]["properties"]["name"])
        with suppress(KeyError, TypeError):
            esri = documents[0]["spatialReference"]
            code = esri["latestWkid"] if "latestWkid" in esri else esri["wkid"]
            self.crs = f"{'ESRI' if code > 32767 else 'EPSG'}:{code}"

    def keys(self) -> list[str]:
        return self._names

    def keyed_rows(self) -> Iterator[tuple[int, dict[int, str]]]:
        columns = {key: column for column, key in enumerate(self._names)}
        for number, row in enumerate(self._rows, start=1):
            yield number, {columns[key]: _text(value) for key, value in row.items()}


def _unwrapped(corners: np.ndarray) -> np.ndarray:
    """WKT has no rule for the 180th meridian, and a small shape on both sides of it crosses it."""
    east = corners[:, 0] % 360
    if (
        len(corners)
        and np.abs(corners).max() <= 180
        and np.abs(east - 180).max() < _NEAR_180TH
        and np.ptp(east)
    ):
        corners[:, 0] = east
    return corners


def read_polygon(path: Path) -> shapely.Geometry:
    """All the polygons in a GeoJSON or WKT file, as one shape. Edges are straight in longitude (RFC 7946)."""
    text = read_text(path).strip()
    if text.startswith(("{", "[")):
        features = _features(_documents(text, str(path)), str(path))
        texts = [_text(feature.get("geometry", feature)) for feature in features]
        shapes = shapely.from_geojson(texts, on_invalid="ignore")
    else:
        _check_depth(text.replace("(", "[").replace(")", "]"), str(path))
        shapes = shapely.from_wkt([text], on_invalid="ignore")
        parts = shapely.get_parts(shapely.get_parts(shapes))
        shapes = np.array([shapely.transform(part, _unwrapped) for part in parts], dtype=object)
    parts = shapely.get_parts(shapely.make_valid(shapely.get_parts(shapely.get_parts(shapes))))
    polygons = parts[shapely.area(parts) > 0]
    if not len(polygons):
        raise InputError(f"{path}: there is no closed polygon in it, as GeoJSON or WKT.")
    return shapely.union_all(polygons)
