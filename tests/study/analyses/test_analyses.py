import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import market
from market.reports.studies.study_report import study_report
from market.simulation.trading.strategies import LoseForCredit, Situation
from market.study.analyses import scoring
from market.study.analyses.observations import COLUMNS, averaged_curve, curve, with_medians
from market.study.statistics.survival import kaplan_meier
from market.study.wording import duration, measured
from tests.simulation.worlds import steady

SMALL = {"horizon": "3d", "sites.count": 80, "auction.interval": "30min"}
CARELESS = SMALL | {"faults.careless_share": 0.3, "faults.careless_rate": 20, "output.reputation_every": "1h"}


def means(table, by="measure"):
    return table.set_index(by)["mean"]


@pytest.fixture(scope="module")
def run():
    return market.simulate(set=CARELESS)


def test_a_site_that_is_always_outbid_starves_and_its_open_wait_is_censored():
    found = market.starvation(steady({"rich": 14, "poor": 18}, [("rich", "poor")]))
    figures = means(found.figures)
    assert (figures.starved_share, figures.max_wait_hours, figures.open_share) == (0.5, 24, 1)
    assert figures.site_fairness == 0.5 and np.isnan(figures.median_hours_to_win)
    assert set(found.survival["mean"]) == {1} and found.survival.hours.max() == 24
    assert found.answer.startswith("50% of the sites starved, mostly through being outbid (100%")


def test_the_tables_of_one_run_match_plain_counts(run):
    found, waits, sites = market.starvation(run), run.waits, run.sites
    won = waits.ended == "won"
    expected = stats.ecdf(stats.CensoredData.right_censored(waits.hours - 0.01 * ~won, ~won)).sf
    assert found.survival["mean"].tolist() == pytest.approx(expected.evaluate(found.survival.hours))
    causes = means(found.causes.query("measure == 'share_of_lost_bids'"), "cause")
    assert causes.dropped == pytest.approx(run.summary["merge_drops"] / waits.rounds.sum())
    band = sites[sites.cut_degree.between(1, 2)]
    rates = means(found.by_cut.query("cut_degree == '1 to 2'"))
    assert rates.drop_rate == pytest.approx(
        band.merge_drops.sum() / (band.merge_drops + band.rounds_won).sum()
    )
    assert rates.mean_wait_hours == pytest.approx(waits[waits.site.isin(band.site)].hours.mean())
    assert means(found.by_cut.query("cut_degree == '0'")).drop_rate == 0
    for table in (found.by_degree, found.by_provider):
        assert table.query("measure == 'sites'")["mean"].sum() == 80


def test_detection_and_recovery_in_a_case_worked_by_hand():
    values = np.array(
        [
            [1, 1, 0.8, 0.7, 0.8, 0.95],  # Careless: caught, and recovers an hour after it reforms.
            [1, 1, 1, 1, 0.8, 0.8],  # Careless: reforms before it is caught.
            [1, 1, 1, 1, 1, 1],  # Careless, but never did harm.
            [1, 0.8, 0.8, 0.95, 0.8, 0.8],  # Honest: one spell of two hours, and one still open.
        ]
    ).T
    careless = np.outer(np.arange(6) < 4, [True, True, True, False])
    harm = np.array([0.5, 0.5, np.inf, np.inf])
    scores = scoring.Scores(np.arange(6.0), values, careless, harm, np.zeros(4, bool))
    detection = scoring.time_to_detect(scores, 0.9)
    assert (detection.times.tolist(), detection.remaining.tolist()) == ([1.5, 2.5], [0.5, 0.5])
    assert scoring.recovery_after_reform(scores, 0.9).at([0.9, 1]).tolist() == [1, 0.5]
    assert scoring.recovery_of_honest(scores, 0.9).at([1, 2]).tolist() == [1, 0]


def test_the_reputation_of_one_run_matches_plain_counts_and_its_twin(run):
    found = market.reputation(run)
    figures, last = means(found.figures), run.reputation[run.reputation.time == run.reputation.time.max()]
    honest, careless = last[~last.careless], last[last.careless]
    u = stats.mannwhitneyu(honest.reputation, careless.reputation).statistic
    assert figures.separation == pytest.approx(u / len(honest) / len(careless)) and figures.separation > 0.6
    wronged = run.anomalies.query("verdict == 'wrong' and not blamed_careless").blamed.nunique()
    assert figures.honest_wrongly_blamed_share == wronged / len(honest) > 0
    assert figures.harmful_share == careless.participant.isin(run.anomalies.culprit).mean()
    off = market.simulate(set=CARELESS | {"reputation.enabled": False})
    avoided = (run.summary["fault_loss"] - off.summary["fault_loss"]) / 3
    assert found.effects.set_index("figure").difference.fault_loss_per_day == pytest.approx(avoided)
    assert means(market.reputation(run, mark=0.3).figures).detected_share < figures.detected_share
    with pytest.raises(market.InputError, match="no scores"):
        market.reputation(off)


def test_a_site_that_fails_to_vacate_is_the_culprit_and_its_operator_is_not_counted():
    faulty = {"faults.careless_share": 0.4, "faults.careless_rate": 24, "capacity.utilisation": 0.5}
    changes = {"horizon": "2d", "sites.count": 60, "auction.interval": "1h", "supply.price": 1}
    run = market.simulate("city", set=changes | faulty | {"output.reputation_every": "1h"})
    harms = run.anomalies[run.anomalies.kind != "false_report"]
    first = harms.groupby(harms.culprit.astype(str)).time.min().reindex(run.sites.site.astype(str)) / 3600
    assert set(harms.culprit[harms.kind == "not_vacated"]) - set(harms.culprit[harms.kind == "spill"])
    assert scoring.scores_of(run).first_harm.tolist() == first.fillna(np.inf).tolist()


