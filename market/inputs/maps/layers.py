"""Shapefiles, GeoPackages, FlatGeobuf and packed OpenStreetMap, through GDAL.

GDAL picks a driver by content, and some drivers open whatever file or address the content names. So it sees
only a copy, under a name of ours and in a folder of its own, of a file that starts as one of these four does.
"""

import json
import re
import sqlite3
import tempfile
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from market.errors import InputError
from market.inputs.account import Options, listed
from market.inputs.maps.osm import masts
from market.inputs.maps.points import Feature, PointTable
from market.inputs.tables.archives import Source
from market.inputs.tables.companions import LOG, SHAPEFILE_MARK
from market.inputs.tables.table import Table
from market.inputs.tables.text import guess_code_page

SHAPEFILE, GEOPACKAGE, FLATGEOBUF, PACKED_OSM = (
    "a shapefile",
    "a GeoPackage",
    "FlatGeobuf",
    "OpenStreetMap's PBF",
)
_FORMATS = {
    SHAPEFILE: (re.escape(SHAPEFILE_MARK), ".shp"),
    GEOPACKAGE: (rb"SQLite format 3\0", ".gpkg"),
    FLATGEOBUF: (rb"fgb\x03fgb[\0\x01]...\0", ".fgb"),
    PACKED_OSM: (rb"\0\0\0.\x0a\x09OSMHeader", ".pbf"),
}
"""Each mark has a zero byte, at which the drivers that search a file for their own text stop."""
_NAMES_FILES = (
    r"(?i)EXTENSION\s*[\[(]|PARAMETERFILE|PROJ[- ]based|PROJ CRS string|\+(init|nadgrids|geoidgrids)"
)
"""The parts of a coordinate system's definition that can make PROJ open other files."""
_CODE_PAGES = {
    bytes([mark]): name
    for name, marks in {
        "cp437": "01 09 0b 0d 0f 11 15 18 19 1b",
        "cp850": "02 0a 0e 10 12 14 16 1a 1d 25 37",
        "cp1252": "03 58 59",
        "mac_roman": "04",
        "cp865": "08 17 66",
        "cp932": "13 7b",
        "cp863": "1c 6c",
        "cp852": "1f 22 23 40 64 87",
        "cp860": "24",
        "cp866": "26 65",
        "cp936": "4d 7a",
        "cp949": "4e 79",
        "cp950": "4f 78",
        "cp874": "50 7c",
        "cp861": "67",
        "cp737": "6a 86",
        "cp857": "6b 88",
        "cp1255": "7d",
        "cp1256": "7e",
        "mac_cyrillic": "96",
        "mac_latin2": "97",
        "mac_greek": "98",
        "cp1250": "c8",
        "cp1251": "c9",
        "cp1254": "ca",
        "cp1253": "cb",
        "cp1257": "cc",
    }.items()
    for mark in bytes.fromhex(marks)
}
"""By byte 29 of a .dbf. 0x57 is left out, since it means whichever code page the writer's machine had."""


def layered_format(start: bytes) -> str | None:
    return next((kind for kind, (mark, _) in _FORMATS.items() if re.match(mark, start, re.DOTALL)), None)


def _pyogrio(source: Source, kind: str) -> Any:
    try:
        import pyogrio.raw
    except ImportError:
        raise InputError(
            f'{source.name}: this is {kind}, which needs an extra: pip install "spectrum-market[gis]". Or '
            "export it as GeoJSON or CSV."
        ) from None
    return pyogrio


