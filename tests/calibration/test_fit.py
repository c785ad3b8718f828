"""Fitting load that the simulation generated must give back its settings."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import market
from market.scenario.demand import PROFILES
from market.scenario.units import parse_duration
from market.simulation.world.world import build_world
from tests.simulation.worlds import loads, scenario


def fitted(folder, demand, sites, days, every, **settings):
    """The model's 5-minute load from a Monday, averaged as a network's counters would."""
    truth = scenario({"demand": {"profile": "business"} | demand, "sites.count": sites})
    generated = loads(truth, days)
    times = pd.date_range("2024-01-01", periods=len(generated), freq="5min", name="time")
    table = pd.DataFrame(generated, times).add_prefix("cell").resample(every).mean()
    table.to_parquet(folder / "trace")
    return market.traffic(folder / "trace", **settings), build_world(truth)


@pytest.mark.parametrize(
    ("every", "sites", "noise", "bursts"),
    [
        ("1h", 100, (0.34, "52min", 0.11), (0.4, "38min", 4.4)),
        ("15min", 40, (0.2, "3h", 0.4), (1.5, "2h", 2.5)),
    ],
)
def test_generated_demand_gives_back_its_settings(tmp_path, every, sites, noise, bursts):
    keys = ["noise", "noise_time", "correlation", "burst_rate", "burst_length", "burst_factor"]
    truth = dict(zip(keys, noise + bursts, strict=True))
    reading, world = fitted(tmp_path, truth, sites, 28, every, scale=1)
    found = reading.demand
    for key, tolerance in zip(keys, [0.06, 0.2, 0.2, 0.2, 0.2, 0.1], strict=True):
        number = parse_duration if isinstance(truth[key], str) else float
        assert number(found[key]) == approx(number(truth[key]), rel=tolerance), key
    assert found["mean_load"] == approx(world.planned_load.mean(), rel=0.03)
    assert found["spread"] == approx(np.log(world.planned_load).std(ddof=1), abs=0.02)
    daily, weekly = map(np.array, PROFILES["business"])
    assert found["profile"] == approx(daily / daily.mean(), rel=0.12)
    assert found["weekly"] == approx(weekly / weekly.mean(), abs=0.06)


def test_noise_alone_is_not_taken_for_bursts(tmp_path):
    reading, _ = fitted(tmp_path, {"noise": 0.9, "noise_time": "2h", "burst_rate": 0}, 40, 14, "1h")
    assert reading.demand["noise"] == approx(0.9, abs=0.04) and reading.demand["burst_rate"] == 0
    assert "mean_load" not in reading.demand, "it means nothing without a scale"


def test_without_noise_the_rhythm_and_growth_come_back_exactly(tmp_path):
    reading, _ = fitted(tmp_path, {"noise": 0, "burst_rate": 0, "growth": 0.3}, 2, 63, "1h")
    daily, weekly = map(np.array, PROFILES["business"])
    assert reading.demand["profile"] == approx(daily / daily.mean(), abs=0.01)
    assert reading.demand["weekly"] == approx(weekly / weekly.mean(), abs=0.01)
    assert (reading.demand["growth"], reading.demand["noise"]) == (0.3, 0)


@pytest.mark.parametrize(
    ("days", "every", "told"), [(14, "1D", {"spread", "weekly"}), (1, "1h", {"spread", "profile"})]
)
def test_only_what_the_trace_can_tell_is_fitted(tmp_path, days, every, told):
    reading, _ = fitted(tmp_path, {}, 5, days, every)
    assert set(reading.demand) == told
    assert len(reading.profile) == 24 and np.mean(reading.profile) == approx(1)
