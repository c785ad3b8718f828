"""Workers and daemons that die, hang or run out of disk."""

import os
import random
import sqlite3
import sys
import time
from contextlib import closing

import httpx
import psutil
import pytest

import market
from market.results.recording import Recording
from tests.daemon.daemons import SHORT, Daemon, eventually, is_gone
from tests.results.recordings import EVENTS, assert_same_folders

# Each restart takes seconds. MARKET_TEST_KILLS=20 gives the full trial.
KILLS = int(os.environ.get("MARKET_TEST_KILLS", 2))
DAY = 86_400


def fated(fate):
    return {"auction.mechanism": "idle", "auction.options.fate": fate}


def test_a_killed_daemon_loses_nothing(tmp_path):
    draws, long = random.Random(6), {"horizon": f"{40 * KILLS}d"}
    study = {"set": SHORT, "vary": {"auction.merge": ["random", "degree"]}, "replications": 4 * KILLS}
    with Daemon(tmp_path / "state", "--workers", 2, "--checkpoint-seconds", 0.02) as daemon:
        paused = daemon.submit(pace=3600)
        daemon.advanced(paused)
        daemon.steer(paused, "events", **EVENTS[0])
        at_rest = daemon.steer(paused, "pause")
        steered = daemon.submit(long, pace=5 * DAY)
        queued = daemon.post("/api/studies", **study, report=False)["id"]
        for kill in range(KILLS):
            daemon.advanced(steered, daemon.run(steered)["time"])
            daemon.steer(steered, "events", **EVENTS[kill % len(EVENTS)])
            seen = daemon.run(steered)["time"]
            time.sleep(draws.uniform(0, 0.6))
            if kill % 3 == 1:  # As in a power cut. Otherwise the workers must go by themselves.
                for worker in daemon.workers():
                    worker.kill()
            daemon.stop(kill=True)
            daemon.start()
            run = daemon.run(steered)
            assert run["status"] == "running" and run["pace"] == 5 * DAY and run["time"] > seen - 5 * DAY
            assert daemon.run(paused) == at_rest
        for id in (steered, paused):
            daemon.steer(id, "resume", pace=None)
        for id, events in ((steered, KILLS), (paused, 1)):
            daemon.ended(id)
            alone = market.run(daemon.folder(id) / "scenario.toml", out=tmp_path / id, report=False)
            assert len(alone.scenario.events) == events
            assert_same_folders(daemon.folder(id), alone.path)
        daemon.ended(queued, kind="studies")
        alone = market.compare("downtown", **study, workers=1, out=tmp_path / "study", report=False)
        assert market.load(daemon.state / "studies" / queued).runs.equals(alone.runs)


def test_a_killed_worker_costs_only_a_retry_of_its_own_run(daemon):
    victim, bystander = daemon.submit(pace=3600), daemon.submit(pace=3600)
    daemon.advanced(bystander)
    spared = daemon.worker_of(bystander)
    reached = daemon.advanced(victim)["time"]
    daemon.worker_of(victim).kill()
    eventually(lambda: daemon.run(victim)["retries"] == 1)
    assert daemon.run(victim)["time"] >= reached and daemon.worker_of(bystander) == spared
    for id in (victim, bystander):
        daemon.steer(id, "resume", pace=None)
    assert daemon.ended(victim)["retries"] == 1 and daemon.ended(bystander)["retries"] == 0
    assert_same_folders(daemon.folder(victim), daemon.folder(bystander))


def test_a_run_that_always_kills_its_worker_fails(daemon):
    raising, dying = daemon.submit(fated("raise")), daemon.submit(fated("die"))
    assert "oops" in daemon.ended(raising, "failed")["error"]
    assert "worker died (signal 9)" in daemon.ended(dying, "failed")["error"]
    assert daemon.ended(daemon.submit())


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a child that is stuck in compiled code")
def test_a_stuck_worker_can_be_stopped_and_dies_with_the_daemon(tmp_path, machine):
    with Daemon(tmp_path, "--grace-seconds", 0.2, PYTHONPATH=str(machine / "python")) as daemon:
        first, second = daemon.submit(fated("hang")), daemon.submit(fated("hang"))
        eventually(lambda: len({line.get("pid") for line in daemon.log() if "text" in line}) == 2)
        stuck = [daemon.worker_of(id) for id in (first, second)]
        assert daemon.steer(first, "pause")["status"] == "paused"
        assert [is_gone(worker) for worker in stuck] == [True, False]
        daemon.stop(kill=True)
        assert is_gone(stuck[1])


@pytest.mark.skipif(sys.platform != "linux", reason="limits another process's files")
def test_a_full_disk_then_a_clean_stop(tmp_path, cli):
    def allow(process, size):
        process.rlimit(psutil.RLIMIT_FSIZE, (size, psutil.RLIM_INFINITY))

    with Daemon(tmp_path) as daemon:
        assert "being written by another process" in cli("serve", "--port", 0, "--state", tmp_path).err
        taken = cli("serve", "--port", httpx.URL(daemon.url).port, "--state", tmp_path / "other")
        assert taken.code == 2 and "Choose another --port" in taken.err
        id = daemon.submit(pace=3600)
        daemon.advanced(id)
        allow(worker := daemon.worker_of(id), 2000)
        daemon.steer(id, "resume", pace=None)
        assert "File too large" in daemon.ended(id, "failed")["error"]
        allow(worker, psutil.RLIM_INFINITY)
        daemon.steer(id, "resume")
        assert daemon.ended(id)["summary"] == market.simulate("downtown", set=SHORT).summary

        allow(itself := psutil.Process(daemon.process.pid), 2000)
        assert daemon.http.post("/api/runs", json={"set": SHORT}).status_code == 507
        assert daemon.http.get("/healthz").status_code == 503 and len(list(tmp_path.glob("runs/*"))) == 1
        allow(itself, psutil.RLIM_INFINITY)
        id = daemon.submit(pace=3600)
        reached = daemon.advanced(id)["time"]
        with daemon.http.stream("GET", f"/api/runs/{id}/stream"):
            assert daemon.get("/healthz")["status"] == "ok" and daemon.stop() == 0
        assert "no daemon answers" in cli("jobs", "--url", daemon.url).err
    with Recording.open(daemon.folder(id)) as stopped:
        assert stopped.simulation.state.now >= reached


def test_a_later_or_damaged_state_is_refused(tmp_path, cli):
    with closing(sqlite3.connect(tmp_path / "queue.sqlite")) as database:
        database.execute("PRAGMA user_version = 2")
    later = cli("serve", "--port", 0, "--state", tmp_path)
    (tmp_path / "queue.sqlite").write_text("not a database" * 100)
    damaged = cli("serve", "--port", 0, "--state", tmp_path)
    assert later.code == damaged.code == 2
    assert "format 2 is from a later release" in later.err and "move it aside" in damaged.err
