"""Every setting changes the result. The readers' own tests cover [sites] and [trace]."""

import functools
import json

import numpy as np
import pandas as pd
import pytest

from market import InputError
from market.scenario.participants import ProviderSettings
from market.scenario.scenario import Scenario
from market.scenario.section import Section
from market.simulation.simulation import Simulation
from market.simulation.world.world import build_world
from tests.simulation.worlds import SMALL, scenario, small

BASE = {"horizon": "2d", "sites.count": 60, "faults.careless_share": 0.4, "faults.false_report_rate": 1}
HYBRID = {"auction.trigger": "hybrid"}
LOTS = {"format": 2, "bidding.sides": "both"}
ROAMING = {"roaming.enabled": True}
BUILDING = {
    "investment.enabled": True,
    "investment.review": "1d",
    "investment.lead_time": "1h",
    "investment.site_cost": 50_000,
}
CARRIERS = BUILDING | {"investment.carriers": 1}
CONTOUR = {"radio.conflicts": "contour"}
A = "providers.Operator A"

# The new value, and what else must hold for it to matter.
CHANGES = {
    "demand.step": "15min",
    "demand.mean_load": 30,
    "demand.spread": 0.5,
    "demand.profile": "business",
    "demand.weekly": [1, 2, 1, 1, 1, 1, 1],
    "demand.noise": 0.5,
    "demand.noise_time": "5h",
    "demand.correlation": 0.8,
    "demand.burst_rate": 2,
    "demand.burst_length": "4h",
    "demand.burst_factor": 5,
    "demand.growth": 0.5,
    "demand.value": 2,
    "demand.value_spread": 0,
    "demand.place_share": 0.5,
    "demand.place_size": ("300m", LOTS),
    "demand.place_level": 0.9,
    "discount_rate": (0.2, BUILDING),
    "investment.enabled": (False, BUILDING),
    "investment.carriers": (1, BUILDING),
    "investment.review": ("2d", BUILDING),
    "investment.lead_time": ("5h", BUILDING),
    "investment.life": ("5y", BUILDING),
    "investment.carrier_cost": (9000, CARRIERS),
    "investment.carrier_capacity": (3, CARRIERS),
    "investment.site_cost": (9000, BUILDING),
    "investment.site_upkeep": (9000, BUILDING),
    "investment.site_capacity": (5, BUILDING),
    "roaming.enabled": True,
    "roaming.reach": ("500m", ROAMING),
    "roaming.share": (0.1, ROAMING),
    "roaming.price": (0.1, ROAMING),
    "bidding.sides": ("one", LOTS),
    "auction.term": "6h",
    "capacity.plan": "measured",
    "capacity.utilisation": (0.4, LOTS),
    "capacity.headroom": 2,
    "capacity.spread": 0,
    "capacity.minimum": 20,
    "capacity.channel": 10,
    "capacity.spectral_efficiency": 3,
    "radio.conflicts": "coverage",
    "radio.model": ("uma", CONTOUR),
    "radio.line_of_sight": (True, CONTOUR),
    "radio.frequency": ("1.8GHz", CONTOUR),
    "radio.width": ("20MHz", CONTOUR),
    "radio.power": ("36dBm", CONTOUR),
    "radio.height": ("19m", CONTOUR),
    "radio.faults": "physics",
    "radio.excess": ("17dB", CONTOUR),
    "radio.shadowing": (True, CONTOUR),
    "auction.closed": "07:00-10:00",
    "forecast.method": "last",
    "forecast.learning": 0.9,
    "forecast.memory": "10min",
    "forecast.error": 0,
    "supply.scope": "site",
    "supply.channels": (2, LOTS),
    "supply.price": (1, LOTS),
    "bidding.channels": 2,
    "auction.prior": ("simple", LOTS),
    "supply.lessors": 1,
    "supply.operators": 1,
    "supply.holding_cost_per_site": 0.05,
    "bidding.spare_below": 0.9,
    "bidding.expected_lease": "4h",
    "bidding.count_handoffs": False,
    "auction.mechanism": "tdsa",
    "auction.options": ({"admitted": 5}, {"auction.mechanism": "district"}),
    "auction.trigger": "on-demand",
    "auction.interval": "1h",
    "auction.threshold": (0.2, HYBRID),
    "auction.min_gap": ("1h", HYBRID),
    "auction.max_gap": ("20min", HYBRID),
    "auction.delay": "10min",
    "auction.fixed_cost": 3,
    "auction.participant_cost": 0.1,
    "auction.reserve": 2,
    "auction.merge": "degree",
    "auction.partition": 2,
    "auction.subgraph_size": 25,
    "auction.grouping": "prior",
    "auction.regroup_every": 4,
    "auction.prior_error": (0.9, {"auction.grouping": "prior"}),
    "handoff.retune_cost": 1,
    "handoff.user_cost": 0.1,
    "handoff.user_load": 1,
    "handoff.interruption": "1min",
    "faults.careless_share": 0.1,
    "faults.careless_rate": 10,
    "faults.careful_rate": 1,
    "faults.length": "5min",
    "faults.severity": 1,
    "faults.reach": 4,
    "faults.report_chance": 1,
    "faults.report_delay": "6h",
    "faults.false_report_rate": 5,
    "faults.accuracy": 0.3,
    "reputation.enabled": False,
    "reputation.rule": "penalty",
    "reputation.half_life": "6h",
    "reputation.penalty": 0.6,
    "reputation.clean_time": "1h",
    "reputation.options": (
        {"penalty": 0.6},
        {"reputation.rule": "market.simulation.reputation:Beta"},
    ),
    "starvation.threshold": "1h",
    "starvation.credit": 1,
    "starvation.credit_after": ("1h", {"starvation.credit": 1}),
    "starvation.credit_time": ("3h", {"starvation.credit": 1}),
    "output.detail": "bids",
    "output.reputation_every": "1h",
    "output.bound_every": 100,
    "providers.TV.lessor": True,
    f"{A}.takes_part": False,
    f"{A}.sells": False,
    f"{A}.channels": (1, LOTS),
    f"{A}.holding_cost": 0,
    f"{A}.regions": (["core"], {"regions.core": {"position": [0, 0]}}),
    f"{A}.profile": "flat",
    f"{A}.weekly": [1, 2, 1, 1, 1, 1, 1],
    f"{A}.load": 2,
    f"{A}.capacity": 2,
    f"{A}.carriers": (1, BUILDING),
    f"{A}.careless": True,
    f"{A}.strategy": "shade",
    f"{A}.options": ({"by": 0.5}, {f"{A}.strategy": "shade"}),
}


