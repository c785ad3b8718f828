import json
import signal

import numpy as np
import pandas as pd
import pytest

import market
from market.reports.studies.study_report import study_report
from tests.study.workers.test_workers import started, wait_until

SMALL = {"horizon": "1d", "sites.count": 40, "demand.step": "30min"}
# Every seed gives the same loads, so the flip lies at one cost.
SURE = SMALL | dict.fromkeys(
    ["demand.spread", "demand.noise", "demand.burst_rate", "demand.value_spread", "capacity.spread"], 0
)
SURE |= dict.fromkeys(["faults.careless_rate", "faults.careful_rate", "faults.false_report_rate"], 0)
VARY = {"auction.interval": ["1h", "12h"]}
COST = {"auction.fixed_cost": "0.5..50"}
ASSUME = COST | {"auction.threshold": (0.05, 0.3)}


def sensitivity(out, scenario="downtown", **given):
    usual = {"vary": VARY, "assume": ASSUME, "set": SMALL, "worlds": 6, "workers": 1, "report": False}
    return market.sensitivity(scenario, out=out, **usual | given)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return sensitivity(tmp_path_factory.mktemp("sensitivity"), set=SURE, worlds=32)


def test_a_flip_planted_in_the_market_is_found_where_it_lies(study):
    often, rarely = (
        market.simulate(set=SURE | {"auction.interval": gap, "auction.fixed_cost": 0}).summary["welfare"]
        for gap in VARY["auction.interval"]
    )
    flip, rule = (often - rarely) / (24 - 2), study.summary["rule"]
    cheap, dear = rule["cases"]
    assert (cheap["then"], dear["then"]) == ("interval=1h", "interval=12h")
    assert cheap["when"][0]["key"] == "auction.fixed_cost"
    assert cheap["when"][0]["value"] == pytest.approx(flip, rel=0.1)
    assert rule["holds"] and (rule["fitted_worlds"], rule["checked_worlds"], rule["right"]) == (22, 10, 10)
    assert study.best_share["interval=1h"] == pytest.approx(np.log(flip / 0.5) / np.log(100), abs=0.05)
    assert "interval=1h if auction.fixed_cost is below" in study.answer


def test_a_setting_that_cannot_act_has_no_detectable_effect(study):
    assert study.drivers["auction.threshold"] == 0 and study.drivers["auction.fixed_cost"] > 0.8
    assert set(study.drivers) == {*ASSUME, "seed"} and study.drivers["seed"] < 0.02
    assert "no detectable effect of auction.threshold" in study.answer
    assert "auction.threshold is assumed, but cannot act in this scenario." in study.warnings


def test_the_summary_matches_a_plain_count_of_the_runs(study):
    stored, main = json.loads((study.path / "study.json").read_text()), study.runs.query("stage == 'main'")
    welfare = main.pivot(index="replication", columns="variant", values="welfare_per_day")
    assert stored["best_share"] == welfare.idxmax(axis=1).value_counts(normalize=True).to_dict()
    assert stored["safest"] == {"auction.interval": welfare.mean().idxmax().removeprefix("interval=")}
    assert study.worlds.best.tolist() == welfare.idxmax(axis=1).tolist()
    assert main.groupby("replication").seed.nunique().max() == 1 and main.seed.nunique() == 32
    assert stored["runs"] == len(study.runs) == 2 * 32 + 3 * 2 * 16
    row = study.runs.query("stage == 'swap-0' and variant == 'interval=12h'").iloc[3]
    alone = market.simulate(
        study.path / "variants/001.toml", set=row[list(ASSUME)].to_dict(), seed=int(row.seed)
    )
    assert alone.summary["welfare"] == row.welfare and row.seed == main.seed.iloc[6]


def test_claims_can_be_counted_over_the_worlds(study):
    main, welfare = study.runs.query("stage == 'main'"), study.by_world()
    assert welfare.to_numpy().T.ravel().tolist() == main.welfare_per_day.tolist()
    beats = study.table("head_to_head").set_index(["variant", "rival"]).share
    assert beats["interval=1h", "interval=12h"] == (welfare["interval=1h"] > welfare["interval=12h"]).mean()
    gains = [study.by_world(name) > 0 for name in main if name.startswith("gain_per_day.")]
    assert study.table("regrets").all_gain_share.tolist() == np.all(gains, axis=0).mean(axis=0).tolist()
    with pytest.raises(market.InputError, match="Did you mean"):
        study.by_world("gain_per_day.Operator Z")


def test_the_report_shows_the_flip_and_what_was_invented(study):
    report = study_report(study)
    assert "auction.fixed_cost" in report.figure("the difference against").title
    assert "Invented" in report.summary_html() and {"worlds", "regrets", "drivers"} <= report.data.keys()


