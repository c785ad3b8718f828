import json
import shutil
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import market
from market.api.studies import resume_study
from market.study.figures import FIGURES
from market.study.folder import create_study
from market.study.plan import plan_study

SMALL = {"horizon": "2d", "sites.count": 60}
INTERVALS = {"auction.interval": ["30min", "2h"]}


def compare(out, scenario="downtown", **given):
    usual = {"vary": INTERVALS, "set": SMALL, "replications": 3, "workers": 1, "report": False}
    return market.compare(scenario, out=out, **usual | given)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compare") / "study"
    return compare(folder, set=SMALL | {"horizon": "4d"}, replications=5, warmup="1d", report=True)


def test_each_row_is_the_run_that_its_seed_gives_alone(study):
    runs = pd.read_parquet(study.path / "runs.parquet")
    assert list(runs["auction.interval"]) == ["30min"] * 5 + ["2h"] * 5
    assert list(runs.replication) == [*range(5)] * 2
    assert list(runs.seed[:5]) == list(runs.seed[5:]) and runs.seed.nunique() == 5
    assert runs.demand[:5].to_numpy() == pytest.approx(runs.demand[5:].to_numpy())
    alone = market.simulate(study.path / "variants" / "001.toml", seed=int(runs.seed[7]))
    known = {name: value for name, value in alone.summary.items() if value is not None}
    assert runs.loc[7, list(alone.summary)].dropna().to_dict() == known


def test_figures_after_the_cut_match_a_plain_count_of_the_bids(study):
    row, changes = study.runs.iloc[0], {"output.detail": "bids"}
    run = market.simulate(study.path / "variants" / "000.toml", set=changes, seed=int(row.seed))
    assert row.welfare_per_day == pytest.approx(run.timeline.query("time >= 86400").welfare.sum() / 3)
    late = run.bids[run.bids["round"] >= 48]
    rates = (late.outcome == "won").groupby(late.site).mean()
    assert row.site_fairness == pytest.approx(rates.sum() ** 2 / len(rates) / (rates**2).sum())
    assert row.site_fairness != row.fairness
    lost = late[late.outcome != "won"]
    assert row.waiting_hours_per_day == pytest.approx(len(lost) * 0.5 / 3)
    waits = run.waits[run.waits.start + run.waits.hours * 3600 > 86400]
    assert (row.max_wait_hours, row.p99_wait_hours) == pytest.approx(waits.hours.quantile([1, 0.99]).tolist())
    # A lost round is starved time once the twelve rounds before it were lost as well.
    losing = run.bids.assign(lost=run.bids.outcome != "won").pivot(
        index="round", columns="site", values="lost"
    )
    streaks = losing.reindex(range(192)).astype(float).fillna(0).rolling(13).sum()
    assert row.starved_hours_per_day == pytest.approx((streaks[48:] == 13).sum().sum() * 0.5 / 3)
    assert row.starved_hours_per_day > 0
    first_day = market.simulate(run.scenario, set={"horizon": "1d"})
    gains = (run.providers.gain - first_day.providers.gain) / 3
    assert row["gain_per_day." + run.providers.provider].tolist() == pytest.approx(gains.tolist())
    assert set(FIGURES) <= set(study.runs)


def test_the_difference_and_the_answer_are_those_of_a_paired_test(study):
    rare, often = study.runs.handoffs_per_day[5:], study.runs.handoffs_per_day[:5]
    row = study.differences.set_index("figure").loc["handoffs_per_day"]
    assert (row.low, row.high) == pytest.approx(stats.ttest_rel(rare, often).confidence_interval(0.99))
    assert row.verdict == "lower"
    alone = study.differences_in("handoffs").iloc[0]
    assert (alone.low, alone.high) == pytest.approx(stats.ttest_rel(rare, often).confidence_interval(0.95))


