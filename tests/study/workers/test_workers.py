"""The same numbers wherever the runs are made, and whatever is killed meanwhile."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import market
from market.study.plan import plan_study
from market.study.workers.trial import Trial, attempt

ROOT = Path(__file__).parents[3]
SMALL = {"horizon": "2d", "sites.count": 60}
VARY = {"auction.interval": ["30min", "2h"]}


def wait_until(ready):
    deadline = time.monotonic() + 180
    while not ready():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@contextmanager
def started(*arguments, cwd):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "TMPDIR": str(cwd)}
    command = [sys.executable, "-m", *map(str, arguments)]
    with subprocess.Popen(command, cwd=cwd, env=environment, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def killing_the_stalled(note):
    def kill():
        wait_until(note.is_symlink)
        os.kill(int(note.readlink().name), signal.SIGKILL)

    killer = threading.Thread(target=kill, daemon=True)
    killer.start()
    yield
    killer.join()


def stalling(note):
    return {
        "providers.Operator A": {"strategy": "tests.study.saboteurs:Stalls", "options": {"note": str(note)}}
    }


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder, draws = tmp_path_factory.mktemp("inputs"), np.random.default_rng(3)
    pd.DataFrame(53.3 + draws.random((60, 2)) / 40, columns=["lat", "lon"]).to_csv(
        folder / "s.csv", index=False
    )
    hours = pd.date_range("2024-01-01", periods=72, freq="h", name="time")
    pd.DataFrame(draws.lognormal(size=(72, 5)), hours, list("abcde")).to_csv(folder / "t.csv")
    return {"horizon": "2d", "sites.file": folder / "s.csv", "trace.file": folder / "t.csv"}


def compare(changes, out, **where):
    return market.compare(vary=VARY, set=changes, replications=4, out=out, report=False, **where)


@pytest.fixture(scope="module")
def alone(inputs, tmp_path_factory):
    study = compare(inputs, tmp_path_factory.mktemp("alone"), workers=1)
    assert study.failures.empty and study.runs.welfare.nunique() == 8
    return study


def assert_same(one, other):
    assert one.summary == other.summary
    for name in ("runs", "estimates", "differences", "observations"):
        pd.testing.assert_frame_equal(one.table(name), other.table(name), check_exact=True)


def test_two_workers_give_the_same_numbers_though_one_is_killed(inputs, alone, tmp_path):
    before = psutil.Process().children()
    with killing_the_stalled(tmp_path / "note"):
        assert_same(compare(inputs | stalling(tmp_path / "note"), tmp_path / "study", workers=2), alone)
    assert set(psutil.Process().children()) <= set(before)


def test_a_dask_cluster_gives_the_same_numbers_though_a_worker_is_killed(inputs, alone, tmp_path):
    distributed = pytest.importorskip("distributed")
    card, local = tmp_path / "scheduler.json", ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:
        flags = (*local, "--no-dashboard", "--scheduler-file", card)
        scheduler = stack.enter_context(started("dask", "scheduler", *flags, "--port", 0, cwd=tmp_path))
        workers = [
            stack.enter_context(
                started("dask", "worker", *flags, "--nthreads", 1, "--no-nanny", cwd=tmp_path)
            )
            for _ in range(2)
        ]
        wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=180)
        with killing_the_stalled(tmp_path / "note"):
            study = compare(inputs | stalling(tmp_path / "note"), tmp_path / "study", scheduler=address)
        assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}
        with pytest.raises(market.MarketError, match=r"stopped answering.*market resume"):
            compare(
                inputs,
                tmp_path / "orphan",
                scheduler=address,
                progress=lambda done, _: done and scheduler.kill(),
            )
    assert_same(study, alone)
    assert_same(market.resume(tmp_path / "orphan", workers=1, report=False), alone)


def test_a_scheduler_that_does_not_answer_is_named_before_anything_is_written(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("market.study.workers.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as silent, pytest.raises(market.InputError, match="no dask scheduler answers"):
        silent.bind(("127.0.0.1", 0))
        compare(SMALL, tmp_path / "study", scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert not (tmp_path / "study").exists()


def test_a_packed_trial_needs_none_of_its_files(inputs, tmp_path):
    copies = {key: tmp_path / file.name for key, file in inputs.items() if key != "horizon"}
    for key, copy in copies.items():
        copy.write_bytes(inputs[key].read_bytes())
    plan = plan_study({"set": inputs | copies})
    trial = Trial(plan.scenarios[0], plan.network(plan.scenarios[0]), [0], [], None)
    expected, packed = attempt(trial), trial.packed()
    for copy in copies.values():
        copy.unlink()
    untimed = {"seconds": None}
    assert attempt(packed) | untimed == expected | untimed
    assert "error" not in expected and "error" in attempt(trial)


def test_a_run_that_kills_its_workers_is_reported(tmp_path):
    changes = SMALL | {"providers.Operator A.strategy": "tests.study.saboteurs:Dies"}
    study = market.compare(set=changes, replications=2, workers=2, out=tmp_path, report=False)
    assert list(study.failures.error) == ["its worker died twice, last with exit code 9"] * 2


def test_a_killed_study_leaves_no_worker_and_resumes_to_the_same_numbers(inputs, alone, tmp_path):
    note, folder = tmp_path / "note", tmp_path / "study"
    flags = [word for key, value in inputs.items() for word in ("--set", f"{key}={value}")]
    flags += ["--set", "providers.Operator A.strategy=tests.study.saboteurs:Stalls"]
    flags += ["--set", f"providers.Operator A.options.note={note}", "--vary", "auction.interval=30min,2h"]
    flags += ["--replications", 4, "--workers", 2, "--out", folder]
    with started("market", "compare", "downtown", *flags, cwd=tmp_path) as command:
        wait_until(lambda: note.is_symlink() and any(folder.glob("runs/*.json")))
        workers = psutil.Process(command.pid).children()
        with pytest.raises(market.InputError, match="another process"):
            market.resume(folder, workers=1)
    assert len(workers) == 2
    wait_until(lambda: all(map(has_ended, workers)))
    assert_same(market.resume(folder, workers=1, report=False), alone)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
