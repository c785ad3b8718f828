"""Every way of saving a table gives the same sites."""

import bz2
import gzip
import json
import lzma
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
from pyproj import CRS, Transformer

from market.inputs.tables import text
from tests.inputs.samples import (
    CLEAN,
    TOWERS,
    assert_the_towers,
    refusal,
    save,
    sites,
    towers_as,
    workbook,
    zipped,
)

HEADER = ["id", "operator", "latitude", "longitude"]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def features(**more):
    points = [
        {"type": "Feature", "id": i, "geometry": {"type": "Point", "coordinates": [lon, lat, 30]}}
        | {"properties": {"operator": op, "latitude": 532100, "longitude": 61536}}
        for i, op, lat, lon in TOWERS
    ]
    return {"type": "FeatureCollection", "features": points} | more


SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows": (CLEAN.replace("\n", "\r\n") + "\x1a").encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "decomposed accents": CLEAN.replace("é", "e\u0301", 1),
    "one stray byte": CLEAN.replace("A3", "A§").encode().replace("§".encode(), b"\xa7"),
    "padded with nul": CLEAN.replace("Tel", "Tel\0", 1),
    "pipes": CLEAN.replace(",", "|"),
    "semicolons and decimal commas": SEMICOLONS,
    "excel's sep line": "sep=;\n" + SEMICOLONS,
    "quoted decimal commas": towers_as(
        ",".join(HEADER), lambda id, op, lat, lon: f'{id},{op},"{lat}","{lon}"'.replace(".", ",")
    ),
    "upper-case header": CLEAN.replace(",".join(HEADER), "ID,OPERATOR,LATITUDE,LONGITUDE"),
    "stray spaces": CLEAN.replace(",", " , ").replace("Öst Tel", "Öst\xa0 Tel", 1),
    "case of names": CLEAN.replace("A3,Öst Tel", "A3,ÖST TEL"),
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n\n,,,\n"),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "title": "Licensed stations, March 2024\nExported by,the register\n\n" + CLEAN,
    "padded title": "Licensed stations,,,\n,,,\n" + CLEAN,
    "comments": "# made up; for tests, only\n# second line\n" + CLEAN,
    "row of units": CLEAN.replace("longitude\n", "longitude\n,,deg,deg\n"),
    "full row of units": CLEAN.replace("longitude\n", "longitude\ntext,text,degrees,degrees\n"),
    "footer": CLEAN + "\nSource: the register\n",
    "header repeated": CLEAN.replace("B1", ",".join(HEADER) + "\nB1"),
    "index column": towers_as(",operator,lat,lon", "0,{op},{lat},{lon}"),
    "cells over two lines": towers_as("address,operator,lat,lon", '"1 High St,\nTown",{op},{lat},{lon}'),
    "excel's text formulas": towers_as(",".join(HEADER), '="{id}",{op},="{lat}",\'{lon}'),
    "typographic minus": CLEAN.replace("-", "−"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode(), 1),
    "xz": lzma.compress(CLEAN.encode()),
    "zip with clutter": zipped({"a/t.csv": CLEAN, "README.txt": "Terms of use", "__MACOSX/._t.csv": b"\0\5"}),
    "gzip in zip": zipped({"t.csv.gz": gzip.compress(CLEAN.encode()), "terms.pdf": b"%PDF\0\1\2"}),
    "geojson whose properties are wrong": json.dumps(features()),
    "geojson in utf-16": json.dumps(features(), ensure_ascii=False).encode("utf-16"),
    "geojson in crs84": json.dumps(features(crs={"properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}})),
    "geojson lines": "\n".join(map(json.dumps, features()["features"])),
    "json records": json.dumps([dict(zip(HEADER, tower, strict=True)) for tower in TOWERS]),
    "overpass": json.dumps(
        {"elements": [{"id": i, "lat": y, "lon": x, "tags": {"operator": op}} for i, op, y, x in TOWERS]}
    ),
}


@pytest.mark.parametrize("form", SAVED)
def test_however_it_is_saved(form):
    assert_the_towers(sites(SAVED[form]))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Łączność Śląska", "cp1250"), ("Мобильные ТелеСистемы", "cp1251"), ("中国移动通信集团", "gb18030")],
)
def test_a_code_page_is_guessed_and_said_or_given(name, encoding):
    content = CLEAN.replace("Öst Tel", name).replace("Réseau", "B").encode(encoding)
    guessed = sites(content)
    assert list(guessed.providers) == [name, "B"] and "--encoding" in guessed.notes[0]
    assert name not in sites(content, encoding="latin-1").providers


def test_rows_and_lines_are_right_across_blocks(monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 64)
    rows = [f"s{n},x,{50 + n / 100},8.5" for n in range(200)]
    rows[50], rows[100], rows[150] = 's50,"two\nlines",50.5,8.5', "", "s150,x,,"
    reading = sites("\n".join(["id,note,lat,lon", *rows]))
    assert (reading.rows, len(reading.sites), reading.skipped.lines[0]) == (199, 198, [153])


def test_a_workbook_with_a_cover_sheet_and_a_title():
    book = workbook(About=[["Stations"], ["See the next sheet"]], Data=[["Register"], [], HEADER, *TOWERS])
    assert_the_towers(sites(book))


def test_a_workbook_with_a_header_of_two_rows():
    rows = [["Station", None, "Position (WGS 84)", None], HEADER, *TOWERS]
    assert_the_towers(sites(workbook(Data=rows)))


def test_a_merged_cell_belongs_to_each_of_its_rows():
    file = workbook(Data=[[], *([None, *row] for row in [HEADER, *TOWERS])])
    book = openpyxl.load_workbook(file)
    book.active.merge_cells("C3:C5")
    book.save(file)
    assert_the_towers(sites(file))


def test_two_lists_in_one_file_need_the_member():
    book = workbook(**{"2023": [HEADER, *TOWERS[:2]], "2024": [HEADER, *TOWERS]})
    archive = save(zipped({"old.csv": CLEAN[:60], "new.csv": CLEAN}), "both.zip")
    for file, member in ((book, 2024), (archive, "new")):
        assert "--member" in refusal(sites, file)
        assert_the_towers(sites(file, member=member))
        assert "which is not in it" in refusal(sites, file, member="newer")


def test_parquet_and_geoparquet():
    pd.DataFrame(TOWERS, columns=HEADER).to_parquet("plain")
    assert_the_towers(sites(Path("plain")))
    _, operators, north, east = zip(*TOWERS, strict=True)
    points = shapely.points(*Transformer.from_crs(4326, 2157, always_xy=True).transform(east, north))
    geo = {"primary_column": "shape", "columns": {"shape": {"crs": CRS(2157).to_json_dict()}}}
    table = pa.table({"operator": operators, "shape": shapely.to_wkb(points).tolist()})
    pq.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), "geo")
    assert_the_towers(sites(Path("geo")))


