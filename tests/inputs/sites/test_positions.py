"""Positions in the layouts that registers and tools write."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

from market.inputs.sites.coordinates import parse_angle
from tests.inputs.samples import CLEAN, TOWERS, assert_the_towers, dms, refusal, sites, towers_as


def angles(row, form):
    def write(id, op, lat, lon):
        return row.format(op=op, lat=dms(lat, "NS", form), lon=dms(lon, "EW", form))

    return write


def projected(code, row):
    project = Transformer.from_crs(4326, code, always_xy=True).transform
    return lambda id, op, lat, lon: row.format(*project(lon, lat), op=op)


PAIR = "{op};{lat};{lon}"
LAYOUTS = {
    "lng first": ("Carrier,lng,lat", "{op},{lon},{lat}"),
    "units in the header": ("Licensee,Latitude (°N),Longitude (°E)", "{op},{lat},{lon}"),
    "camel case": ("operatorName,siteLatitude,siteLongitude", "{op},{lat},{lon}"),
    "run together": ("Operator,Opref,Sitelat,Sitelng", "{op},{id},{lat},{lon}"),
    "german": ("Netzbetreiber;Längengrad;Breitengrad", "{op};{lon};{lat}"),
    "spanish": ("Operador;Latitud;Longitud", PAIR),
    "portuguese": ("NomeEntidade;Latitude;Longitude", PAIR),
    "russian": ("Оператор;Широта;Долгота", PAIR),
    "chinese": ("运营商,经度,纬度", "{op},{lon},{lat}"),
    "japanese": ("事業者,緯度,経度", "{op},{lat},{lon}"),
    "x and y in degrees": ("X,Y,provider", "{lon},{lat},{op}"),
    "beside metres": ("X,Y,provider,LAT_DD,LONG_DD", "-696860.1,7047965.2,{op},{lat},{lon}"),
    "beside a long name": ("operator,long name,lat,long", "{op},Mast on the hill,{lat},{lon}"),
    "beside dms": ("operator,lat_dms,lon_dms,lat_dec,lon_dec", "{op},53 21 0 N,6 15 36 W,{lat},{lon}"),
    "0 to 360": ("operator,lat,lon", lambda id, op, lat, lon: f"{op},{lat},{lon + 360}"),
    "unsigned": ("operator,lat,NS,lon,EW", lambda id, op, lat, lon: f"{op},{lat},N,{-lon},W"),
    "one field": ("operator,location", '{op},"{lat}, {lon}"'),
    "in brackets": ("operator;Location 1", "{op};({lat}, {lon})"),
    "named order": ("operator;lon_lat", "{op};[{lon}, {lat}]"),
    "with a space": ("operator,gps", "{op},{lat} {lon}"),
    "wkt": ("WKT,operator", "POINT ({lon} {lat}),{op}"),
    "wkt with height": ("the_geom,operator", "MULTIPOINT Z (({lon} {lat} 12)),{op}"),
    "ewkt": ("geom,operator", projected(2157, "SRID=2157;POINT({} {}),{op}")),
    "embedded geojson": ("operator;shape", '{op};"{{""type"": ""Point"", ""coordinates"": [{lon}, {lat}]}}"'),
    "dms": ("operator;lat;lon", angles(PAIR, "{d}°{m}'{s:.2f}\"{h}")),
    "dms with primes": ("operator;lat;lon", angles(PAIR, "{h} {d}° {m}′ {s:.2f}″")),
    "dms with dashes": ("operator;lat;lon", angles(PAIR, "{d}-{m}-{s:.1f} {h}")),
    "dms with a letter inside": ("operator;szer;dł", angles(PAIR, "{d}{h}{m:02}'{s:02.0f}\"")),
    "dms packed": ("operator;lat;lon", angles(PAIR, "{d:02}{h}{m:02}{s:02.0f}00")),
    "dms under any header": ("operator;A;B", angles("{op};{lon};{lat}", "{d}°{m}'{s:.0f}\"{h}")),
    "dms in one field": ("operator;where", angles("{op};{lat} {lon}", "{d}°{m}'{s:.1f}\"{h}")),
    "dms in eight columns": (
        "Owner;LAT_DEG;LAT_MIN;LAT_SEC;LAT_DIR;LON_DEG;LON_MIN;LON_SEC;LON_DIR",
        angles(PAIR, "{d};{m};{s:.1f};{h}"),
    ),
    "dms in eight french columns": (
        "Exploitant;NB_DG_LAT;NB_MN_LAT;NB_SC_LAT;CD_NS_LAT;NB_DG_LON;NB_MN_LON;NB_SC_LON;CD_EW_LON",
        angles(PAIR, "{d};{m};{s:.0f};{h}"),
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_is_found_with_no_column_named(layout):
    assert_the_towers(sites(towers_as(*LAYOUTS[layout])))


DOUBTFUL = {
    "swapped": (("op,lat,lon", "{op},{lon},{lat}"), "look swapped", {"latitude_column": "lon"}),
    "swapped in one field": (("op;place", "{op};{lon}, {lat}"), "open sea", {"order": "lon-lat"}),
    "in geojson's brackets": (("op;place", "{op};[{lat}, {lon}]"), "GeoJSON", {"order": "lat-lon"}),
    "swapped wkt": (("op,wkt", "{op},POINT({lat} {lon})"), "look swapped", {"order": "lat-lon"}),
    "no header": (
        ("", "{op},{lat:.4f},{lon:.4f}"),
        "which is the latitude",
        {"order": "lat-lon", "operator_column": 1},
    ),
    "two latitudes": (
        ("op,tx_lat,rx_lat,lon", "{op},{lat},1.5,{lon}"),
        "several",
        {"latitude_column": "TX LAT"},
    ),
    "metres called degrees": (
        ("lon,lat,op", projected(2157, "{},{},{op}")),
        "not positions",
        {"crs": "EPSG:2157"},
    ),
    "a web map": (("X,Y,op", projected(3857, "{},{},{op}")), None, {"crs": 3857}),
}


@pytest.mark.parametrize("case", DOUBTFUL)
def test_a_doubt_names_the_setting_that_settles_it(case):
    layout, cause, mend = DOUBTFUL[case]
    content, flag = towers_as(*layout), "--" + next(iter(mend)).replace("_", "-")
    message = refusal(sites, content) if cause else " ".join(sites(content).notes)
    assert flag in message and (cause or "web map") in message
    mend = mend | ({"longitude_column": "lat"} if case == "swapped" else {})
    assert_the_towers(sites(content, **mend))


def test_columns_can_be_named_or_numbered():
    content = towers_as("a,b,c,d,e", "{op},{lat:.4f},{lon:.4f},1.2345,{lat} {lon}")
    assert_the_towers(sites(content, latitude_column=2, longitude_column="C", operator_column="a"))
    assert_the_towers(sites(content, position_column="e", operator_column=1))
    assert "Did you mean 'latitude'" in refusal(sites, CLEAN, latitude_column="latitud")


def test_swapped_coordinates_show_by_their_size_their_letters_or_the_centre():
    assert "beyond 90°" in refusal(sites, "lat,lon\n151.2,-33.8\n151.3,-33.9\n")
    assert "east or west" in refusal(sites, "lat,lon\n21°1'E,52°2'N\n21°2'E,52°3'N\n")
    assert "swapped" in refusal(sites, "lat,lon\n21.001,52.22\n21.002,52.23\n", centre=(52.22, 21.0))


@pytest.mark.parametrize(
    "place", ["78.22,15.63", "-4.62,55.45", "-77.85,166.67", "-54.8,-68.3", "2.04,45.34"]
)
def test_remote_towns_are_not_taken_for_swapped(place):
    assert len(sites(f"lat,lon\n{place}\n").sites) == 1


def test_named_columns_are_believed_even_at_sea():
    assert len(sites("lat,lon\n2.3,55.1\n", latitude_column="lat", longitude_column="lon").sites) == 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("lat,lon\n532100,61536\n532110,61536\n", "packed"),
        ("lat;lon\n" + "40°25'N;3°42'O\n" * 9 + "41°23'N;2°10'E\n", "in place of O"),
        ("lat;lon\n" + "533.462.811;-62.607.123\n" * 9, "not positions in degrees"),
        ("x,y\n-8238310.2,4970071.6\n-8238410.2,4970171.6\n", "EPSG:3857"),
        ("lat_rad,lon_rad\n0.93112,-0.10926\n", "radians"),
        ("UTM zone,E,N\n29,680000,4100000\n30,680100,4100000\n", "several zones"),
        ("x,y\n0.2,0.1\n1.25,3.75\n4.5,2.25\n", "degrees or lengths"),
    ],
)
def test_notations_that_would_be_misread_are_refused(content, cause):
    assert cause in refusal(sites, content)


def test_projected_metres_work_with_or_without_their_system():
    content = towers_as("Easting,Northing,operator", projected(2157, "{:.1f},{:.1f},{op}"))
    assert_the_towers(sites(content, crs="EPSG:2157"))
    assert len(sites(content, crs="EPSG:2157", centre=TOWERS[0][2:], size="1km").sites) == 2
    flat = sites(content)
    centre = tuple(flat.sites.loc[0, ["x", "y"]])
    assert len(flat.conflicts) == 2 and "latitude" not in flat.sites
    for crs in (None, "EPSG:2157"):
        assert len(sites(content, crs=crs, centre=centre, size="1km").sites) == 2
    assert "in degrees" in refusal(sites, content, centre=TOWERS[0][2:])
    assert "outside the area" in refusal(sites, content, crs="EPSG:2154")
    assert "not a coordinate system" in refusal(sites, content, crs="Lambert")
    assert "hold degrees" in refusal(sites, CLEAN, crs=2157)


@pytest.mark.parametrize(
    ("content", "crs"),
    [
        ("x,y\n0,0\n300,0\n300,350\n0,900\n", None),
        ("x;y\n0;1 000\n3E+02;1 000\n300;1 350\n0;1 900\n", None),
        ("x_km,y_km\n0,0\n0.3,0\n0.3,0.35\n0,0.9\n", None),
        ("x,y\n0,0\n0.3,0\n0.3,0.35\n0,0.9\n", "km"),
        ("x,y\n0,0\n984,0\n984,1148\n0,2953\n", "feet"),
    ],
)
def test_a_grid_of_the_users_own_keeps_its_origin(content, crs):
    assert sites(content, crs=crs).sites.degree.tolist() == [2, 2, 2, 0]


def test_what_a_wrong_unit_or_rounding_leads_to_is_pointed_out():
    notes = " ".join(sites("lat,lon\n" + "".join(f"50.{n}1,8.25\n" for n in range(10))).notes)
    assert "two decimals" in notes and "No sites conflict" in notes


def test_rows_without_a_usable_position_are_counted_by_cause():
    reading = sites(
        CLEAN + "C,X,,\nD,X,#N/A,#N/A\nE,X,0,0\nF,X,95,10\nG,X,soon,soon\nH,X,1,2,3\nI,,53.3,-6.2\n"
    )
    assert_the_towers(reading)
    assert reading.rows == 12 and reading.outside == 0
    assert dict(zip(reading.skipped.reason, reading.skipped.lines, strict=True)) == {
        "without a position": [7, 8],
        "at 0,0": [9],
        "whose position is off the globe": [10],
        "whose position is not one point that can be read": [11],
        "with more cells than the header": [12],
        "without an operator": [13],
    }


FORMS = ["{d}°{m}'{s:.2f}\"{h}", "{h}{d} {m} {s:.2f}", "{d}{h}{m:02}'{s:05.2f}\"", "{d}:{m}:{s:.2f} {h}"]


@given(st.floats(-180, 180), st.sampled_from(FORMS), st.booleans())
def test_an_angle_reads_back(angle, form, comma):
    written = dms(angle, "EW", form)
    assert parse_angle(written.replace(".", ",") if comma else written) == pytest.approx(angle, abs=2e-6)


@pytest.mark.parametrize("text", ["53°61'N", "-6°15'E", "53.5°20'", "N 53 W", "north", "400°"])
def test_a_wrong_angle_is_not_read(text):
    assert parse_angle(text) != parse_angle(text)


@settings(max_examples=15)
@given(
    places=st.lists(
        st.tuples(st.integers(-8900, 8900), st.integers(-17999, 17999)).filter(any),
        min_size=1,
        max_size=6,
        unique=True,
    ),
    row=st.sampled_from(["{lat};{lon}", "{lat}, {lon};", "POINT ({lon} {lat});"]),
    mark=st.sampled_from(".,"),
)
def test_positions_read_back(places, row, mark):
    expected = [(north / 100, east / 100) for north, east in places]
    lines = [row.format(lat=f"{lat:.4f}", lon=f"{lon:.4f}") for lat, lon in expected]
    content = "\n".join(["a;b", *lines]).replace(".", "." if "POINT" in row else mark)
    named = {"latitude_column": "a", "longitude_column": "b"}
    if row.endswith(";"):
        named = {"position_column": "a", "order": "lon-lat" if "POINT" in row else "lat-lon"}
    found = sites(content, **named).sites
    assert list(zip(found.latitude, found.longitude, strict=True)) == expected


@pytest.mark.parametrize("titles", ["LONG_X,LAT_Y", "Y_lon,X_lat", "Longitude East,Latitude North"])
def test_a_header_may_name_both_the_angle_and_the_axis(titles):
    assert_the_towers(sites(towers_as(f"id,operator,{titles}", "{id},{op},{lon},{lat}")))


@pytest.mark.parametrize("cut", [{}, {"centre": (53.35, -6.26)}])
def test_a_lone_swapped_row_is_named_and_a_far_one_is_not(cut):
    def warnings(row):
        return [note for note in sites(CLEAN + row, **cut).notes if note.startswith("Warning")]

    assert "look swapped in 1 row (line 7)" in warnings("C1,Réseau,-6.25,53.34\n")[0]
    assert not warnings("C1,Réseau,48.85,2.35\n")
