"""Every kind of study can be started and shown."""

from types import SimpleNamespace

import pytest

import market
from market.daemon.settings import Settings
from market.daemon.workers.studies import play_study, prepare_study
from market.study.kinds import KINDS
from market.study.study_files import gather_request

TINY = {"horizon": "1d", "sites.count": 20}


def test_every_kind_and_bundled_scenario_is_offered(daemon):
    choices = daemon.get("/api/choices")
    assert choices["kinds"].keys() == {*KINDS, "starvation", "reputation"}
    assert {"city", "cbrs"} <= {scenario["name"] for scenario in choices["scenarios"]}
    assert [study["name"] for study in choices["studies"]] == list(market.studies().name)


@pytest.mark.parametrize("kind", ["starvation", "reputation"])
def test_an_analysis_answers_as_its_command_does(daemon, tmp_path, kind):
    request = {"set": TINY, "replications": 2, "report": False}
    job = daemon.post("/api/studies", kind=kind, scenario="city", paused=True, **request)
    assert job["name"] == f"{kind} city" and daemon.get(f"/api/studies/{job['id']}/view") is None
    daemon.post(f"/api/studies/{job['id']}/resume")
    alone = getattr(market, kind)("city", workers=1, out=tmp_path, **request)
    daemon.ended(job["id"], kind="studies")
    view = daemon.get(f"/api/studies/{job['id']}/view")
    assert alone.answer in "\n".join(view["answer"]) and view["figures"]


def test_progress_names_the_stage_whenever_it_goes_back(tmp_path):
    settings, sent = Settings(state=tmp_path), []
    request = {"kind": "tune", "set": TINY, "vary": {"auction.interval": "1h,6h"}, "replications": 2}
    prepare_study(settings, "id", request | {"triggers": ["periodic"]})
    line = SimpleNamespace(next=lambda wait: None, send=lambda progress: sent.append(progress))
    play_study(line, settings, "id", report=False)
    stages = [progress["stage"].split(":")[0] for progress in sent]
    back = [k for k in range(1, len(sent)) if sent[k]["progress"] < sent[k - 1]["progress"]]
    assert back and all(stages[k] != stages[k - 1] for k in back)
    assert stages[0] == "Searching" and stages[-1].startswith("Confirming")


def test_a_bundled_description_does_not_outlive_a_change_to_its_settings():
    assert "A year" in gather_request("compare", "policy", replications=3, set={"horizon": "1y"}).description
    for change in ({"set": {"horizon": "2d"}}, {"vary": {"auction.mechanism": ["da2"]}}):
        assert not gather_request("compare", "policy", **change).description


def test_a_tuning_is_shown_and_its_values_may_come_as_text(daemon):
    request = {"set": TINY, "vary": {"auction.interval": "1h, 6h"}, "replications": 2, "report": False}
    id = daemon.post("/api/studies", kind="tune", **request)["id"]
    summary = daemon.ended(id, kind="studies")["summary"]
    view = daemon.get(f"/api/studies/{id}/view")
    assert summary["best"]["auction.interval"] in ("1h", "6h")
    assert summary["answer"] in "\n".join(view["answer"]) and view["figures"]
