from types import SimpleNamespace

import pandas as pd
import pytest
from scipy import stats

import market
from market.reports.page import Table
from market.reports.studies.study_report import study_report
from market.study.wording import duration, measured, shift

SMALL = {"horizon": "1d", "sites.count": 50, "demand.step": "30min"}


def compare(out, scenario="downtown", **given):
    usual = {"set": SMALL, "replications": 3, "workers": 1, "report": False}
    return market.compare(scenario, out=out, **usual | given)


def test_each_value_of_a_fact_gets_its_own_best_choice(tmp_path, cli):
    flags = [word for key, value in SMALL.items() for word in ("--set", f"{key}={value}")]
    flags += ["--vary", "auction.interval=30min,12h", "--vary", "auction.fixed_cost=0,100", "--no-report"]
    printed = cli("compare", "downtown", *flags, "--replications", 3, "--workers", 1, "--out", tmp_path)
    study = market.load(tmp_path)
    means = study.runs.groupby(["auction.fixed_cost", "auction.interval"]).welfare_per_day.mean().unstack()
    assert means.idxmax(axis=1).tolist() == ["30min", "12h"]
    assert "interval=30min with fixed_cost=0 and interval=12h with fixed_cost=100" in study.answer
    assert study.table("choices").query("standing == 'best'").facts.tolist() == [
        "fixed_cost=0",
        "fixed_cost=100",
    ]
    assert len(study.table("choice_differences")) == 2 * 5 and len(study.differences) == 6 * 5
    assert " vs " not in printed.out and "Invented" in printed.out
    tables = study_report(study).named(Table)
    assert tables["the-best-choice-in-each-case"].frame["best choice"].tolist() == [
        "interval=30min",
        "interval=12h",
    ]
    assert len(tables["paired-differences"].frame) == 2 * 5


def test_a_fact_alone_is_not_crowned(tmp_path):
    study = compare(tmp_path, vary={"auction.fixed_cost": [1, 5, 9]})
    assert "runs from" in study.answer and "None is the best" in study.answer
    assert "highest" not in study.answer


def test_who_gains_and_who_would_stay_out(tmp_path):
    # Operator B pays for channels with bids of fifty times what they are worth.
    reckless = {"providers.Operator B.strategy": "tests.study.saboteurs:Overbids", "auction.interval": "1h"}
    changes = SMALL | reckless | {"providers.Operator D.takes_part": False, "supply.lessors": 2}
    study = compare(tmp_path, set=changes, analyses=["gains"], replications=8)
    gains, main = study.table("gains").set_index("provider"), study.runs.query("stage == 'main'")
    assert set(gains.index) == {"Operator A", "Operator B", "Operator C", "Lessor 1", "Lessor 2"}
    assert len(study.runs) == 6 * 8 and study.estimates.replications.max() == 8
    out = {"providers.Lessor 1.takes_part": False}
    rest = [market.simulate(set=changes | out, seed=seed).summary["welfare"] for seed in main.seed]
    lessor = gains.loc["Lessor 1"]
    assert lessor.welfare_added == pytest.approx((main.welfare - rest).mean())
    interval = stats.ttest_1samp(main["gain_per_day.Lessor 1"], 0).confidence_interval(0.99)
    assert (lessor.advantage_low, lessor.advantage_high) == pytest.approx(interval)
    assert (lessor.verdict, gains.verdict["Operator B"]) == ("better in", "better out")
    report = study_report(study)
    assert "Operator B is better off staying out" in report.answer[1]
    assert "Lessor 2" in report.figure("gain by provider")._repr_svg_()


def test_the_account_of_what_was_invented_follows_the_files(tmp_path):
    def told(columns, changes=None):
        sites = {"lat": [53.3, 53.301, 53.302], "lon": [-6.2] * 3} | columns
        pd.DataFrame(sites).to_csv(tmp_path / "towers.csv", index=False)
        run = market.simulate(
            "city", set={"horizon": "1h", "sites.file": tmp_path / "towers.csv"} | (changes or {})
        )
        return market.starvation(run).provenance

    given, invented = told({})
    assert given == "From your files: sites (towers.csv)." and "lessor" not in invented
    assert all(word in invented for word in ("which operator", "loads", "capacities", "profiles", "careless"))
    given, invented = told(
        {"operator": ["Vodafone", "Three", "Three"], "capacity": [9] * 3}, {"supply.lessors": 2}
    )
    assert "sites, operators and capacities" in given and "capacities" not in invented
    assert "2 lessors" in invented and "real name" in invented


def test_a_fall_past_zero_and_a_time_near_an_hour_are_worded_plainly():
    fall = {"verdict": "lower", "difference": -214.0, "low": -230.0, "high": -198.0}
    assert (
        shift(SimpleNamespace(**fall, change=-1.07, change_low=-1.15, change_high=-0.99))
        == "214 lower (198 to 230)"
    )
    assert [duration(h) for h in (0.998, 1 / 120, 2.04, 240)] == [
        "60 minutes",
        "30 seconds",
        "2 hours",
        "10 days",
    ]
    assert measured("mean_wait_hours", 2.1, 1.9, 2.3) == "2.1 hours (1.9 to 2.3)"
    assert measured("mean_wait_hours", 2, 0.5, 3.5) == "2 hours (30 minutes to 3.5 hours)"
