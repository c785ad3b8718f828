import json

import numpy as np
import pandas as pd
import pytest

import market
from market.reports.studies.study_report import study_report
from market.simulation.trading.strategies import Truthful
from market.study.analyses.reputation import deterrence_answer
from market.study.compare.deterrence import deterrence

TOWN = {
    "horizon": "2d",
    "sites.count": 30,
    "sites.operators": 2,
    "auction.interval": "4h",
    "demand.step": "1h",
}
TOWN |= {"capacity.utilisation": 0.3, "supply.price": 1, "supply.lessors": 1}
QUICK = {"replications": 2, "workers": 1, "report": False}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, faulty = tmp_path_factory.mktemp("deterrence"), TOWN | {"faults.careless_rate": 20}
    market.reputation("city", set=faulty, warmup="1d", out=folder, **QUICK)
    return folder


def worked(own, others, verdicts):
    return deterrence(*np.array([own, others, verdicts], float), 0.95)


def test_the_fine_in_cases_worked_by_hand():
    # It loses 10 a day and the others 25, over 5 extra verdicts: 3 for each brings its loss to theirs.
    row = worked([9, 10, 11], [21, 25, 29], [4, 5, 6])
    assert [row[name] for name in ("own_cost", "others_cost", "verdict")] == [10, 25, "care pays"]
    assert (row["fine"], row["fine_low"], row["fine_high"]) == pytest.approx((3, 3, 3))
    assert worked([9, 10, 11], [1, 2, 3], [4, 5, 6])["fine"] == 0
    assert np.isnan(worked([9, 10, 11], [21, 25, 29], [0, 0, 0])["fine"])
    assert worked([-9, -10, -11], [5, 5, 5], [5, 5, 5])["verdict"] == "carelessness pays"


def test_the_answer_names_the_widest_gap_and_its_fine():
    def said(verdicts):
        on = {"A": worked([9, 10, 11], [21, 25, 29], verdicts), "B": worked([-5, 0, 5], [0, 0, 0], verdicts)}
        table = pd.DataFrame(on.values()).assign(
            provider=list(on), verdict_off="", reputation_adds_low=[1, -1]
        )
        return " ".join(deterrence_answer(table))

    assert said([4, 5, 6]).startswith(
        "With reputation, A clearly gains by taking care; without it, no provider"
    )
    assert "The gap is 15 (7.55 to 22.5) a day for A, and a fine of 3 (3 to 3) for each" in said([4, 5, 6])
    assert "no fine on them would help" in said([0, 0, 0])


@pytest.mark.parametrize(("name", "ending"), [("Operator A", ""), ("Operator B", "_off"), ("Lessor 1", "")])
def test_the_costs_and_verdicts_are_those_of_plain_runs(folder, name, ending):
    def second_day(seed, careless):
        changes = {f"providers.{name}.careless": careless, "reputation.enabled": not ending}
        whole, first = (
            market.simulate(folder / "variants/001.toml", seed=seed, set=changes | {"horizon": horizon})
            for horizon in ("2d", "1d")
        )
        gains = whole.providers.set_index("provider").gain - first.providers.set_index("provider").gain
        own = [name, *whole.sites.site[whole.sites.provider == name]]
        verdicts = whole.anomalies.blamed.isin(own) & (whole.anomalies.verdict_time >= 86_400)
        return np.array([gains[name], gains.drop(name).sum(), -verdicts.sum()])

    seeds = market.load(folder).runs.seed.unique().tolist()
    own, others, extra = np.mean([second_day(seed, False) - second_day(seed, True) for seed in seeds], axis=0)
    row = market.reputation(folder, report=False).deterrence.set_index("provider").loc[name]
    found = row[[column + ending for column in ("own_cost", "others_cost", "extra_verdicts", "fine")]]
    assert extra > 0 and found.tolist() == pytest.approx([own, others, extra, max(others - own, 0) / extra])


def test_with_no_faults_being_careless_costs_nothing(tmp_path):
    faultless = TOWN | {"horizon": "1d", "faults.careless_rate": 0, "faults.careful_rate": 0}
    found = market.reputation("city", set=faultless, out=tmp_path, **QUICK)
    costs = found.deterrence[["own_cost", "others_cost", "own_cost_off", "others_cost_off"]]
    assert costs.to_numpy().tolist() == [[0] * 4] * 3 and found.deterrence.fine.isna().all()
    assert found.answer.startswith("Being careless changed no provider's gain")
    assert market.load(tmp_path).runs.lease_hours.min() > 0


def test_the_study_opens_with_its_question_also_when_it_is_resumed(folder, cli):
    study, found = market.load(folder), market.reputation(folder, report=False)
    assert len(study.runs) == 2 * 2 and study.summary["runs"] == 2 * (2 + 3 * 4)
    report = study_report(study)
    assert report.title == "city: does reputation catch the careless, and make care pay?"
    assert report.answer[0] == found.answer and report.sections[0].title == "Does care pay?"
    manifest = json.loads((folder / "manifest.json").read_bytes())
    (folder / "manifest.json").write_text(json.dumps(manifest | {"status": "interrupted"}))
    next(folder.glob("runs/deterrence-*")).unlink()
    assert cli("resume", folder, "--workers", 1, "--no-report").out.startswith(found.question)
    pd.testing.assert_frame_equal(market.load(folder).table("deterrence"), found.deterrence)


def test_the_answer_says_when_a_reform_cuts_the_carelessness_short(folder, tmp_path):
    reformed = TOWN | {"horizon": "1d", "events": [{"kind": "reform", "at": "12h"}]}
    assert "A reform ends" in market.reputation("city", set=reformed, out=tmp_path, **QUICK).answer
    assert "A reform ends" not in market.reputation(folder, report=False).answer


def test_failed_runs_give_no_verdict(tmp_path):
    failing = {"providers.Operator A.strategy": "tests.study.analyses.test_deterrence:Broken"}
    found = market.reputation("city", set=TOWN | failing, out=tmp_path, **QUICK)
    assert found.failed_runs == 28 and set(found.deterrence.verdict) == {"too few runs"}
    assert found.answer.startswith("Too few runs finished to say whether care pays")


class Broken(Truthful):
    def bid(self, situation):
        raise ZeroDivisionError