@functools.cache
def result(changes):
    run = small(BASE | json.loads(changes))
    return run.summary, run.tables, len(run.reputation), run.providers.cost.tolist()


@pytest.mark.parametrize("key", CHANGES)
def test_the_setting_changes_the_result(key):
    value, needs = CHANGES[key] if isinstance(CHANGES[key], tuple) else (CHANGES[key], {})
    assert result(json.dumps(needs | {key: value})) != result(json.dumps(needs))


def test_no_setting_is_missing_from_the_list():
    tables = {name: table for name, table in Scenario() if isinstance(table, Section)}
    keys = {
        f"{name}.{key}"
        for name, table in tables.items()
        if name not in ("sites", "trace")
        for key, _ in table
    }
    assert keys == {key for key in CHANGES if "." in key and not key.startswith("providers")}
    assert set(ProviderSettings.model_fields) == {
        k.split(".")[2] for k in CHANGES if k.startswith("providers")
    }


@pytest.mark.parametrize("mechanism", ["clock", "district"])
def test_a_wrong_prior_reaches_the_mechanisms_that_use_it(mechanism):
    chosen = {"auction.mechanism": mechanism, "sites.count": 120}
    assert result(json.dumps(chosen | {"auction.prior_error": 1})) != result(json.dumps(chosen))


