import numpy as np
import pytest
from pytest import approx

from market.scenario.demand import PROFILES
from market.simulation.world.world import build_world
from tests.simulation.worlds import loads, scenario, small

FLAT = {"demand.profile": "flat", "demand.spread": 0, "sites.count": 100}


@pytest.mark.parametrize(("step", "per_hour"), [("5min", 12), ("1h", 1)])
def test_noise_has_the_stated_statistics_at_any_step(step, per_hour):
    settings = {"noise": 0.29, "noise_time": "75min", "correlation": 0.09, "burst_rate": 0, "step": step}
    load = loads(scenario({"demand": settings}, FLAT), 120)
    logs = np.log(load)
    assert load.mean() == approx(20, rel=0.01)
    assert logs.std() == approx(0.29, rel=0.02)
    assert np.corrcoef(logs[per_hour:].ravel(), logs[:-per_hour].ravel())[0, 1] == approx(0.45, abs=0.015)
    assert np.corrcoef(logs.T)[np.triu_indices(100, 1)].mean() == approx(0.09, abs=0.01)


@pytest.mark.parametrize("step", ["1min", "1h"])
def test_bursts_cover_the_stated_share_of_time_at_any_step(step):
    settings = {"noise": 0, "burst_rate": 2, "burst_length": "90min", "burst_factor": 3, "step": step}
    load = loads(scenario({"demand": settings}, FLAT), 40)
    assert set(np.unique(load)) == {20, 60}
    assert (load == 60).mean() == approx(1 - np.exp(-2 * 1.5 / 24), rel=0.04)


def test_bursts_are_the_same_ones_at_any_step():
    fine, coarse = (loads(scenario(FLAT, {"demand.noise": 0, "demand.step": s}), 3) for s in ("5min", "1h"))
    assert np.array_equal(fine[::12], coarse) and coarse.max() > 20


def test_noise_and_bursts_run_on_across_midnight():
    logs = np.log(loads(scenario(FLAT), 30))
    across = np.corrcoef(logs[287:-1:288].ravel(), logs[288::288].ravel())[0, 1]
    assert across == approx(np.corrcoef(logs[:-1].ravel(), logs[1:].ravel())[0, 1], abs=0.02)


def test_load_follows_the_profile_the_week_and_growth():
    quiet = {"demand.noise": 0, "demand.burst_rate": 0, "demand.step": "1h", "demand.growth": 1.0}
    shape = {"demand.profile": "measured", "demand.weekly": [2, 2, 2, 2, 2, 2, 0.6]}
    load = loads(scenario(FLAT, quiet, shape), 7)[:, 0]
    daily = np.array(PROFILES["measured"][0])
    week = np.outer([2, 2, 2, 2, 2, 2, 0.6], daily / daily.mean()).ravel() / 1.8
    assert load == approx(20 * week * 2 ** ((np.arange(168) + 0.5) / 8760))


def test_site_scales_have_the_stated_mean_and_spread():
    scales = build_world(scenario({"sites.count": 5000})).planned_load
    assert np.log(scales).std() == approx(0.95, rel=0.03)
    assert scales.mean() == approx(20, rel=0.06)


def test_demand_is_the_same_under_any_policy():
    usual = small().timeline
    other = small(
        {"auction": {"mechanism": "tdsa", "trigger": "hybrid"}, "reputation.enabled": False}
    ).timeline
    assert other.demand.tolist() == approx(usual.demand.tolist(), rel=1e-12)
    assert other.unserved.tolist() == approx(usual.unserved.tolist(), rel=1e-12)
    assert other.welfare.sum() != approx(usual.welfare.sum(), rel=0.01)
