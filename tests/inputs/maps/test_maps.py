"""Files from mapping programs give the same five towers as a plain list does."""

import json
import sqlite3
import sys
from contextlib import closing, suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import market
from market.inputs.tables import geojson
from market.inputs.tables.companions import as_one_file
from tests.inputs.maps.layers import IDS, KML, LATITUDES, LONGITUDES, OPERATORS, layer, listening, pointing_at
from tests.inputs.samples import CLEAN, TOWERS, assert_the_towers, refusal, save, sites, towers_as, zipped

OSM = (
    towers_as(
        '<?xml version="1.0"?>\n<osm version="0.6">',
        '<node id="{id}" lat="{lat}" lon="{lon}"><tag k="man_made" v="mast"/>'
        '<tag k="operator" v="{op}"/><tag k="operator:wikidata" v="Q1"/></node>',
    )
    + '<node id="7" lat="53.3" lon="-6.2"/><way id="9"><nd ref="7"/></way>'
    + '<node id="8" lat="53.3" lon="-6.2"><tag k="man_made" v="mast"/>'
    + '<tag k="tower:type" v="lighting"/></node>'
    + "</osm>"
)
TEXTS = {
    "kml": KML,
    "kml in a code page": KML.replace('"1.0"', '"1.0" encoding="ISO-8859-1"').encode("latin-1"),
    "kmz with an icon": zipped({"doc.kml": KML, "files/pin.png": b"\x89PNG\r\n\x1a\n" + bytes(99)}),
    "kml with a table in each balloon": towers_as(
        "<kml><Document>",
        "<Placemark><name>{id}</name><description><![CDATA[<table><tr><th colspan=2>{id}</th></tr><tr>"
        "<td>Operator</td>\n<td>{op}</td></tr></table>]]></description>"
        "<Point><coordinates>{lon}, {lat}</coordinates></Point></Placemark>",
    )
    + "</Document></kml>",
    "osm": OSM,
    "overpass": json.dumps(
        {
            "version": 0.6,
            "elements": [
                {"type": "node", "id": n, "lat": lat, "lon": lon, "tags": {"operator": op}}
                for n, (_, op, lat, lon) in enumerate(TOWERS)
            ],
        }
    ),
}


@pytest.fixture
def without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    monkeypatch.setitem(sys.modules, "pyogrio.raw", None)


@pytest.mark.parametrize("form", TEXTS)
def test_maps_in_text_need_no_extra(form, without_the_extra):
    assert_the_towers(sites(TEXTS[form]))


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:2157"])
@pytest.mark.parametrize("name", ["towers.shp", "towers.gpkg", "towers.fgb"])
def test_a_layer_is_read_in_its_own_system(name, crs):
    in_order = {"SPATIAL_INDEX": "NO"} if name.endswith("fgb") else {}
    assert_the_towers(sites(layer(name, crs, **in_order)))


def test_packed_openstreetmap():
    pytest.importorskip("pyogrio")

    def number(value):
        return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + number(value >> 7)

    def field(key, value):
        plain = isinstance(value, int)
        return number(8 * key + 2 * (not plain)) + (number(value) if plain else number(len(value)) + value)

    def block(kind, content):
        blob = field(1, content)
        header = field(1, kind) + field(3, len(blob))
        return len(header).to_bytes(4) + header + blob

    texts, nodes = ["", "man_made", "mast", "operator", "Öst Tel", "Réseau"], b""
    for n, (_, op, lat, lon) in enumerate(TOWERS, start=1):
        tags = field(2, bytes([1, 3])) + field(3, bytes([2, texts.index(op)]))
        # Signed numbers are doubled, and negative ones made odd.
        place = field(8, 2 * round(lat * 1e7)) + field(9, -2 * round(lon * 1e7) - 1)
        nodes += field(1, field(1, 2 * n) + tags + place)
    data = field(1, b"".join(field(1, text.encode()) for text in texts)) + field(2, nodes)
    assert_the_towers(sites(block(b"OSMHeader", field(4, b"OsmSchema-V0.6")) + block(b"OSMData", data)))


