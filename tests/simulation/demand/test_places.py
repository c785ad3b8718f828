"""How alike neighbours are: in Milan, and in the model."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod
from pytest import approx

from market.simulation.world.world import build_world
from tests.simulation.worlds import loads, network, scenario


def likeness(traffic, one, other):
    """The pairs, and their mean correlation in swings and in the log of mean load. A row is a series."""
    means = traffic.mean(axis=1)
    shapes = traffic / means[:, None]
    swings = np.corrcoef(shapes - shapes.mean(axis=0))[one, other].mean()
    level = (np.log(means) - np.log(means).mean()) / np.log(means).std()
    return len(one), swings, (level[one] * level[other]).mean()


@pytest.fixture(scope="module")
def milan(shared):
    """Each cell's hourly traffic and its station, read without the project's own readers."""
    traffic = pd.read_csv(shared / "data/milan/weekdays.csv", index_col="ECELL_ID")
    with zipfile.ZipFile(shared / "data/milan/Coordinates_MILANO.zip") as archive:
        cells = pd.read_csv(archive.open("Coordinates_MILANO.csv"), sep=";", index_col="ECELL_ID")
    return traffic, cells.loc[traffic.index]


def test_the_cells_of_one_mast_in_milan(milan):
    traffic, cells = milan
    stations = cells.ENODEB_ID.to_numpy()
    pairs = np.nonzero(np.triu(stations[:, None] == stations, 1))
    assert likeness(traffic.to_numpy(), *pairs) == approx((378, 0.27, 0.26), abs=0.005)


@pytest.mark.parametrize(
    ("near", "far", "published"),
    [(0, 500, (28, 0.40, 0.02)), (500, 1000, (156, 0.23, 0.01)), (1000, 2000, (627, 0.10, -0.02))],
)
def test_the_sites_of_milan_by_distance(milan, near, far, published):
    traffic, cells = milan
    sites = traffic.groupby(cells.ENODEB_ID).sum().to_numpy()
    places = cells.groupby("ENODEB_ID")[["LONG_X", "LAT_Y"]].first().to_numpy()
    one, other = np.triu_indices(len(sites), 1)
    *_, metres = Geod(ellps="WGS84").inv(*places[one].T, *places[other].T)
    band = (metres >= near) & (metres < far)
    assert len(sites) == 138
    assert likeness(sites, one[band], other[band]) == approx(published, abs=0.005)


MASTS = 500
# Two sites on each mast, and masts too far apart to share a district.
TOWN = network(
    {f"s{n}": np.nan for n in range(2 * MASTS)}, [], [(5000 * (n // 2), 0) for n in range(2 * MASTS)]
)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"format": 3}, 0.2),
        ({"format": 3, "demand.place_level": 0}, 0),
        ({"format": 3, "demand.place_level": 0.6, "demand.place_share": 0}, 0.6),
        ({"format": 2}, 0.5),
        ({"format": 2, "demand.place_level": 0.2}, 0.2),
    ],
)
def test_place_level_is_the_correlation_of_log_mean_load_at_one_place(settings, expected):
    worlds = [build_world(scenario(settings, {"seed": seed}), TOWN) for seed in range(40)]
    logs = np.log([world.planned_load for world in worlds]).reshape(-1, 2)
    # The standard error of 20,000 pairs is 0.007.
    assert np.corrcoef(logs.T)[0, 1] == approx(expected, abs=0.025)
    assert np.corrcoef(logs[1:, 0], logs[:-1, 1])[0, 1] == approx(0, abs=0.025)
    assert logs.std() == approx(worlds[0].scenario.demand.spread, rel=0.02)


def test_place_level_leaves_the_swings_alone():
    def means_and_swings(changes):
        settings = scenario({"format": 3, "sites.count": 40}, changes)
        means = build_world(settings).planned_load
        return means, loads(settings, 2) / means

    means, swings = means_and_swings({"demand.place_level": 0})
    other_means, same_swings = means_and_swings({"demand.place_level": 0.6})
    assert not np.allclose(means, other_means, rtol=0.1)
    np.testing.assert_allclose(same_swings, swings, rtol=1e-12)
    assert not np.allclose(means_and_swings({"demand.place_share": 0})[1], swings, rtol=0.1)
