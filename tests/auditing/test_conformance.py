import json
import time

import numpy as np
import pytest

import market
from market.simulation.trading.strategies import Truthful
from tests.simulation.strategic.schemers import PayAsBid

HERE = "tests.auditing.test_conformance"


@pytest.mark.parametrize("plugin", [{"strategy": "learn"}, {"rule": "penalty"}, {"mechanism": PayAsBid()}])
def test_sound_plugins_pass(plugin):
    found = market.conform(**plugin)
    assert found.passed and len(found.worlds) == 3, found


class Warming(Truthful):
    rounds = 0

    def bid(self, situation):
        self.rounds += 1
        return situation.values * min(self.rounds / 20, 1)


class Excused(Warming):
    caches = ("rounds",)


class Timely(Truthful):
    def ask(self, cost):
        return cost + time.perf_counter() % 1


class Hopeful(Truthful):
    def bid(self, situation):
        return situation.values * situation.memory["share"]


class Rebinding:
    def start(self, participants):
        return np.zeros(participants)

    def update(self, evidence, hours, clean_hours, verdicts):
        evidence = evidence + verdicts
        return 1 / (1 + evidence)


class SetUpInStart:
    def start(self, participants):
        self.count = participants
        return np.zeros(0)

    def update(self, evidence, hours, clean_hours, verdicts):
        return np.ones(self.count)


@pytest.mark.parametrize(
    ("plugin", "faults"),
    [
        ({"strategy": Warming}, {"hidden state": "`self.rounds`", "resumes": "stopped after"}),
        ({"strategy": Excused}, {"resumes": "stopped after"}),
        ({"strategy": Timely}, {"repeats": "second run differed"}),
        ({"strategy": Hopeful}, {"runs": "KeyError: 'share' (in bid, line "}),
        ({"rule": Rebinding}, {"evidence": "in place"}),
        ({"rule": SetUpInStart}, {"runs": "no attribute 'count' (in update"}),
    ],
)
def test_each_fault_is_found(plugin, faults):
    found = market.conform(**plugin)
    assert found.faults.keys() == faults.keys()
    assert all(words in found.faults[check] for check, words in faults.items()), found
    assert found._repr_html_().count("<p>") == 1 + len(faults) and "'" not in found._repr_html_()


def test_the_command(cli):
    assert "with town-wide lots, it ran" in cli("conform", "--mechanism", "district").out
    failed = cli("conform", "--strategy", f"{HERE}:Hopeful", "--json")
    assert failed.code == 1 and list(json.loads(failed.out)["faults"]) == ["runs"]
    for flags, words in [
        ((), "give one plug-in"),
        (("--strategy", "shade", "--set", "by=7"), "`by` must lie"),
    ]:
        refused = cli("conform", *flags)
        assert refused.code == 2 and words in refused.err
