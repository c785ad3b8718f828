"""Path loss against outside values, and the rules against a plain reference that tries every pair."""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import market
from market.network.build import build_network
from market.network.network import Antennas
from market.network.radio import rules, transmitters
from market.network.radio.transmitters import Transmitters, signal
from market.network.radio.users import cell_radii, sample_users
from market.scenario.radio import RadioSettings
from market.scenario.sites import SiteSettings
from tests.network.radio.reference import loss, placed

# From the tests of ns-3's ThreeGppPropagationLossModel, at 5 GHz: 10 m, 100 m, 1 km and 5 km.
NS3 = {
    ("uma", True): (72.9380, 86.2362, 109.7252, 137.6794),
    ("uma", False): (82.5131, 106.1356, 144.7641, 172.0753),
    ("umi", True): (69.8591, 88.4122, 119.3114, 147.2696),
    ("umi", False): (76.7563, 107.9432, 143.1886, 167.8617),
}


def lone(**settings):
    return Transmitters.of(placed([(0, 0)]), RadioSettings(**settings))


@pytest.mark.parametrize(("model", "in_sight"), NS3)
def test_the_path_loss_is_that_of_ns3(model, in_sight):
    radio = lone(model=model, line_of_sight=in_sight, frequency="5GHz", power="0dBm")
    for metres, wanted in zip((10, 100, 1000, 5000), NS3[model, in_sight], strict=True):
        assert -radio.level(metres)[0] == approx(wanted, abs=0.05)
        assert -signal(radio.curves, 0, 0.6 * metres, 0.8 * metres) == approx(wanted, abs=0.05)
        assert loss(metres, model == "uma", radio.height[0], 5, in_sight) == approx(wanted, abs=0.05)
        assert radio.reach(-wanted - 0.05)[0] == approx(metres, rel=0.05)


@pytest.mark.parametrize(
    ("settings", "contour", "limit", "apart"),
    [({}, 397, 140, 537), ({"model": "UMa", "power": "47dBm"}, 1066, 415, 1481)],
)
def test_the_contour_ranges(settings, contour, limit, apart):
    radio = lone(**settings)
    assert [radio.reach(-96)[0], radio.reach(-80)[0]] == approx([contour, limit], rel=0.01)
    line = placed([(0, 0), (0.99 * apart, 0), (2 * apart, 0)])
    ruled = rules.under_rule(line, RadioSettings(conflicts="contour", **settings))
    assert ruled.graph.edges().tolist() == [[0, 1]]


def test_the_limits_go_with_the_width():
    wide = lone(width="100MHz", power="40dBm")
    assert rules.contour_ranges(wide) == approx(rules.contour_ranges(lone()))


@pytest.fixture(scope="module")
def mixed():
    """Three operators' sites of many powers and heights."""
    random, town = np.random.default_rng(3), build_network(SiteSettings(count=60, operators=3))
    antennas = Antennas(random.uniform(20, 45, 60), random.uniform(6, 40, 60))
    return Transmitters.of(replace(town, antennas=antennas), RadioSettings(model="by-height"))


def heard(radio, site, places):
    metres = np.hypot(*(places - radio.points[site, :2]).T)
    return radio.power[site] - loss(metres, radio.height[site] >= 17.5, radio.height[site])


def test_contour_conflicts_are_those_of_every_pair_tried(mixed, monkeypatch):
    monkeypatch.setattr(transmitters, "_PAIRS_AT_ONCE", 100)
    spots, wanted = mixed.points[:, :2], set()
    for site, other in permutations(range(60), 2):
        way = np.linspace(spots[site], spots[other], 1500)  # The worst spot lies between the two.
        near = math.dist(spots[site], spots[other]) < 2000
        if near and ((heard(mixed, site, way) >= -96) & (heard(mixed, other, way) > -80)).any():
            wanted.add((min(site, other), max(site, other)))
    assert len(wanted) > 100
    assert set(map(tuple, rules.contour_conflicts(mixed).edges().tolist())) == wanted


