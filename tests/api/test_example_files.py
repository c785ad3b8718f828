"""Small files, each made after a real one that was misread or refused, where they are at hand."""

from datetime import datetime, timedelta

import pytest
from pytest import approx

import market
from market.inputs.account import is_warning
from market.scenario.loading import load_scenario
from market.simulation.world.world import build_world


@pytest.fixture
def files(shared):
    return shared / "examples" / "files"


@pytest.mark.parametrize(
    ("sites", "trace"),
    [
        ("cell_plan.csv", "kpi_by_site.csv"),
        ("cell_plan.csv", "kpi_by_cell.csv"),
        ("cell_plan.csv", "kpi_cellid.csv"),
        ("sites_plain.csv", "kpi_vendor.csv"),
        ("accents.csv", "accents_trace.csv"),
    ],
)
def test_each_site_gets_its_own_traffic(files, sites, trace):
    changes = {"sites.file": files / sites, "trace.file": files / trace, "trace.scale": 1, "horizon": "1d"}
    replay = build_world(load_scenario("downtown", changes)).replay
    assert replay.means == approx([3, 30, 300]) and not any(map(is_warning, replay.notes))


@pytest.mark.parametrize("name", ["numbered_cells.csv", "numbered_cells_zh.csv"])
def test_numbered_cells_are_series(files, name):
    assert market.traffic(files / name).loads.iloc[0].to_dict() == {"1": 1.5, "2": 3, "3": 4.5}


def test_unix_times_need_no_header(files):
    reading = market.traffic(files / "epoch_ms_no_header.txt")
    assert reading.loads.iloc[0].to_dict() == {"1": 1.5, "2": 3}
    assert (reading.start, reading.step) == (datetime(2024, 3, 11), timedelta(minutes=10))


def test_the_repeated_hour_is_not_doubled(files):
    assert (
        (market.traffic(files / "autumn.csv", repeats="sum", timezone="Europe/Paris").loads == 3).all().all()
    )


@pytest.mark.parametrize("kind", ["auto", "graph"])
@pytest.mark.parametrize(
    ("name", "flags", "counts"),
    [
        ("count_line.txt", {}, (4, 4)),
        ("cost259.scen", {}, (3, 2)),
        ("c2i_pairs_header.csv", {}, (4, 4)),
        ("c2i_pairs.csv", {"pair_columns": "2,3"}, (4, 4)),
        ("fcc_paired.csv", {}, (4, 3)),
        ("graph.graphml", {}, (3, 1)),
    ],
)
def test_a_graph_has_its_sites_and_conflicts(files, name, flags, counts, kind):
    reading = market.sites(files / name, kind=kind, **flags)
    assert (len(reading.sites), len(reading.conflicts)) == counts


@pytest.mark.parametrize(
    ("name", "flags", "first"),
    [
        ("three.kmz", {}, [36.7, 3.05]),
        ("three.osm", {}, [36.7, 3.05]),
        ("pairs.json", {"order": "lon-lat"}, [17.51, -88.21]),
    ],
)
def test_a_map_has_its_three_sites(files, name, flags, first):
    places = market.sites(files / name, **flags).sites[["latitude", "longitude"]].to_numpy()
    assert len(places) == 3 and places[0] == approx(first)


def test_a_property_may_be_called_coordinates(files):
    assert market.sites(files / "property_coordinates.geojson").providers == {"North": 2, "South": 1}


def test_a_lone_shapefile_names_what_it_lacks(files):
    with pytest.raises(market.InputError, match=r"'three\.shx', 'three\.dbf'"):
        market.sites(files / "three.shp")


def test_a_provider_that_differs_only_in_case_is_refused(files):
    with pytest.raises(market.InputError, match="Operator A"):
        market.check(files / "case_twin.toml")


@pytest.mark.parametrize(("threshold", "conflicts"), [(0.01, 1863), (None, 1283), (0.1, 1006)])
def test_a_real_gsm_network_has_its_known_conflicts(shared, threshold, conflicts):
    reading = market.sites(shared / "data/graphs/cost259_siemens1.scen", threshold=threshold)
    assert (len(reading.sites), len(reading.conflicts)) == (179, conflicts)
    assert reading.sites.loc[0, ["site", "x", "y"]].tolist() == ["S13", 33799, 1623]
