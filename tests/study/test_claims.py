"""No sentence of a study may say more than its numbers show."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import market
from market.reports.studies.tuning import tied_range
from market.study.analyses.starvation import how_many_starved
from market.study.compare import contrasts
from market.study.compare.answering import comparison_answer
from market.study.tune.answering import tuning_answer
from tests.simulation.worlds import steady

SMALL = {"horizon": "2d", "sites.count": 40}
QUICK = {"replications": 4, "workers": 1, "report": False}
NOISE = np.array([1.0, -1, 2, -2])


def answer(values, pairs="all"):
    labels, figure = list(values), "welfare_per_day"
    rows = [(label, r, value, None) for label in labels for r, value in enumerate(values[label])]
    runs = pd.DataFrame(rows, columns=["variant", "replication", figure, "error"])
    chosen = contrasts.pairs_of([{"key": label} for label in labels], pairs)
    summary = {"figure": figure, "goal": "highest", "failures": [], "replications": 4, "variants": labels}
    summary["facts"] = []
    estimates = contrasts.estimates(runs, labels, [figure], 0.95)
    return comparison_answer(summary, estimates, contrasts.differences(runs, labels, chosen, [figure], 0.95))


def test_pairs_that_were_not_compared_are_not_called_alike():
    values = {"a": 100 + 10 * NOISE, "b": [95.0] * 4, "c": [105.0] * 4}
    assert "no clear difference in welfare per day in the 2 pairs of variants" in answer(values, "first")
    assert "among the 3 variants" in answer(values | {"c": [95.0] * 4})


def test_a_variant_without_enough_values_is_neither_beaten_nor_tied():
    values = {"a": 200 + NOISE, "b": 100 - NOISE}
    assert "ahead of every other variant" in answer(values | {"c": 50 + NOISE})
    none, one = answer(values | {"c": [np.nan] * 4}), answer(values | {"c": [50, *[np.nan] * 3]})
    assert none.startswith("Of the 2 variants that gave a value, a has") and "every other" not in none
    assert "ahead of each variant that it was compared with" in one
    assert answer(values | {"c": [500, *[np.nan] * 3]}).endswith("in too few runs to compare.")


def test_a_gain_on_a_negative_baseline_is_not_put_as_a_percentage():
    assert " is 3,150 higher (" in answer({"a": NOISE - 3000, "b": 150 - NOISE})
    assert " is 100% higher (" in answer({"a": NOISE + 75, "b": 150 - NOISE})


def test_the_curve_marks_the_settings_that_break_a_limit(tmp_path):
    given = {"vary": {"auction.interval": ["1h", "4h"]}, "limits": ["rounds_per_day>=20"], "report": True}
    market.tune(set=SMALL, out=tmp_path, **QUICK | given)
    assert "over a limit" in next(tmp_path.glob("figures/welfare*.svg")).read_text("utf-8")


def test_the_tied_range_leaves_out_a_valley_between_two_peaks():
    stands = {"7d": "tied", "1h": "best", "12h": "worse", "2h": "tied", "5min": "worse"}
    candidates = pd.DataFrame({"auction.interval": list(stands), "standing": list(stands.values())})
    summary = {"tied": [{"auction.trigger": "periodic"}] * 3, "limits": [], "variants": []}
    said = tied_range(SimpleNamespace(summary=summary, candidates=candidates))
    assert said == "The range that cannot be told from the best: periodic rounds every 1h to 2h or 7d."


def test_a_better_setting_that_may_break_a_limit_is_named(tmp_path):
    vary = {"auction.interval": ["5min", "1h"]}
    free = market.tune(set=SMALL, vary=vary, out=tmp_path / "a", **QUICK)
    waits = free.runs.query("stage == 'search' and `auction.interval` == '1h'").p99_wait_hours
    limit = f"p99_wait_hours<={waits.mean() + 0.01}"
    study = market.tune(set=SMALL, vary=vary, limits=[limit], out=tmp_path / "b", **QUICK)
    assert (free.best["auction.interval"], study.best["auction.interval"]) == ("1h", "5min")
    assert any("a round every 1h gave a better welfare" in note for note in study.notes)
    assert "cannot be told" not in tied_range(study) and not any("gave a better" in n for n in free.notes)


def test_tuning_does_not_advise_a_setting_that_lost_or_hide_a_broken_limit(tmp_path):
    changes, vary = SMALL | {"auction.fixed_cost": 5}, {"auction.interval": ["5min"]}
    study = market.tune(set=changes, vary=vary, out=tmp_path, **QUICK)
    assert study.answer.startswith("Of the settings searched") and " lower (" in study.answer
    broken = study.summary | {"confirmed_limits": [{"limit": "win_rate>=0.5", "kept": False}]}
    assert tuning_answer(broken, study.estimates, study.differences).endswith("it broke win_rate>=0.5.")


def test_a_horizon_that_shapes_a_figure_is_noted(tmp_path):
    short = market.compare(set=SMALL | {"horizon": "3h"}, warmup="0", out=tmp_path / "a", **QUICK)
    assert all(words in " ".join(short.notes) for words in ("whole number of days", "no time to starve"))
    assert not any(
        "horizon" in n for n in market.compare(set=SMALL, warmup="0", out=tmp_path / "b", **QUICK).notes
    )
    stuck = market.compare("starvation", set=SMALL | {"horizon": "1d"}, out=tmp_path / "c", **QUICK)
    count = (stuck.runs.p99_wait_hours == 24).sum()
    assert f"99th-percentile wait is as long as the horizon in {count} of 4 runs" in " ".join(stuck.notes)
    alone = market.starvation(steady({"rich": 14, "poor": 18}, [("rich", "poor")]))
    assert "wait is as long as the horizon. " in alone.notes[-1]


def test_the_starvation_answer_calls_a_mean_a_mean_and_a_minority_no_majority():
    def said(starved, replications):
        means = {"measure": ["max_wait_hours", "starved_share"], "mean": [3, starved]}
        causes = {"cause": ["outbid", "dropped", "no_trade"], "mean": [0.4, 0.3, 0.3]}
        return how_many_starved(
            pd.DataFrame(means).assign(variant="v", replications=replications),
            pd.DataFrame(causes).assign(variant="v", measure="share_in_starved_waits"),
            "v",
        )

    assert "the longest wait was 3 hours" in said(0, 1) and "longest wait averaged 3 hours" in said(0, 5)
    assert "most often through being outbid (40%" in said(0.1, 1)


@pytest.mark.parametrize("command", ["starvation", "reputation"])
def test_an_analysis_takes_the_warm_up_that_its_note_asks_for(command, tmp_path, cli):
    flags = ["--set", "horizon=2d", "--set", "sites.count=30", "--set", "auction.interval=1h", "--workers", 1]
    printed = cli(command, "careless", *flags, "--replications", 2, "--warmup", "1d", "--out", tmp_path)
    assert market.load(tmp_path).summary["warmup_days"] == 1 and printed.err.count("With under 5") == 1
    assert "no effect on finished results" in cli(command, tmp_path, "--warmup", "0").err
    figures = getattr(market, command)(tmp_path, report=False).figures
    shares = figures[figures.measure.str.contains("share|rate|fairness")]
    assert figures.low.min() >= 0 and shares.high.max() == 1 < figures.high.max()


def test_the_analysis_of_one_run_says_in_the_terminal_what_it_cannot_show(tmp_path, cli):
    market.run("careless", set=SMALL | {"output.reputation_every": "6h"}, out=tmp_path, report=False)
    assert "This is one seed" in cli("starvation", tmp_path).err
    printed = cli("reputation", tmp_path)
    assert "This is one seed" in printed.err and "under 0.9 in some record" in printed.out


def test_one_replication_is_refused_with_the_reason():
    with pytest.raises(market.InputError, match="an interval takes at least 2"):
        market.compare(replications=1)