def test_the_folder_loads_and_says_where_the_time_went(study):
    loaded = market.load(study.path)
    assert isinstance(loaded, market.Sensitivity) and loaded.safest == study.safest
    shares = json.loads((study.path / "manifest.json").read_text())["time_shares"]
    assert sum(shares.values()) == pytest.approx(1, abs=0.01) and min(shares.values()) > 0


def test_one_variant_gives_the_spread_of_its_figure_and_more_seeds_are_averaged(tmp_path):
    given = {"vary": {}, "set": SMALL | {"auction.interval": "1h"}, "assume": {"auction.fixed_cost": "0..30"}}
    study = sensitivity(tmp_path, **given, replications=2, worlds=12)
    main = study.runs[study.runs.stage.isin(["main", "main+1"])]
    means = main.groupby("replication").welfare_per_day.mean()
    assert main.seed.nunique() == 24 and study.worlds.outcome.tolist() == pytest.approx(means.tolist())
    assert study.estimates.iloc[0][["mean", "replications"]].tolist() == pytest.approx([means.mean(), 12])
    assert f"negative in {(means < 0).sum()} of the worlds" in study.answer
    assert "welfare per day is positive if auction.fixed_cost is below" in study.answer


def test_a_varied_fact_is_never_the_safest(tmp_path):
    study = sensitivity(tmp_path, vary={"handoff.retune_cost": [0.1, 1]}, assume=COST, worlds=4)
    assert study.safest is None and "not for anyone to choose" in study.answer


def test_worlds_with_a_failed_run_are_left_out_and_mended_by_a_resume(tmp_path):
    (flag := tmp_path / "flag").touch()
    strategy = {"strategy": "tests.study.saboteurs:Fails", "options": {"flag": str(flag)}}
    changes = SMALL | {"providers.Operator A": strategy}
    study = sensitivity(tmp_path / "a", set=changes, assume=COST)
    assert study.summary["sound_worlds"] < 6 and "runs failed" in study.answer
    assert study.summary["failures"][0]["set"].keys() == COST.keys()
    assert "--set auction.fixed_cost=" in study_report(study).sections[0].blocks[1].frame["set"][0]
    flag.unlink()
    mended = market.resume(tmp_path / "a", workers=1, report=False)
    assert mended.summary == sensitivity(tmp_path / "b", set=changes, assume=COST).summary


def test_the_command_says_how_many_runs_it_needs_and_survives_a_kill(tmp_path, cli):
    flags = [word for key, value in SMALL.items() for word in ("--set", f"{key}={value}")]
    flags += ["--vary", "auction.interval=1h,12h", "--worlds", 4, "--set", "supply.price=1", "--no-report"]
    whole = cli("sensitivity", "city", *flags, "--workers", 1, "--out", tmp_path / "whole")
    assert whole.code == 0 and "This takes 36 runs" in whole.err and "From your files: nothing" in whole.out
    runs = tmp_path / "killed" / "runs"
    with started(
        "market", "sensitivity", "city", *flags, "--workers", 1, "--out", "killed", cwd=tmp_path
    ) as job:
        wait_until(lambda: any(runs.glob("swap-*.json")))
        job.send_signal(signal.SIGKILL)
    assert len(list(runs.glob("*.json"))) < 36
    resumed = cli("resume", tmp_path / "killed", "--workers", 1, "--no-report")
    assert resumed.out.replace("killed", "whole") == whole.out
    one, other = market.load(tmp_path / "whole"), market.load(tmp_path / "killed")
    assert one.summary == other.summary and len(one.runs) == 36
    pd.testing.assert_frame_equal(one.runs, other.runs, check_exact=True)


def test_a_study_file_holds_the_ranges_and_yields_to_arguments(tmp_path):
    (tmp_path / "mine.toml").write_text(
        'kind = "sensitivity"\nworlds = 4\n[assume]\nhandoff.retune_cost = [0.1, 1]\n'
        '"auction.delay" = "5s..1min"\n"faults.reach" = "plausible"'
    )
    given = {"assume": None, "worlds": None, "set": SMALL | {"faults.reach": 2}}
    study = sensitivity(tmp_path / "out", tmp_path / "mine.toml", **given)
    assert study.summary["assumed"] == {"handoff.retune_cost": "0.1..1", "auction.delay": "5s..1min"}


def test_rounding_error_is_no_driver(tmp_path):
    study = market.sensitivity(
        "city", vary={"auction.fixed_cost": [1.1, 2.3]}, worlds=8, workers=1, out=tmp_path, report=False,
        assume={"demand.noise": "plausible", "handoff.retune_cost": "plausible"},
        set={"horizon": "1d", "sites.count": 30},
    )  # fmt: skip
    assert study.worlds.outcome.nunique() > 1 and set(study.drivers.values()) == {0}
    assert "is the same in every world" in study.answer and study.differences.pairing_gain.isna().all()
