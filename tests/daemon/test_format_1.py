"""What the first release stored must open for ever. Mend the code, and never these fixtures."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import market
from market.results.recording import Recording
from tests.daemon.daemons import Daemon

STORED = Path(__file__).parents[1] / "fixtures/format-1"
TABLES = {"anomalies", "conflicts", "providers", "reputation", "rounds", "sites", "timeline", "waits"}


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(STORED, tmp_path / "copy")


def assert_is_the_stored_run(run):
    """Later releases may add figures, and other machines may round differently."""
    summary = json.loads((STORED / "run/summary.json").read_text())
    assert {name: run.summary[name] for name in summary} == pytest.approx(summary, rel=1e-6)
    for name in TABLES:
        stored = pd.read_parquet(STORED / f"run/{name}.parquet")
        pd.testing.assert_frame_equal(run.table(name)[stored.columns], stored, rtol=1e-6, obj=name)


def assert_is_the_stored_study(study):
    stored = pd.read_parquet(STORED / "study/runs.parquet")
    columns = ["auction.mechanism", "replication", "rounds", "welfare"]
    pd.testing.assert_frame_equal(study.runs[columns], stored[columns], rtol=1e-6)


def test_a_finished_run_loads_reports_and_repeats(copy):
    assert_is_the_stored_run(market.load(copy / "run"))
    assert "town: 16 sites" in market.report(copy / "run").read_text()
    assert_is_the_stored_run(market.simulate(copy / "run/scenario.toml"))


def test_an_interrupted_run_resumes_from_its_checkpoint(copy):
    with Recording.open(copy / "interrupted") as recording:
        assert recording.simulation.state.now == 15 * 3600 + 10
    assert_is_the_stored_run(market.resume(copy / "interrupted", report=False))


def test_a_study_loads_reports_and_resumes(copy):
    assert_is_the_stored_study(market.load(copy / "study"))
    assert "trust" in market.report(copy / "study").read_text()
    manifest = copy / "study/manifest.json"
    manifest.write_text(manifest.read_text().replace('"finished"', '"interrupted"'))
    min(copy.glob("study/runs/*.json")).unlink()
    assert_is_the_stored_study(market.resume(copy / "study", report=False))


def test_a_daemon_takes_up_its_state(copy):
    with Daemon(copy / "daemon", "--workers", 1) as daemon:
        runs = {run["name"]: run for run in daemon.get("/api/runs")}
        statuses = {name: run["status"] for name, run in runs.items()}
        assert statuses == {"finished": "finished", "paused": "paused", "paced": "running"}
        assert daemon.get(f"/api/runs/{runs['paused']['id']}/view")["time"] == runs["paused"]["time"]
        assert daemon.advanced(runs["paced"]["id"], runs["paced"]["time"])["pace"] == 3600
        for name in ("paced", "paused"):
            daemon.steer(runs[name]["id"], "resume", pace=None)
        for run in runs.values():
            daemon.ended(run["id"])
            assert_is_the_stored_run(market.load(daemon.folder(run["id"])))
        (study,) = daemon.get("/api/studies")
        daemon.ended(study["id"], kind="studies")
        assert_is_the_stored_study(market.load(copy / "daemon/studies" / study["id"]))
        assert len(daemon.get("/api/uploads")) == 2
