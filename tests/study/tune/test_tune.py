import json

import numpy as np
import pytest

import market
from market.reports.page import Table
from market.reports.studies.study_report import study_report
from market.study.plan import plan_study

SMALL = {"horizon": "4d", "sites.count": 60, "demand.step": "15min"}
INTERVALS = ["15min", "1h", "4h", "1d"]


def tune(out, changes=None, **given):
    usual = {"vary": {"auction.interval": INTERVALS}, "replications": 4, "workers": 1, "report": False}
    return market.tune(set=SMALL | (changes or {}), out=out, **usual | given)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return tune(tmp_path_factory.mktemp("tune"), replications=8, report=True)


def test_the_best_setting_is_near_the_best_of_brute_force_on_other_seeds(study):
    def welfare(changes):
        return np.mean([market.simulate(set=SMALL | changes, seed=s).summary["welfare"] for s in range(6)])

    assert json.loads((study.path / "study.json").read_text())["best"] == study.best
    assert welfare(study.best) >= 0.97 * max(welfare({"auction.interval": gap}) for gap in INTERVALS)


def test_the_winners_figure_comes_from_fresh_seeds(study):
    search, confirm = (study.runs[study.runs.stage == stage] for stage in ("search", "confirm"))
    assert not set(search.seed) & set(confirm.seed)
    fresh = confirm[confirm.variant == study.summary["best_variant"]].welfare_per_day
    assert len(fresh) == 8 and f"gives {fresh.mean():,.0f} (" in study.answer


def test_the_losses_account_for_the_differences_in_welfare(study):
    table = study.candidates.set_index("variant")
    welfare = (
        study.runs.query("stage == 'search' and replication < 4").groupby("variant").welfare_per_day.mean()
    )
    assert (
        np.ptp(welfare + table.staleness_per_day + table.handoff_cost_per_day + table.auction_cost_per_day)
        < 1e-6
    )
    assert table.staleness_per_day.iloc[0] == 0 < table.staleness_per_day.iloc[-1]


def test_the_report_gives_the_settings_to_paste(study):
    assert (
        f"--set auction.interval={study.best['auction.interval']}" in (study.path / "report.html").read_text()
    )
    assert (study.path / "figures" / "staleness-handoff-cost-and-auction-cost.svg").exists()


def test_dearer_handoffs_and_rounds_make_them_rarer(tmp_path):
    free = {
        "handoff.retune_cost": 0,
        "handoff.user_cost": 0,
        "auction.fixed_cost": 0,
        "auction.participant_cost": 0,
    }
    cheap = tune(tmp_path / "a", free)
    dear = tune(tmp_path / "b", {"handoff.retune_cost": 2, "auction.fixed_cost": 30})
    assert INTERVALS.index(cheap.best["auction.interval"]) < INTERVALS.index(dear.best["auction.interval"])
    assert any("greatest that was tried" in note for note in dear.notes)


def test_a_limit_or_another_figure_moves_the_choice(tmp_path):
    limited = tune(tmp_path / "a", limits=["rounds_per_day>=50"])
    assert limited.best["auction.interval"] == "15min" and limited.summary["confirmed_limits"][0]["kept"]
    assert tune(tmp_path / "b", figure="auction_cost", replications=2).best["auction.interval"] == "1d"


def test_no_setting_is_named_when_none_keeps_the_limits(tmp_path):
    study = tune(tmp_path, limits=["rounds_per_day>=500"], replications=2, report=True)
    assert study.best is None and study.answer.startswith("No setting")


def test_the_command_tunes_thresholds_and_gaps(tmp_path, cli):
    printed = cli(
        *("tune", "downtown", "--set", "horizon=2d", "--set", "sites.count=40", "--replications", 2),
        *("--trigger", "on-demand", "--trigger", "hybrid", "--vary", "auction.threshold=0.1,0.2"),
        *("--set", "auction.min_gap=30min", "--workers", 1, "--out", tmp_path),
    )
    study = market.load(tmp_path)
    assert printed.code == 0 and f"--set auction.threshold={study.best['auction.threshold']}" in printed.out
    assert len(study.candidates) == 6 and study.summary["current"]["auction.trigger"] == "periodic"


def test_the_report_gives_a_setting_one_level_only(study):
    tables = study_report(study).named(Table)
    tried, fresh = tables["every-setting-that-was-tried"].frame, tables["on-fresh-seeds"].frame
    assert tried.iloc[0, 1:4:2].tolist() == ["best", "0"] and "welfare per day" not in tried
    assert fresh[study.summary["best_variant"]][0] in study.answer


def test_format_2_searches_lower_thresholds_and_longer_gaps():
    def tried(scenario, key):
        plan = plan_study({"kind": "tune", "scenario": scenario, "triggers": ["hybrid"]})
        return {variant.values[key] for variant in plan.variants[1:]}

    assert tried("downtown", "auction.max_gap") == {"2h", "6h"}
    assert tried("city", "auction.max_gap") == {"6h", "1d"} and 0.05 in tried("city", "auction.threshold")


def test_the_table_gives_the_winner_the_figure_of_the_answer(study):
    best = study.summary["best_variant"]
    row, told = (table[table.variant == best].iloc[0] for table in (study.candidates, study.estimates))
    assert row[["mean", "low", "high"]].tolist() == pytest.approx(told[["mean", "low", "high"]].tolist())
    assert row.low < row.high and row.difference == 0
