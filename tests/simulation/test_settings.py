"""Every setting changes the result. The readers' own tests cover [sites] and [trace]."""

import functools
import json

import pytest

from market.scenario.participants import ProviderSettings
from market.scenario.scenario import Scenario
from market.scenario.section import Section
from tests.simulation.worlds import small

BASE = {"horizon": "2d", "sites.count": 60, "faults.careless_share": 0.4, "faults.false_report_rate": 1}
HYBRID = {"auction.trigger": "hybrid"}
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
    "capacity.headroom": 2,
    "capacity.spread": 0,
    "capacity.minimum": 20,
    "capacity.channel": 10,
    "forecast.method": "last",
    "forecast.learning": 0.9,
    "forecast.memory": "10min",
    "forecast.error": 0,
    "supply.lessors": 1,
    "supply.operators": 1,
    "supply.holding_cost_per_site": 0.05,
    "bidding.spare_below": 0.9,
    "bidding.expected_lease": "4h",
    "bidding.count_handoffs": False,
    "auction.mechanism": "tdsa",
    "auction.options": {"merge": "degree"},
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
    "reputation.options": {"penalty": 0.6},
    "starvation.threshold": "1h",
    "starvation.credit": 1,
    "starvation.credit_time": ("30min", {"starvation.credit": 1}),
    "output.detail": "bids",
    "output.reputation_every": "1h",
    "output.bound_every": 100,
    "providers.TV.lessor": True,
    f"{A}.sells": False,
    f"{A}.holding_cost": 0,
    f"{A}.regions": (["core"], {"regions.core": {"position": [0, 0]}}),
    f"{A}.profile": "flat",
    f"{A}.weekly": [1, 2, 1, 1, 1, 1, 1],
    f"{A}.load": 2,
    f"{A}.careless": True,
    f"{A}.strategy": "shade",
    f"{A}.options": ({"by": 0.5}, {f"{A}.strategy": "shade"}),
}


@functools.cache
def result(changes):
    run = small(BASE | json.loads(changes))
    return run.summary, run.tables, len(run.reputation)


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
    assert keys == {key for key in CHANGES if not key.startswith("providers")}
    assert set(ProviderSettings.model_fields) == {
        k.split(".")[2] for k in CHANGES if k.startswith("providers")
    }