def test_a_shapefile_may_be_zipped_and_in_an_unnamed_code_page():
    layer("towers.shp", encoding="cp1252")
    files = {f"gis/{file.name.upper()}": file.read_bytes() for file in Path().glob("towers.[sdp]*")}
    assert_the_towers(sites(zipped(files | {"README.txt": "Made up, for a test.\n"})))


def test_a_shapefile_names_the_files_that_it_lacks():
    file = layer("towers.shp")
    Path("towers.dbf").unlink()
    assert "Missing: 'towers.dbf'" in refusal(sites, file)


def test_a_run_keeps_a_shapefiles_companions():
    changes = {"sites.file": layer("towers.shp"), "horizon": "1h"}
    run = market.run("downtown", set=changes, out="run", report=False)
    for file in Path().glob("towers.*"):
        file.unlink()
    assert market.simulate("run/scenario.toml").summary == run.summary
    assert "sites.file.dbf" in json.loads(Path("run/manifest.json").read_text())["inputs"]


def test_one_of_several_layers_is_named():
    layer("towers.gpkg", layer="old")
    file = layer("towers.gpkg", layer="new")
    assert "several tables could be meant" in refusal(sites, file)
    assert_the_towers(sites(file, member="new"))


@pytest.mark.parametrize(
    ("name", "kind"), [("t.shp", "a shapefile"), ("t.gpkg", "a GeoPackage"), ("t.fgb", "FlatGeobuf")]
)
def test_without_the_extra_the_message_names_the_format_and_the_command(name, kind, request):
    file = layer(name)
    request.getfixturevalue("without_the_extra")
    assert f'this is {kind}, which needs an extra: pip install "spectrum-market[gis]"' in refusal(sites, file)


@pytest.mark.parametrize("name", ["t.shp", "t.gpkg", "t.fgb"])
def test_a_layer_that_is_cut_short_is_refused(name):
    file = layer(name)
    file.write_bytes(file.read_bytes()[:-40])
    assert "damaged" in refusal(sites, file)


def test_geoparquet_with_native_points():
    points = pa.StructArray.from_arrays([pa.array(LONGITUDES), pa.array(LATITUDES)], ["x", "y"])
    geo = {"primary_column": "shape", "columns": {"shape": {"encoding": "point"}}}
    table = pa.table({"id": IDS, "operator": OPERATORS, "shape": points}, metadata={"geo": json.dumps(geo)})
    pq.write_table(table, "towers.parquet")
    assert_the_towers(sites(Path("towers.parquet")))


def test_a_bare_list_of_pairs_asks_for_their_order():
    pairs = json.dumps([[-6.26, 53.35], [-6.26, 53.3525]])
    assert "--order" in refusal(sites, pairs)
    assert sites(pairs, order="lon-lat").sites.latitude.tolist() == [53.35, 53.3525]
    assert sites('[["-6.26", "53.35"], [null, 53.3]]', order="lon-lat").skipped.rows.sum() == 1
    assert len(sites("[[715830, 734180], [715930, 734280]]", crs="EPSG:2157").conflicts) == 1


@pytest.mark.parametrize("name", ["coordinates", "geometry", "type", "properties", "features", "tags"])
def test_a_property_may_have_any_name(name):
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [lon, lat]},
            "properties": {name: f"own {id}", "operator": op},
        }
        for id, op, lat, lon in TOWERS
    ]
    content = json.dumps({"type": "FeatureCollection", "features": features})
    assert_the_towers(sites(content))
    column = "property geometry" if name == "geometry" else name
    assert sites(content, id_column=column).sites.site[0] == "own A1"