def test_coverage_conflicts_are_those_of_users_on_a_fine_grid(mixed):
    spots, shares = mixed.points[:, :2], np.zeros((60, 60))
    grid = np.mgrid[-1:1:80j, -1:1:80j].reshape(2, -1).T
    for site in range(60):
        own = np.flatnonzero(mixed.operator == mixed.operator[site])
        radius = np.clip(np.sort(np.hypot(*(spots[own] - spots[site]).T))[1:4].mean(), 100, 3000)
        users = spots[site] + radius * grid[np.hypot(*grid.T) <= 1]
        levels = np.array([heard(mixed, other, users) for other in range(60)])
        levels = levels[:, levels[own].max(axis=0) == levels[site]]
        if levels.shape[1] > len(users) / 5:
            shares[site] = (levels > levels[site] - 9).mean(axis=1)
        else:  # Too few of the rule's spots fall in so small a cell to pin its share down.
            shares[site] = 0.05
    np.fill_diagonal(shares, 0)
    shares, found = np.maximum(shares, shares.T), np.zeros((60, 60), bool)
    graph = rules.coverage_conflicts(mixed)
    found[graph.owners(), graph.indices] = True
    assert found[shares > 0.08].all() and (shares > 0.08).sum() > 500
    assert not found[shares < 0.025].any() and (shares < 0.025).sum() > 500


def test_users_stay_on_their_own_side_and_other_operators_do_not_count():
    radio = Transmitters.of(placed([(0, 0), (400, 0), (50, 0)], operators=[0, 0, 1]), RadioSettings())
    assert cell_radii(radio).tolist() == [400, 400, 3000]
    east = sample_users(radio, 40)[..., 0]
    assert 150 < east[0].max() <= 200 and east[0].min() < -300 and east[1].min() >= -200


def test_the_rules_are_the_same_on_the_globe_as_on_a_grid(shared):
    path = shared / "data/sites/ireland_two_operators.csv"
    globe = build_network(SiteSettings(file=path, centre=(53.346, -6.2607)))
    for rule in "contour", "coverage":
        one, other = (
            set(map(tuple, rules.under_rule(each, RadioSettings(conflicts=rule)).graph.edges().tolist()))
            for each in (globe, replace(globe, points=None))
        )
        assert len(one ^ other) <= len(one) / 200


def test_too_many_pairs_are_refused_before_they_are_listed(monkeypatch):
    monkeypatch.setattr(transmitters, "MAX_PAIRS", 1000)
    with pytest.raises(market.InputError, match=r"hear each other.*radio\.power"):
        market.simulate("city", set={"radio.conflicts": "contour"})


@pytest.mark.parametrize(
    ("radio", "note"),
    [
        ({"height": "45m"}, "UMi was made for antennas 10 m high"),
        ({"line_of_sight": True, "power": "60dBm"}, "further than the 5 km"),
        ({"frequency": "90GHz", "power": "-10dBm"}, "cannot be heard"),
    ],
)
def test_use_outside_the_model_is_noted(radio, note):
    sites = pd.DataFrame({"lat": [53.3, 53.301], "lon": [-6.2, -6.2]})
    assert note in " ".join(market.sites(sites, conflicts="contour", radio=radio).notes)
    assert note not in " ".join(market.sites(sites, conflicts="contour").notes)
    settings = {"horizon": "3h", "sites": {"count": 20}, "radio": radio | {"conflicts": "contour"}}
    run = market.simulate(settings)
    assert note in " ".join(run.notes) and math.isfinite(run.summary["welfare"])


@pytest.mark.parametrize(
    ("key", "written", "value"),
    [
        ("power", "47 dBm", 47),
        ("power", "−3dBm", -3),
        ("power", "17dBW", 47),
        ("power", "50W", 46.9897),
        ("power", "250mW", 23.9794),
        ("frequency", "3600 MHz", 3.6e9),
        ("width", "1.4mhz", 1.4e6),
        ("height", "100ft", 30.48),
    ],
)
def test_units_are_read_as_written_and_survive_being_stored(key, written, value):
    scenario = market.Scenario.from_tables({"radio": {key: written}})
    assert getattr(scenario.radio, key) == approx(value, abs=1e-4)
    assert scenario.changed({}).radio == scenario.radio


@pytest.mark.parametrize(
    ("key", "written", "cause"),
    [
        ("power", 47, "with a unit"),
        ("power", "47dB", "with a unit"),
        ("power", "0W", "with a unit"),
        ("power", "200dBm", "no site's power"),
        ("height", "-5m", "not a length"),
        ("height", "1m", "no antenna's height"),
        ("frequency", "3.6MHz", "outside the model"),
        ("frequency", "140GHz", "outside the model"),
        ("frequency", 3.6, "with a unit"),
        ("width", "10Hz", "no channel's width"),
        ("excess", "10dBm", "decibels"),
        ("conflicts", "contours", "'contour'"),
    ],
)
def test_a_bad_setting_is_refused_by_its_key(key, written, cause):
    with pytest.raises(market.InputError, match=f"radio.{key}: .*{cause}"):
        market.Scenario.from_tables({"radio": {key: written}})