def test_the_folder_has_a_report_with_figures_and_tables(study):
    assert study.answer in (study.path / "report.html").read_text()
    drawn = ElementTree.parse(study.path / "figures" / "welfare-per-day.svg")
    assert {"interval=30min", "interval=2h"} <= set(drawn.getroot().itertext())
    saved = pd.read_csv(study.path / "tables" / "differences.csv")
    assert saved.difference.tolist() == pytest.approx(study.differences.difference.tolist())


def test_a_moved_folder_loads_and_reports_but_a_later_format_is_refused(study, tmp_path):
    moved = shutil.copytree(study.path, tmp_path / "moved")
    (moved / "report.html").unlink()
    assert market.load(moved).summary == study.summary
    assert market.report(moved).read_text() == (study.path / "report.html").read_text()
    (moved / "study.json").write_text(json.dumps(study.summary | {"format": 2}))
    with pytest.raises(market.InputError, match="later release"):
        market.load(moved)


def test_identical_variants_show_no_difference(tmp_path):
    study = compare(tmp_path, vary={"auction.interval": ["1h", "60min", "1h"]})
    assert set(study.differences.verdict) == {"no clear difference"}
    assert "no clear difference" in study.answer and "too short to find the warm-up" in study.notes[0]


def test_goal_figure_and_confidence_shape_the_answer(tmp_path):
    given = {
        "vary": {"auction.interval": ["4h", "1h", "30min"]},
        "figures": ["auction_cost"],
        "replications": 2,
    }
    usual, turned = (
        compare(tmp_path / "a", **given),
        compare(tmp_path / "b", goal="highest", confidence=0.8, **given),
    )
    assert usual.answer.startswith("interval=4h has the lowest auction cost per day")
    assert turned.answer.startswith("interval=30min has the highest") and "every other" in turned.answer
    assert turned.estimates.low[0] > usual.estimates.low[0]


def test_replications_are_added_until_the_precision_or_the_limit(tmp_path):
    given = {"figures": ["handoffs"], "set": SMALL | {"horizon": "1d"}}
    study = compare(tmp_path / "a", precision="15%", **given)
    row = study.differences.iloc[0]
    assert study.summary["replications"] > 3 and study.summary["precision"]["met"]
    assert row.high - row.difference <= 0.15 * study.estimates["mean"][0]
    short = compare(tmp_path / "b", precision=0.0001, max_replications=4, **given)
    assert len(short.runs) == 8 and "was not reached" in " ".join(short.notes)


def test_a_real_warm_up_is_found_and_cut_from_every_variant(tmp_path):
    changes = {"horizon": "30d", "sites.count": 60, "auction.interval": "3h", "demand.step": "1h"}
    changes |= {"providers.Operator A.strategy": "tests.study.saboteurs:Sleeps"}
    vary = {"providers.Operator A.options.days": [0, 5]}
    study = compare(tmp_path, set=changes, vary=vary, replications=6)
    assert study.summary["warmup_days"] >= 5 and "MSER-5 found a warm-up" in study.summary["warmup"]
    assert abs(study.differences.change[0]) < 0.05


@pytest.mark.parametrize(
    "changes", [{"demand.growth": 0.5}, {"events": [{"kind": "reform", "at": "10d"}]}], ids=str
)
def test_a_trend_or_an_early_event_is_never_cut_as_warm_up(changes):
    assert plan_study({"set": changes}).cuts == [0] != plan_study({}).cuts


def test_resume_makes_only_the_missing_runs(tmp_path):
    whole, done = compare(tmp_path / "whole"), []
    folder = create_study(plan_study({"vary": INTERVALS, "set": SMALL, "replications": 3}), tmp_path / "part")
    with pytest.raises(market.Interrupted, match="market resume"):
        resume_study(
            folder, workers=1, progress=lambda count, _: done.append(count), stop=lambda: done[-1] >= 4
        )
    with pytest.raises(market.InputError, match="has not finished"):
        market.load(folder)
    damaged, *kept = sorted((folder / "runs").iterdir())
    damaged.write_text('{"figu')
    stamps, done = [file.stat().st_mtime_ns for file in kept], []
    resumed = market.resume(folder, workers=1, report=False, progress=lambda count, _: done.append(count))
    assert done[0] == 3 and done[-1] == 6 and stamps == [file.stat().st_mtime_ns for file in kept]
    pd.testing.assert_frame_equal(resumed.runs, whole.runs, check_exact=True)