def test_a_polygons_edges_are_straight_in_longitude_however_wide_it_is():
    ring = [[-170, 50], [170, 50], [170, 60], [-170, 60], [-170, 50]]
    wide = save(json.dumps({"type": "Polygon", "coordinates": [ring]}), "wide.json")
    assert_the_towers(sites(CLEAN + "C1,Far,55.5,179.5\n", polygon=wide))


def test_a_map_reaches_no_other_file_or_address():
    other = save(CLEAN.replace("Réseau", "Private"), "other.csv").resolve()
    tried = 0
    with listening() as (address, asked):
        for target in (other, address, f"/vsicurl/{address}"):
            for file in pointing_at(target):
                tried += 1
                with suppress(market.InputError):
                    assert_the_towers(sites(file))
    assert tried == 33 and asked == []


def test_a_companion_that_links_to_another_folder_is_none():
    Path("own").mkdir()
    file, elsewhere = layer("own/towers.shp"), Path("own/towers.dbf").rename("towers.dbf")
    Path("own/towers.dbf").symlink_to(elsewhere.resolve())
    assert "Missing: 'towers.dbf'" in refusal(sites, file)


def test_rows_saved_to_a_geopackage_that_is_still_open_are_read_and_go_with_a_run():
    package = layer("map.gpkg", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(package, isolation_level=None)) as database:
        database.executescript(
            """CREATE TABLE later AS SELECT * FROM map; DELETE FROM map WHERE id LIKE 'B%';
            PRAGMA journal_mode = WAL; INSERT INTO map SELECT * FROM later WHERE id LIKE 'B%';"""
        )
        assert_the_towers(sites(package))
        run = market.run("downtown", set={"sites.file": package, "horizon": "1h"}, report=False)
        with as_one_file(package) as (name, file):
            upload = save(file.read(), name)
    assert_the_towers(sites(run.scenario.sites.file))
    assert_the_towers(sites(upload))


@pytest.mark.parametrize(("encoding", "mark"), [("cp1253", 0xCB), ("cp737", 0x6A), ("utf-8", 0x03)])
def test_a_shapefile_without_a_cpg_is_in_the_code_page_that_its_dbf_marks(encoding, mark):
    shapefile, table = layer("map.shp"), Path("map.dbf")
    Path("map.cpg").unlink()
    data = table.read_bytes().replace("Öst Tel".encode(), "ΟΤΕ".encode(encoding).ljust(8))
    data = data.replace("Réseau".encode(), b"Nova   ")
    table.write_bytes(data[:29] + bytes([mark]) + data[30:])
    assert sites(shapefile).providers == {"ΟΤΕ": 3, "Nova": 2}


def test_a_height_in_feet_and_inches():
    tagged = OSM.replace('<tag k="operator"', '<tag k="height" v="98\'5&quot;"/><tag k="operator"')
    assert sites(tagged, conflicts="contour").sites.height_m.tolist() == pytest.approx([29.9974] * 5)


def test_features_that_each_have_another_property_are_not_spread_into_whole_rows(monkeypatch):
    features = [
        {"geometry": {"type": "Point", "coordinates": [8 + n / 100, 50.5]}, "properties": {f"p{n}": "a"}}
        for n in range(1000)
    ]
    cells, written = [], geojson._text
    monkeypatch.setattr(geojson, "_text", lambda value: cells.append(value) or written(value))
    assert len(sites(json.dumps({"features": features})).sites) == 1000
    assert len(cells) < 10 * 1000


def test_geojson_may_have_its_numbers_in_quotes_and_its_gaps_as_nan():
    features = [
        {
            "geometry": {"type": "Point", "coordinates": [str(lon), str(lat)]},
            "properties": {"id": f"NaN {id}", "operator": operator, "tilt": float("nan")},
        }
        for id, operator, lat, lon in TOWERS
    ]
    assert_the_towers(reading := sites(json.dumps({"features": features})))
    assert reading.sites.site[0] == "NaN A1"