def _disarm(file: Path, name: str) -> list[str]:
    """Gives a GeoPackage's layers, and leaves it only plain tables: a view or a virtual one can run code."""
    try:
        with closing(sqlite3.connect(file)) as database:
            database.executescript(
                """PRAGMA trusted_schema = OFF; PRAGMA writable_schema = ON;
                DELETE FROM sqlite_master WHERE lower(type) NOT IN ('table', 'index')
                    OR (lower(type) = 'table' AND (rootpage = 0 OR sql NOT LIKE 'CREATE TABLE%'));"""
            )
        with closing(sqlite3.connect(file)) as database, database:
            database.create_function("risky", 1, lambda text: bool(re.search(_NAMES_FILES, str(text))))
            for _, column, *_ in database.execute("PRAGMA table_info(gpkg_spatial_ref_sys)").fetchall():
                if column in ("definition", "definition_12_063"):
                    database.execute(
                        f"UPDATE gpkg_spatial_ref_sys SET {column} = 'undefined' WHERE risky({column})"
                    )
            found = database.execute(
                """SELECT table_name FROM gpkg_contents WHERE data_type IN ('features', 'attributes')
                AND table_name IN (SELECT name FROM sqlite_master WHERE type = 'table')"""
            )
            return [str(layer) for (layer,) in found]
    except sqlite3.Error as error:
        raise InputError(f"{name}: this database is no GeoPackage, or is damaged ({error}).") from None


def _stated_size(data: bytes, kind: str) -> int:
    """GDAL reads as much of a file as there is, and says nothing of the rest."""
    if kind == SHAPEFILE:
        return 2 * int.from_bytes(data[24:28])
    return int.from_bytes(data[16:18]) * int.from_bytes(data[28:32]) if kind == GEOPACKAGE else 0


@contextmanager
def _copied(source: Source, kind: str, beside: dict[str, Source]) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="market-map-") as folder:
        file = Path(folder, "map" + _FORMATS[kind][1])
        data = source.whole()
        if kind == FLATGEOBUF and re.search(
            _NAMES_FILES.encode(), data[: 12 + int.from_bytes(data[8:12], "little")]
        ):
            raise InputError(
                f"{source.name}: its coordinate system names other files. Save it in a standard one."
            )
        if len(data) < _stated_size(data, kind):
            raise InputError(f"{source.name}: this is {kind}, but it is damaged (it is cut short).")
        file.write_bytes(data)
        for ending in beside.keys() & {".shx", ".dbf", LOG}:
            file.with_suffix(ending).write_bytes(beside[ending].whole())
        yield file