def test_an_arcgis_answer_in_web_mercator():
    project = Transformer.from_crs(4326, 3857, always_xy=True).transform
    rows = [
        {"attributes": {"operator": op}, "geometry": dict(zip("xy", project(lon, lat), strict=True))}
        for _, op, lat, lon in TOWERS
    ]
    answer = {"spatialReference": {"wkid": 102100, "latestWkid": 3857}, "fields": [{}], "features": rows}
    assert_the_towers(sites(json.dumps(answer)))


def test_a_file_can_name_its_system_only_by_a_code():
    content = json.dumps(features(crs={"properties": {"name": "+proj=longlat +nadgrids=./grid.gsb"}}))
    assert "not given by a code" in refusal(sites, content)
    assert_the_towers(sites(content, crs="degrees"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        ("id,lat,lon\n", "no rows below the header"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        ("<!DOCTYPE html><html></html>", "web page"),
        ("version https://git-lfs.example/spec/v1\noid sha256:0\n", "LFS pointer"),
        (gzip.compress(CLEAN.encode())[:-20], "damaged"),
        (zipped({"t.csv": CLEAN})[:-30], "damaged"),
        (zipped({}), "empty"),
        (zipped({"t.shp": b"\0\0\x27\n", "t.prj": "GEOGCS[]"}), "shapefile"),
        (zipped({"content.xml": "<sheet/>"}), "Save it as xlsx"),
        (b"PAR1 and no more", "damaged"),
        ('{"type": "FeatureCollection", "features": [', "not valid JSON"),
        ("[[1, 2], [3, 4]]", "neither GeoJSON"),
        (CLEAN.replace("A2", '"A2'), "line 3: a quotation mark is never closed"),
        ("name,height\nA,30\nB,40\n", "--latitude-column"),
        (Path("absent.csv"), "no such file"),
        (Path(), "folder"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 25 else "",
)
def test_what_cannot_be_read_says_why(content, cause):
    assert cause in refusal(sites, content)