@pytest.mark.parametrize(
    ("key", "value", "needs"),
    [
        ("auction.interval", "1h", HYBRID),
        ("auction.max_gap", "1h", {"auction.trigger": "on-demand"}),
        ("auction.threshold", 0.3, {}),
        ("auction.merge", "degree", {"auction.mechanism": "tdsa"}),
        ("auction.regroup_every", 3, {"auction.mechanism": "clock"}),
        ("auction.subgraph_size", 20, {"auction.partition": 4}),
        ("auction.prior_error", 0.5, {}),
        ("reputation.penalty", 0.5, {"reputation.enabled": False}),
        ("starvation.credit_time", "1h", {}),
        ("supply.price", 1, {}),
        ("auction.reserve", 1, LOTS),
        ("bidding.spare_below", 0.1, LOTS),
        ("capacity.headroom", 2, LOTS),
        ("capacity.utilisation", 0.5, {}),
        ("demand.place_size", "3km", {}),
        ("radio.power", "47dBm", {}),
        ("radio.width", "20MHz", {}),
        ("radio.shadowing", True, CONTOUR | {"radio.faults": "fixed"}),
        ("sites.conflict_range", "300m", CONTOUR),
        ("faults.reach", 4, CONTOUR),
        ("capacity.channel", 8, {"capacity.spectral_efficiency": 2}),
        ("sites.size", "1km", {}),
        ("trace.loop", True, {}),
        ("roaming.reach", "1km", {}),
        ("investment.site_cost", 1, {}),
        ("investment.site_cost", 1, {"investment.enabled": True}),
        ("investment.carrier_cost", 1, BUILDING),
        ("providers.Lessor 1.load", 2, {}),
        (f"{A}.holding_cost", 9, {f"{A}.sells": False}),
    ],
)
def test_a_setting_that_cannot_act_is_noted(key, value, needs):
    without, given = small(BASE | needs), small(BASE | needs | {key: value})
    assert given.summary == without.summary
    assert without.notes == []
    assert [note.split(" has no effect")[0] for note in given.notes] == [key]


def test_a_crowd_between_two_steps_is_noted():
    def crowd(duration):
        return small({"events": [{"kind": "crowd", "at": "61min", "duration": duration, "position": [0, 0]}]})

    assert crowd("4min").summary["demand"] == pytest.approx(small().summary["demand"])
    assert "no effect" in crowd("4min").notes[0]
    assert crowd("241s").summary["demand"] > small().summary["demand"] + 1
    assert not crowd("241s").notes


@pytest.mark.parametrize("changes", [{"auction.options.merge": "degree"}, {"reputation.options.penalty": 1}])
def test_options_cannot_stand_in_for_a_setting(changes):
    with pytest.raises(InputError, match="options"):
        small(changes)


def test_on_a_trace_the_prior_is_the_traces(tmp_path):
    hours = pd.date_range("2024-01-01", periods=48, freq="h")
    pd.DataFrame({"time": hours, "traffic": np.where(hours.hour < 6, 4.0, 0.0)}).to_csv(
        tmp_path / "t.csv", index=False
    )
    changes = {"trace.file": str(tmp_path / "t.csv"), "trace.scale": 100, "supply.operators": 0}
    prior = Simulation(build_world(scenario(SMALL, changes))).market.round.prior
    assert (prior.bids > 0).mean(axis=0) == pytest.approx(0.25, abs=0.03)


@pytest.mark.parametrize(
    ("key", "value", "radio", "idle"),
    [
        ("frequency", "700MHz", {}, True),
        ("frequency", "28GHz", {"model": "uma"}, True),
        ("frequency", "28GHz", {"line_of_sight": True}, False),
        ("frequency", "500MHz", {"height": "2m"}, False),
        ("power", "47dBm", {}, True),
    ],
)
def test_what_cancels_under_coverage_is_noted(key, value, radio, idle):
    radio = radio | {"conflicts": "coverage"}
    usual, changed = (build_world(scenario(SMALL, {"radio": each})) for each in (radio, radio | {key: value}))
    assert np.array_equal(usual.network.graph.edges(), changed.network.graph.edges()) == idle
    assert (f"radio.{key} has no effect on the conflicts" in " ".join(changed.notes)) == idle


def test_too_many_channels_are_blamed_on_the_key_that_asked_for_them():
    with pytest.raises(InputError, match=rf"^{A}\.channels: \d+ channels are past the limit of 64"):
        small({f"{A}.channels": 64})