def _code(definition: str | None) -> str | None:
    """A coordinate system's code. An empty text stands for one that has none."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    if not definition or re.fullmatch(r"\w+:\w+", definition):
        return definition or None
    if "Undefined" in definition[:60]:
        return None
    with suppress(CRSError):
        if not re.search(_NAMES_FILES, definition) and (code := CRS.from_wkt(definition).to_authority()):
            return ":".join(code)
    return ""


def _texts(values: np.ndarray) -> list[str]:
    cells = pd.Series(values)
    texts = ["" if gap else str(cell) for cell, gap in zip(cells, cells.isna(), strict=True)]
    return [text.removesuffix(".0") for text in texts] if cells.dtype.kind == "f" else texts


class Layer(PointTable):
    def __init__(
        self, source: Source, options: Options, kind: str, beside: dict[str, Source], layer: str = ""
    ) -> None:
        name = f"{source.name}, layer {layer!r}" if layer else source.name
        super().__init__(name, layer or source.member, options)
        self._source, self._kind, self._beside, self._layer = source, kind, beside, layer

    def _encoding(self) -> str:
        """A shapefile's columns are in the code page that its .cpg names, or else in any."""
        stated = self._beside[".cpg"].whole()[:40].decode("latin-1").strip() if ".cpg" in self._beside else ""
        stated = re.sub(r"^(?:ANSI |OEM )?(?!8859)(\d+)$", r"cp\1", re.sub(r"^8859-?", "iso8859-", stated))
        for name in filter(None, (self.options.encoding, stated)):
            with suppress(LookupError, ValueError):
                "a".encode(name)
                return name
        return ""

    def _marked_code_page(self) -> str | None:
        """Programs leave this mark as it was when they write UTF-8, so it is heeded only for other text."""
        with self._beside[".dbf"].open() as stream:
            return _CODE_PAGES.get(stream.read(30)[29:]) if self.options.reader > 1 else None

    def _decoded(self, columns: list[list[str]]) -> list[list[str]]:
        """GDAL was asked for Latin-1, which gives the bytes as they are."""
        raw = [[text.encode("latin-1", errors="replace") for text in texts] for texts in columns]
        encoding = self._encoding()
        if not encoding:
            data, encoding = (
                b"\n".join(cell for cells in raw for cell in cells if not cell.isascii()),
                "utf-8",
            )
            # A cell may be cut off in the middle of a letter.
            text = data.decode(errors="replace").replace("\ufffd\n", "\n")
            if "\ufffd" in text or (data and text.isascii()):
                encoding = self._marked_code_page() or guess_code_page(data[: 2**16])
                self.note_code_page(encoding)
        return [[cell.decode(encoding, errors="replace") for cell in cells] for cells in raw]

    def _read(self) -> tuple[dict[str, Any], Any, list[np.ndarray]]:
        pyogrio = _pyogrio(self._source, self._kind)
        if self._kind == SHAPEFILE and (
            missing := [end for end in (".shx", ".dbf") if end not in self._beside]
        ):
            stem = Path(self._source.member or self._source.name).stem
            raise InputError(
                f"{self.name}: a shapefile comes with other files. Missing: "
                f"{listed([stem + end for end in missing])}. Keep them and the .prj with it, or zip them all."
            )
        asked: dict[str, Any] = {
            SHAPEFILE: {"encoding": "ISO-8859-1"},
            GEOPACKAGE: {"layer": self._layer},
            PACKED_OSM: {"layer": "points", "TAGS_FORMAT": "JSON"},
        }.get(self._kind, {})
        with _copied(self._source, self._kind, self._beside) as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if self._kind == GEOPACKAGE:
                _disarm(file, self.name)
            try:
                meta, _, shapes, columns = pyogrio.raw.read(
                    file, force_2d=True, datetime_as_string=True, **asked
                )
            except (RuntimeError, ValueError, IndexError) as error:
                cause = str(error).replace(str(file), "it").partition(";")[0][:200]
                raise InputError(f"{self.name}: this is {self._kind}, but it is damaged ({cause}).") from None
        return meta, shapes, columns

    def features(self) -> Iterator[Feature]:
        meta, shapes, columns = self._read()
        system = (
            self._beside[".prj"].whole().decode("utf-8-sig", "replace")
            if ".prj" in self._beside
            else meta["crs"]
        )
        self.crs = _code(system and system.strip())
        texts = [list(map(str, meta["fields"])), *map(_texts, columns)]
        texts = self._decoded(texts) if self._kind == SHAPEFILE else texts
        titles, *cells = ([unicodedata.normalize("NFC", text) for text in column] for column in texts)
        shapes = shapely.from_wkb([] if shapes is None else shapes, on_invalid="ignore")
        points = np.where(shapely.is_missing(shapes), "", shapely.to_wkt(shapes, rounding_precision=-1))
        points[shapely.get_dimensions(shapes) > 0] = None
        rows = (
            {title: column[n] for title, column in zip(titles, cells, strict=True)}
            for n in range(len(points))
        )
        if self._kind != PACKED_OSM:
            return zip(points, rows, strict=True)
        tagged = ({"id": row.pop("osm_id")} | json.loads(row.pop("other_tags") or "{}") | row for row in rows)
        return masts(zip(points, tagged, strict=True), self.name, self.account)


def layers(source: Source, options: Options, kind: str, beside: dict[str, Source]) -> list[Table]:
    if kind != GEOPACKAGE:
        return [Layer(source, options, kind, beside if kind == SHAPEFILE else {})]
    beside = {LOG: beside[LOG]} if LOG in beside and options.reader > 1 else {}
    with _copied(source, kind, beside) as file:
        names = _disarm(file, source.name)
    if not names:
        raise InputError(f"{source.name}: this GeoPackage has no layer of features. Views are not read.")
    _pyogrio(source, kind)
    return [Layer(source, options, kind, beside, name) for name in names]
