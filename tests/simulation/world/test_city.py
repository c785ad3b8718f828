"""Format 2's world: demand that belongs to places, measured capacity, and a prior that follows both."""

import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.spatial.distance import pdist

import market
from market.scenario.demand import MEAN_UTILISATION, UTILISATION
from market.scenario.loading import load_scenario
from market.scenario.scenario import FORMAT_2_DEFAULTS, Scenario
from market.scenario.units import DAY, HOUR
from market.simulation.demand.load import expected_load
from market.simulation.demand.prior import draw_prior
from market.simulation.simulation import Simulation
from market.simulation.world.world import build_world
from tests.simulation.worlds import assert_same_results, loads


def city(changes=None, seed=1):
    return build_world(load_scenario("city", changes, seed))


def test_the_formats_differ_in_their_defaults_alone():
    written = {
        f"{name}.{key}": value for name, table in FORMAT_2_DEFAULTS.items() for key, value in table.items()
    }
    short = {"horizon": "1d", "sites.count": 60}
    assert Scenario().format == 1
    assert_same_results(market.simulate({}, set=short | written), market.simulate({"format": 2}, set=short))
    (note,) = market.check("city").notes
    assert 'bidding.sides = "both"' in note
    assert market.check("metro").notes == market.check("city", set={"bidding.sides": "both"}).notes == []


def test_utilisation_is_as_on_the_trace():
    means, hot = [], []
    for seed in range(1, 6):
        world = city(seed=seed)
        # The trace holds a week of hourly means of the carried load.
        carried = np.minimum(loads(world.scenario, 7) / world.capacity, 1).reshape(7, 24, 12, -1).mean(axis=2)
        means.append(carried.mean())
        hot.append((carried.mean(axis=0).max(axis=0) > 0.8).mean())
    assert 0.2 < min(means) < max(means) < 0.3
    assert 0.1 <= np.mean(hot) <= 0.16


def test_the_table_of_utilisation_is_the_traces(shared):
    with zipfile.ZipFile(shared / "data/traffic/itu_5g_energy_dataset.zip") as archive:
        rows = pd.read_csv(archive.open(next(name for name in archive.namelist() if "CLdata" in name)))
    cells = rows[rows.CellName == "Cell0"].groupby("BS").load
    means = cells.mean()[cells.size() >= 120]
    shares, values = np.array(UTILISATION).T
    assert np.quantile(means, shares) == approx(values, abs=0.001)
    assert means.mean() == approx(MEAN_UTILISATION, abs=0.002)


def test_neighbours_share_scale_profile_and_noise_whoever_owns_them():
    world = city({"sites.count": 1000, "demand.burst_rate": 0})
    apart, rivals = pdist(world.network.positions), pdist(world.provider[:, None]) > 0
    near, far = rivals & (apart < 200), rivals & (apart > 3000)
    usual = expected_load(world, (np.arange(7 * 288) + 0.5) * 300)
    noise = np.log(loads(world.scenario, 7) / usual)
    together = np.corrcoef(noise.T)[np.triu_indices(world.sites, 1)]
    assert noise.std() == approx(0.34, rel=0.03)
    assert together[far].mean() == approx(0.11, abs=0.03)
    assert together[near].mean() == approx(0.11 + 0.89 * 0.5, abs=0.05)

    def differences(values):
        squares = pdist(values[:, None], "sqeuclidean")
        return squares[near].mean() / squares[far].mean()

    assert differences(np.log(world.planned_load)) == approx(0.5, abs=0.12)
    assert differences(usual[10 * 12] / usual[21 * 12]) < 0.1


def test_a_bare_graph_has_places_too():
    network = replace(city().network, positions=None, ranges=None)
    draws = build_world(load_scenario("city"), network).districts.draw(np.random.default_rng(0), 2000)
    one, other = network.graph.edges().T
    assert draws.std(axis=0) == approx(1, abs=0.08)
    assert (draws[:, one] * draws[:, other]).mean() > 0.4


def test_nothing_assumed_follows_an_operators_name_or_rank():
    world = city()
    names = world.network.operators
    swapped = replace(
        world.network, operators=names[::-1], operator=(3 - world.network.operator).astype(np.int32)
    )
    other, times = build_world(world.scenario, swapped), np.arange(168.0) * HOUR
    assert expected_load(other, times) == approx(expected_load(world, times))
    assert (other.capacity == world.capacity).all()
    assert (other.value == world.value).all()
    assert (other.draw_careless()[: world.sites] == world.draw_careless()[: world.sites]).all()
    assert len({(provider.channels, provider.holding_cost_per_site) for provider in world.providers}) == 1


def test_operators_left_without_a_channel_by_their_rank_are_noted():
    assert "the 2 smallest" in market.check("city", set={"sites.operators": 23}).notes[0]


def test_one_operator_can_keep_a_profile_of_its_own():
    world = city({"providers.Operator B.profile": "flat"})
    day = expected_load(world, np.arange(24.0) * HOUR)
    assert ((np.ptp(day, axis=0) < 1e-9) == (world.provider == 1)).all()


@pytest.mark.parametrize("interval", ["15min", "4h"])
def test_the_full_prior_expects_the_bids_that_newcomers_make(interval):
    # At this price nothing is sold, so every bid is a newcomer's.
    changes = {"horizon": "7d", "auction.interval": interval, "supply.price": 0, "output.detail": "bids"}
    run, world = market.simulate("city", set=changes), city(changes)
    assert draw_prior(world, world.scenario, range(28), world.capacity).expected.sum() == approx(
        run.bids.bid.sum() / len(run.rounds), rel=0.15
    )


def test_the_full_prior_follows_growth_and_the_simple_one_does_not():
    def rise(prior):
        changes = {"sites.count": 60, "demand.growth": 20, "auction.interval": "1d", "auction.prior": prior}
        simulation = Simulation(city(changes))
        before = simulation.market.round.prior.expected.sum()
        simulation.advance(29 * DAY)
        return simulation.market.round.prior.expected.sum() / before

    assert rise("simple") == 1
    assert rise("full") > 1.5
