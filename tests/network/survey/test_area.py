"""Distances, boxes and polygons anywhere on Earth, against geodesics and brute force."""

import json
from itertools import combinations

import numpy as np
import pytest
from pyproj import Geod

import market
from tests.inputs.samples import refusal, save, sites

GLOBE = Geod(ellps="WGS84")
CENTRES = {
    "equator": (0.001, 32.6),
    "south": (-41.3, 174.8),
    "180th": (-16.8, 179.999),
    "north": (78.2, 15.6),
}


def scatter(centre, reach, count, seed=0):
    """Latitudes and longitudes, and their metres east and north of the centre."""
    east, north = np.random.default_rng(seed).uniform(-reach, reach, (2, count))
    bearing, distance = np.degrees(np.arctan2(east, north)), np.hypot(east, north)
    longitude, latitude, _ = GLOBE.fwd([centre[1]] * count, [centre[0]] * count, bearing, distance)
    return np.column_stack([latitude, longitude]), np.column_stack([east, north])


def listing(places):
    return "id,lat,lon\n" + "".join(f"{n},{lat:.9f},{lon:.9f}\n" for n, (lat, lon) in enumerate(places))


@pytest.mark.parametrize("reach", [500, 800])
def test_conflicts_follow_the_geodesic_everywhere_in_one_file(reach):
    places = np.concatenate([scatter(centre, 1500, 30)[0] for centre in CENTRES.values()])
    expected = {
        (str(one), str(other))
        for one, other in combinations(range(len(places)), 2)
        if GLOBE.inv(*places[one][::-1], *places[other][::-1])[2] < reach
    }
    reading = sites(listing(places), conflict_range=f"{reach}m")
    assert set(map(tuple, reading.conflicts.to_numpy())) == expected and len(expected) > 50
    assert "densest" in reading.notes[-1]


@pytest.mark.parametrize("where", CENTRES)
def test_a_box_keeps_just_what_is_in_it(where):
    places, offsets = scatter(CENTRES[where], 4000, 300)
    inside = np.abs(offsets).max(axis=1) <= 1500
    reading = sites(listing(places), centre=CENTRES[where], size="3km")
    assert reading.sites.site.astype(int).tolist() == np.flatnonzero(inside).tolist()
    assert reading.sites[["x", "y"]].to_numpy() == pytest.approx(offsets[inside], abs=0.01)
    assert reading.outside == (~inside).sum()


def test_the_middle_of_sites_across_the_180th_meridian():
    reading = sites("lat,lon\n-16.8,179.999\n-16.8,-179.999\n")
    assert abs(reading.centre[1]) == pytest.approx(180) and len(reading.conflicts) == 1


@pytest.mark.parametrize("where", ["south", "180th"])
def test_the_densest_box_is_as_full_as_brute_force_finds(where):
    town, offsets = scatter(CENTRES[where], 3000, 120)
    content = listing([*scatter((48.1, 11.5), 30_000, 300)[0], *town])
    x, y = ((axis[None] >= axis[:, None]) & (axis[None] <= axis[:, None] + 2000) for axis in offsets.T)
    reading = sites(content, centre="densest", size="2km")
    assert len(reading.sites) == (x.astype(int) @ y.T).max()
    assert sites(content, centre=reading.centre, size="2km").sites.equals(reading.sites)


GRID = listing([(lat, lon) for lat in (50.5, 51.5, 52.5) for lon in (8.5, 9.5, 10.5)])
RINGS = [[[8, 50], [11, 50], [11, 52], [8, 52], [8, 50]], [[9, 51], [10, 51], [10, 51.9], [9, 51.9], [9, 51]]]


@pytest.mark.parametrize(
    "polygon",
    [
        json.dumps({"type": "Feature", "geometry": {"type": "Polygon", "coordinates": RINGS}}),
        "POLYGON ((8 50, 11 50, 11 52, 8 52, 8 50), (9 51, 10 51, 10 51.9, 9 51.9, 9 51))".encode("utf-16"),
    ],
    ids=["geojson", "wkt"],
)
def test_a_polygon_with_a_hole(polygon):
    assert sites(GRID, polygon=save(polygon, "area")).sites.site.tolist() == list("01235")
    assert sites(GRID, polygon="area", centre=(51.5, 8.5), size="300km").outside == 4
    assert sites(GRID, polygon="area", centre=(51.5, 8.5)).sites.site.tolist() == ["3"]


def test_a_polygon_across_the_180th_meridian():
    area = save("POLYGON ((179 -17, -179 -17, -179 -16, 179 -16, 179 -17))", "area")
    content = listing([(-16.5, 179.5), (-16.5, -179.5), (-16.5, 170)])
    assert sites(content, polygon=area).sites.site.tolist() == ["0", "1"]


def test_a_run_keeps_its_polygon():
    area = save("POLYGON ((8 50, 11 50, 11 52, 8 52, 8 50))", "area")
    changes = {"sites.file": save(GRID), "sites.polygon": area, "horizon": "1h"}
    market.run("downtown", set=changes, out="run", report=False)
    area.unlink()
    assert market.check("run/scenario.toml").sites == 6


def test_an_empty_or_wrong_area_says_where_the_sites_are():
    assert "first is at 50.50000,8.50000" in refusal(sites, GRID, centre=(40, 3))
    assert "swapped" in refusal(sites, GRID, centre=(151.2, -33.8))
    assert "no closed polygon" in refusal(sites, GRID, polygon=save("POINT (8 50)", "area"))
    assert "No box was cut" in " ".join(sites(GRID, size="1km").notes)
    with pytest.raises(market.InputError, match=r"sites\.file is not set"):
        market.check("downtown", set={"sites.centre": [50, 8]})