def test_a_perfect_auctioneer_wrongs_nobody():
    run = market.simulate(set=CARELESS | {"faults.accuracy": 1, "faults.careful_rate": 0})
    figures = means(market.reputation(run).figures)
    assert figures.wrong_verdict_share == figures.honest_marked_share == 0 < figures.detected_share


def test_a_median_is_where_the_averaged_curve_reaches_a_half():
    def median(*runs):
        rows = [
            ("v", seed, *row)
            for seed, hours in enumerate(runs)
            for row in curve("t", "remaining", kaplan_meier(hours, np.less(hours, 24)), 24)
        ]
        pooled = averaged_curve(pd.DataFrame(rows, columns=["variant", "replication", *COLUMNS]), "t", 0.95)
        stored = pd.DataFrame({"variant": ["v"], "measure": "m", "mean": 99.0})
        return with_medians(stored, {"m": pooled}).loc[:, ["mean", "low", "high"]].to_numpy().ravel().tolist()

    # The runs' own medians are 1, 2 and 18. Of all nine cases, the fifth ends at 16.
    assert median([1, 1, 16], [2, 2, 21], [18, 18, 18])[0] == 16
    assert median([4, 4, 4], [4, 4, 4]) == [4, 4, 4] and np.isnan(median([1, 24, 24], [2, 24, 24])[0])
    assert (
        measured("median_hours_to_win", *median([1, 1, 1], [2, 24, 24])) == "60 minutes (60 minutes or more)"
    )


def test_the_headline_median_is_that_of_the_curve(tmp_path):
    study = market.compare(set=CARELESS, replications=3, workers=1, out=tmp_path, report=False)
    found = market.reputation(study, report=False)
    crossing = found.detection.hours[found.detection["mean"] <= 0.5].min()
    assert means(found.figures).median_hours_to_detect == crossing
    assert f"a median of {duration(crossing)}" in found.answer and found.deterrence.empty


def test_a_scenario_is_studied_under_each_remedy(tmp_path):
    found = market.starvation(
        "starvation", set=SMALL | {"horizon": "2d"}, replications=2, workers=1, out=tmp_path
    )
    study = market.load(tmp_path)
    assert len(study.labels) == 4 and found.effects.groupby(["variant", "baseline"]).ngroups == 4
    assert not (found.effects.variant == "merge=degree, regroup_every=0").any()
    own = study.runs.query("variant == 'merge=degree, regroup_every=0'").seed
    alone = [market.starvation(market.simulate(tmp_path / "variants/000.toml", seed=seed)) for seed in own]
    expected = np.mean([means(one.survival, "hours")[1] for one in alone])
    assert found.survival.query("hours == 1")["mean"].iloc[0] == pytest.approx(expected)
    assert (tmp_path / "figures" / "time-to-win-a-channel.svg").exists()
    report = study_report(study)
    assert report.title == "starvation: who starves, and why?" and report.answer[0] == found.answer
    assert "starved once it has waited 24 hours" in found.answer and report.sections[0].title == "Who starves"
    assert found.path == tmp_path / "starvation.html" and "Remedies" in (tmp_path / "report.html").read_text()


def test_the_commands_analyse_a_scenario_a_study_and_a_run(tmp_path, cli):
    flags = [word for key, value in SMALL.items() for word in ("--set", f"{key}={value}")]
    study, run = tmp_path / "study", tmp_path / "run"
    first = cli("reputation", "downtown", *flags, "--replications", 2, "--workers", 1, "--out", study)
    again = json.loads(cli("reputation", study, "--json").out)
    assert (
        first.out.startswith(f"{market.Reputation.question}\n{again['answer']}".replace("−", "-"))
        and again["effects"][0]["baseline"] == "reputation=false"
    )
    assert means(pd.DataFrame(again["figures"])).hours_between_records == 1
    assert "measured at 0.9" in cli("reputation", study, "--mark", 0.5).err
    assert "no effect on finished results" in cli("starvation", study, "--replications", 5).err
    market.run(set={"horizon": "2h", "sites.count": 3}, out=run, report=False)
    for command in ("starvation", "reputation"):
        assert cli(command, run).code == 0 and (run / f"{command}.html").exists()


def test_the_credit_begins_only_after_its_delay():
    credit = {"starvation.credit": 0.5, "starvation.credit_after": "1h", "starvation.credit_time": "30min"}
    bids = steady({"rich": 14, "poor": 18}, [("rich", "poor")], credit | {"output.detail": "bids"}).bids
    assert bids[bids.site == "poor"].weight.head(8).tolist() == [1, 1, 1, 1, 1, 1.25, 1.5, 1.5]


def test_only_the_chosen_sites_lose_on_purpose():
    sites, values = np.array([0, 2, 4, 6, 8, 9]), np.array([1.0, 1, 1, 5, 0, 0])
    situation = Situation(0, sites, values, sites == 2, np.array([0.0, 0, 3, 0, 9, 0]), np.ones(6))
    bids = LoseForCredit(hours=2, below=3, every=2, idle=True).bid(situation)
    assert bids.tolist() == [1e-9, 1, 1, 5, 1e-9, 0]


def test_token_bids_while_idle_reach_the_auction():
    playing = {"strategy": "lose-for-credit", "options": {"hours": 0, "idle": True}}
    changes = SMALL | {"horizon": "1d", "output.detail": "bids", "providers.Operator A": playing}
    assert (market.simulate(set=changes).bids.bid == 1e-9).any()
