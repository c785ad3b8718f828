"""The five towers as maps, and maps whose content points elsewhere."""

import sqlite3
import threading
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pytest
import shapely
from pyproj import Transformer

from tests.inputs.samples import TOWERS, save, towers_as, zipped

IDS, OPERATORS, LATITUDES, LONGITUDES = zip(*TOWERS, strict=True)
KML = (
    towers_as(
        '<?xml version="1.0"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder><name>All</name>',
        '<Placemark><name>{id}</name><ExtendedData><Data name="operator"><value>{op}</value></Data>'
        "</ExtendedData><Point><gx:drawOrder>1</gx:drawOrder>"
        "<coordinates>\n {lon},{lat},0 </coordinates></Point>"
        "</Placemark>",
    )
    + "<Placemark><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>"
    + "</Folder></Document></kml>"
)


def layer(name, crs="EPSG:4326", **options):
    write = pytest.importorskip("pyogrio.raw").write
    places = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(LONGITUDES, LATITUDES)
    columns = [np.array(IDS, dtype=object), np.array(OPERATORS, dtype=object)]
    shapes = shapely.to_wkb(shapely.points(*places))
    write(name, shapes, columns, ["id", "operator"], geometry_type="Point", crs=crs, **options)
    return Path(name)


@contextmanager
def listening():
    """A server on this machine that notes what it is asked for."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/towers", asked
        finally:
            server.shutdown()


def pointing_at(target):
    """Files whose content names another file or an address."""
    virtual = (
        f'<OGRVRTDataSource><OGRVRTLayer name="other"><SrcDataSource>{target}</SrcDataSource>'
        '<GeometryField encoding="PointFromColumns" x="longitude" y="latitude"/>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    ).encode()
    for start in (b"", b"fgb\x03fgb\x01", b"fgb\x03fgb\x01 \x01 \0", b"\0\0\x27\x0a", b"SQLite format 3\0"):
        yield save(start + virtual, "map.vrt")
    yield save(zipped({"a.shp": b"\0\0\x27\x0a" + virtual, "a.shx": virtual, "a.dbf": virtual}))
    yield save(f"<kml><NetworkLink><Link><href>{target}</href></Link></NetworkLink></kml>")
    yield save(
        KML.replace("<kml", f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{target}">]><kml').replace("A1", "&e;")
    )
    yield save(KML.replace("<kml", f'<!DOCTYPE kml SYSTEM "{target}"><kml'))
    shapefile = layer("map.shp")
    Path("map.prj").write_text(f"+proj=longlat +nadgrids={target}")
    yield shapefile
    Path("map.gpkg").unlink(missing_ok=True)
    package = layer("map.gpkg")
    with closing(sqlite3.connect(package)) as database:
        database.executescript(
            f"""INSERT INTO gpkg_contents (table_name, data_type) VALUES ('other', 'features');
            PRAGMA writable_schema = ON; INSERT INTO sqlite_master VALUES ('table', 'other', 'other', 0,
            'CREATE VIRTUAL TABLE other USING VirtualOGR(''{target}'')');"""
        )
    yield package
