import numpy as np
import pytest
from pytest import approx

import market
from market.scenario.loading import load_scenario
from market.scenario.units import DAY
from market.study.plan import plan_study
from market.study.terms import even_cut
from market.study.tune.answering import QUESTION

SMALL = {"horizon": "5d", "sites.count": 50, "capacity.utilisation": 0.45, "auction.term": "2d"}
TERM, INTERVAL = "auction.term", "auction.interval"


def planned(kind="tune", scenario="metro", **request):
    return plan_study({"kind": kind, "scenario": scenario, **request})


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    file = tmp_path_factory.mktemp("terms") / "town.toml"
    file.write_text(load_scenario("metro", SMALL).toml())
    vary = {TERM: ["round", "1d", "2d"], INTERVAL: ["4h", "2d", "3d"]}
    return market.tune(file, vary=vary, replications=4, workers=1, out=file.parent / "out", report=False)


def test_no_two_settings_hold_the_same_rounds(study):
    assert sorted((v["values"][TERM], v["values"][INTERVAL]) for v in study.summary["variants"]) == [
        *[("1d", "1d"), ("1d", "4h"), ("2d", "2d"), ("2d", "4h"), ("round", "3d"), ("round", "4h")]
    ]
    assert study.answer.startswith(QUESTION) and TERM in study.best
    assert study.plot("best of each term").title == "The best of each term"


def test_each_term_pays_for_its_own_rounds_and_not_for_its_first(study):
    # Of five days, the last two are one whole term of the longest.
    assert study.summary["warmup_days"] == 3
    rounds = study.candidates.set_index([TERM, INTERVAL]).rounds_per_day
    assert rounds[[("2d", "2d"), ("1d", "1d"), ("2d", "4h")]].tolist() == [0.5, 1, 6]
    row = study.runs[study.runs.variant == study.summary["best_variant"]].iloc[-1]
    hours = market.simulate("metro", set=SMALL | study.best, seed=int(row.seed)).timeline
    assert row.welfare_per_day == approx(hours.welfare[hours.time >= 3 * DAY].sum() / 2)


def test_the_cut_is_the_least_that_leaves_whole_terms_after_the_first():
    for horizon in range(2, 70):
        for terms in ([1], [1, 7, 14], [2, 3], [7, 28]):
            fair = [c for c in range(max(terms), horizon) if all((horizon - c) % t == 0 for t in terms)]
            cut = even_cut(0, [t * DAY for t in terms], horizon * DAY)
            assert cut == fair[0] if fair else cut == 0 or (horizon - cut) % max(terms) == 0


def test_the_usual_search_has_terms_only_where_the_scenario_does():
    metro = planned()
    assert {v.values[TERM] for v in metro.variants} == {"round", "1d", "7d", "14d", "28d"}
    assert metro.cuts == [28]
    assert TERM not in planned(scenario="city").keys and not planned("appraise").terms
    assert {v.values[TERM] for v in planned(scenario="city", set={TERM: "7d"}).variants} == {"7d"}


def test_a_term_near_the_horizon_is_warned_of_and_keeps_its_cost(tmp_path):
    changes = {key: value for key, value in SMALL.items() if key != TERM} | {INTERVAL: "5d"}
    found = market.compare(
        "metro", set=changes, vary={TERM: ["1d", "5d"]}, replications=2, workers=1, out=tmp_path, report=False
    )
    assert any("A term of 5d says little" in warning for warning in found.warnings)
    assert np.allclose(found.runs.rounds_per_day, [1, 1, 0.2, 0.2])


def test_a_scenario_without_rounds_is_the_baseline_of_a_search(tmp_path):
    never = load_scenario("metro", SMALL | {"auction.trigger": "never"})
    vary = {TERM: ["1d"], INTERVAL: ["8h"]}
    found = market.tune(never, vary=vary, replications=2, workers=1, out=tmp_path, report=False)
    assert "own setting, no rounds" in found.answer and found.plots
    with pytest.raises(market.InputError, match="nothing to tune"):
        planned(set={"auction.trigger": "never"})


def test_sensitivity_changes_the_term_or_the_interval():
    def choices(**changes):
        return [tuple(v.values.values()) for v in planned("sensitivity", set=changes).variants]

    terms = [("round", "4h"), ("1d", "4h"), ("7d", "4h"), ("28d", "4h")]
    assert choices() == [*terms, ("7d", "1h"), ("7d", "7d")]
    assert choices(**{INTERVAL: "4h"}) == terms
    assert choices(**{TERM: "1d"}) == [("1d", "1h"), ("1d", "4h"), ("1d", "1d")]
    assert choices(**{TERM: "1d", INTERVAL: "4h"}) == choices(**{"auction.trigger": "never"}) == [()]