def test_a_study_whose_settings_were_edited_is_not_resumed(tmp_path):
    variant = create_study(plan_study({"set": SMALL}), tmp_path) / "variants" / "000.toml"
    variant.write_text(variant.read_text().replace('"15min"', '"1h"'))
    with pytest.raises(market.InputError, match="has changed"):
        market.resume(tmp_path)


def test_failed_runs_are_reported_everywhere_and_tried_again(tmp_path, cli):
    flag, folder = tmp_path / "flag", tmp_path / "study"
    flag.touch()
    strategy = {"strategy": "tests.study.saboteurs:Fails", "options": {"flag": str(flag)}}
    study = compare(folder, set=SMALL | {"providers.Operator A": strategy}, replications=6, report=True)
    failed = study.runs[study.runs.error.notna()]
    assert 0 < len(failed) < len(study.runs) == 12
    assert list(study.failures.seed) == list(failed.seed) and failed.welfare.isna().all()
    assert study.answer.startswith(f"{len(failed)} of 12 runs failed")
    assert (study.estimates.failed + study.estimates.replications)[:2].tolist() == [6, 6]
    page = (folder / "report.html").read_text()
    assert "ZeroDivisionError: &lt;b&gt;sabotage" in page and "<b>sabotage" not in page
    printed = cli("resume", folder, "--workers", 1, "--no-report")
    assert printed.code == 1 and str(failed.seed.iloc[0]) in printed.err
    flag.unlink()
    assert market.resume(folder, workers=1, report=False).failures.empty
    assert not (folder / "report.html").exists()


def test_a_study_file_finds_its_files_and_yields_to_arguments(tmp_path):
    for name, count in (("a.csv", 30), ("=b.csv", 40)):
        places = 53.3 + np.random.default_rng(count).random((count, 2)) / 60
        pd.DataFrame(places, columns=["lat", "lon"]).to_csv(tmp_path / name, index=False)
    (tmp_path / "town.toml").write_text('horizon = "1d"')
    (tmp_path / "mine.toml").write_text(
        'scenario = "town.toml"\nreplications = 50\n[vary]\nsites.file = ["a.csv", "=b.csv"]\n'
        'auction.merge = ["degree", "random"]'
    )
    changes = {"auction.merge": "degree"}
    study = compare(tmp_path / "out", tmp_path / "mine.toml", vary={}, set=changes, replications=2)
    assert study.labels == ["sites.file=a.csv", "sites.file==b.csv"] and set(study.runs.hours) == {24}
    (tmp_path / "=b.csv").unlink()
    assert market.check(study.path / "variants" / "001.toml").sites == 40


def test_the_command_prints_the_answer_or_one_json_value(tmp_path, cli):
    flags = [
        "--set",
        "horizon=1d",
        "--set",
        "sites.count=40",
        "--replications",
        2,
        "--workers",
        1,
        "--no-report",
    ]
    flags += ["--vary", "reputation.enabled=false,true", "--vary", "demand.weekly=[1,1,1,1,1,1,1],none"]
    text = cli("compare", "downtown", *flags, "--pairs", "first", "--out", tmp_path / "a")
    plain = json.loads(
        cli("compare", "downtown", *flags, "--pairs", "first", "--out", tmp_path / "b", "--json").out
    )
    assert (
        text.code == 0
        and text.out.startswith(plain["answer"].replace("−", "-"))
        and len(plain["differences"]) == 15
    )
    assert text.out.isascii() and "(-" in text.out
    assert market.load(tmp_path / "a").runs["reputation.enabled"].dtype == bool
