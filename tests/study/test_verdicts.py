"""A verdict stands beside the one interval that it rests on."""

import numpy as np
import pandas as pd
import pytest

import market
from market.reports.page import Table
from market.reports.studies.study_report import study_report
from market.study.compare import contrasts
from market.study.sensitivity.answering import _safest
from market.study.sensitivity.conducting import rank_choices, regrets_of
from market.study.statistics.intervals import estimate
from market.study.tune.race import Race
from market.study.wording import with_interval

SMALL = {"horizon": "1d", "sites.count": 40, "demand.step": "30min"}
FLAGS = [word for key, value in SMALL.items() for word in ("--set", f"{key}={value}")]
QUICK = {"set": SMALL, "workers": 1, "report": False}


def test_the_terminal_gives_the_advantage_of_taking_part_beside_its_verdict(tmp_path, cli):
    flags = ["--analysis", "gains", "--replications", 3, "--workers", 1, "--no-report", "--out", tmp_path]
    lines = cli("compare", "downtown", *FLAGS, *flags).out.splitlines()
    for row in market.load(tmp_path).table("gains").itertuples():
        (line,) = (line for line in lines if line.startswith(f"  {row.provider} "))
        interval = with_interval(row.advantage, row.advantage_low, row.advantage_high).replace("−", "-")
        assert interval in line and line.count(" to ") == 1 and line.endswith(row.verdict)


def test_a_setting_is_worse_exactly_when_its_interval_leaves_out_zero(tmp_path):
    gaps = ["30min", "1h", "2h", "3h", "4h", "6h"]
    given = QUICK | {"set": SMALL | {"seed": 3}}  # Where a plain 95% interval leaves out 0 for one that ties.
    table = market.tune(vary={"auction.interval": gaps}, replications=4, out=tmp_path, **given).candidates
    assert set(table.standing) == {"best", "tied", "worse"}
    assert (table.standing == "worse").tolist() == (table.difference_high < 0).tolist()


def test_a_setting_that_only_its_twin_beat_runs_on_against_the_best():
    noise, had = np.array([np.zeros(16), np.resize([2, -2], 16)]), np.zeros(4, int)
    scores = np.array([noise[0], noise[1] - 3, noise[1] - 3.1, noise[0] - 1])

    def measure(numbers, count):
        had[numbers] = count
        return lambda figure: scores

    race = Race("score", True, (), 16, 0.95)
    assert race.run(np.ones(4, bool), measure) == ["best", "worse", "worse", "worse"]
    level = race.level(np.ones(4, bool))
    assert had[3] == 4 < had[2] and estimate((scores[2] - scores[0])[: had[2]], level).high < 0


def test_an_analysis_repeats_the_studys_interval_for_a_difference_that_both_give(tmp_path):
    vary = {"reputation.enabled": [True, False]}
    study = market.compare("careless", vary=vary, replications=3, out=tmp_path, **QUICK)
    own, again = (
        table.set_index("figure").loc["welfare_per_day"]
        for table in (study.differences, market.reputation(study, report=False).effects)
    )
    assert own.low < own.high and (again.low, again.high) == pytest.approx((-own.high, -own.low))


def test_a_choice_that_is_not_clearly_ahead_gives_its_lead(tmp_path):
    vary = {"auction.interval": ["1h", "2h", "12h"], "auction.fixed_cost": [0, 100]}
    study = market.compare(vary=vary, figures=["welfare"], replications=3, out=tmp_path, **QUICK)
    choices = study.table("choices")
    assert (choices.standing == "worse").tolist() == (choices.shortfall_low > 0).tolist()
    tied = choices[choices.standing == "tied"].iloc[0]
    lead = with_interval(tied.shortfall, tied.shortfall_low, tied.shortfall_high)
    doubts = study_report(study).named(Table)["the-best-choice-in-each-case"].frame.doubt.sum()
    assert tied.shortfall_low < 0 and f"{tied.choice}, which it leads by {lead}" in doubts


def test_a_rival_that_is_not_clearly_riskier_comes_with_the_interval_that_says_so():
    values = np.array([[3.0, 0, 3, 0], [0, 1, 0, 1]])
    choices = rank_choices(["a", "b"], values, regrets_of(values, "highest"), 0.95)
    said = _safest({"facts": [], "safest_variant": "a", "own_variant": None}, choices)
    assert "than b, whose regret is greater by 1 (−2.67 to 4.67)" in said  # 3.18 × 2.31 ÷ √4


def test_a_tie_for_the_best_is_shared_and_the_answer_says_so(tmp_path):
    vary = {"auction.fixed_cost": [1, 50], "starvation.threshold": ["1h", "2h"]}
    study = market.sensitivity(
        vary=vary, assume={"demand.noise": "plausible"}, worlds=4, out=tmp_path, **QUICK
    )
    assert list(study.best_share.values()) == [0.5, 0.5, 0, 0] and "tie in a world share it" in study.answer


def test_an_interval_stops_where_its_figure_does():
    runs = pd.DataFrame({"variant": "v", "replication": [0, 1, 2], "error": None})
    figures = {"starved_hours_per_day": [0, 0, 9], "win_rate": [0, 1, 1], "welfare_per_day": [0, 0, 9]}
    figures |= {"revenue_per_day": [-1, 0, 9], "gain_per_day.Fairshare": [1, 2, 9]}
    table = contrasts.estimates(runs.assign(**figures), ["v"], list(figures), 0.95)
    assert np.sign(table.low).tolist() == [0, 0, -1, -1, -1] and np.sign(table.high - 1).tolist() == [
        1,
        0,
        1,
        1,
        1,
    ]
