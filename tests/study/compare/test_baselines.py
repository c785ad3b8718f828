import math

import pytest

import market
from market.study.analyses.measuring import Cut, Measurer

TOWN = {
    "horizon": "1d",
    "sites.count": 30,
    "demand.step": "1h",
    "capacity.utilisation": 0.6,
    "demand.spread": 0.3,
}
QUIET = {"set": TOWN, "workers": 1, "report": False}
CAPACITY = {"providers.Operator A.capacity": [1, 3]}


def compare(out, vary):
    return market.compare("metro", vary=vary, out=out, replications=5, **QUIET)


def test_more_capacity_is_judged_by_total_cost(tmp_path):
    study = compare(tmp_path, CAPACITY)
    assert study.answer.startswith("Welfare cannot rank") and "lower" in study.answer
    assert (study.summary["figure"], study.summary["goal"]) == ("total_cost_per_day", "lowest")
    costs = study.runs.groupby("variant").total_cost.mean()
    assert study.differences.difference[0] == pytest.approx(costs["capacity=3"] - costs["capacity=1"])


@pytest.mark.parametrize(
    "vary",
    [
        {"auction.interval": ["1h", "7h"], "auction.trigger": ["periodic", "never"]},
        {"investment.enabled": [True, False]},  # Nothing is built in a day, so the world is the same.
        {"auction.interval": ["1h", "7h"], "demand.mean_load": [10, 20]},  # Each case is ranked apart.
    ],
)
def test_welfare_still_ranks_within_one_world(tmp_path, vary):
    study = compare(tmp_path, vary)
    assert study.summary["figure"] == "welfare_per_day" and study.summary["unlike"] is None


def test_a_choice_that_changes_the_world_is_judged_by_total_cost_in_each_case(tmp_path):
    study = compare(tmp_path, {"roaming.enabled": [False, True], "demand.mean_load": [10, 20]})
    assert "Welfare cannot rank" in study.answer
    assert "roaming=true has the lowest total cost per day at every value" in study.answer


def test_other_demand_is_not_ranked(tmp_path):
    answer = compare(tmp_path, {"demand.mean_load": [10, 40]}).answer
    assert "The demand differs" in answer and not any(word in answer for word in ("higher", "lower", "best"))


def test_a_sensitivity_study_keeps_to_the_same_rule(tmp_path):
    asked = {"assume": {"auction.fixed_cost": (1, 2)}, "worlds": 4, **QUIET}
    study = market.sensitivity("metro", vary={"roaming.enabled": [False, True]}, out=tmp_path / "a", **asked)
    assert study.safest == {"roaming.enabled": True} and "lowest total cost per day in 100%" in study.answer
    study = market.sensitivity("metro", vary={"demand.mean_load": [10, 40]}, out=tmp_path / "b", **asked)
    assert study.safest is None and "The demand differs" in study.answer and "highest" not in study.answer


def test_a_figure_that_a_run_lacks_is_unknown():
    run = market.simulate("metro", set=TOWN)
    del run.timeline["lost"], run.timeline["total_cost"]
    figures = Measurer(run).after(Cut())
    assert all(math.isnan(figures[name]) for name in ("lost_per_day", "total_cost_per_day", "present_cost"))
    assert figures["welfare_per_day"] == pytest.approx(run.summary["welfare"])
