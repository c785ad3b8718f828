"""The daemon under load, and what checkpoints cost a run."""

import http.client
import json
import math
import multiprocessing
import queue
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import Connection
from pathlib import Path

import httpx
import numpy as np
import psutil

from benchmarks.measuring import Row
from market.results.recording import Recording
from market.scenario.loading import load_scenario
from market.scenario.units import DAY

RUNS, READERS, WORKERS = 100, 20, 2
SHORT = {"horizon": "7d"}
IDLE_SECONDS = 10
PROBE_GAP = 0.005
FLAT = 10  # Per cent.


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as home:
        folder = Path(home)
        return [
            *_under_load(folder),
            *_checkpoint_cost(folder, 250, 730),
            *_checkpoint_cost(folder, 5000, 30),
        ]


def _under_load(home: Path) -> list[Row]:
    with _daemon(home / "state") as (process, client):
        # Workers start, load their kernels and reach their working size before anything is measured.
        id = _batch(client, READERS)[0]["id"]
        before = _memory(process)
        with _probing(client.base_url, id) as idle:
            time.sleep(IDLE_SECONDS)
        with _probing(client.base_url, id) as loaded:
            ends = _batch(client, RUNS)
        growth = 100 * (_memory(process) / before - 1)
    stored = [json.loads((home / "state/runs" / end["id"] / "summary.json").read_bytes()) for end in ends]
    lost = RUNS - sum(
        end["status"] == "finished" and end["summary"] == summary
        for end, summary in zip(ends, stored, strict=True)
    )
    quiet, busy = (1000 * float(np.percentile(seconds, 99)) for seconds in (idle, loaded))
    return [
        Row(f"runs lost of {RUNS}, with {READERS} stream readers", lost, "runs", "0", lost == 0),
        Row("status route, 99th percentile, idle", quiet, "ms"),
        Row("status route, 99th percentile, under that load", busy, "ms"),
        Row("status route, loaded over idle", busy / quiet, "×", "≤ 10", busy <= 10 * quiet),
        *(
            Row(f"memory growth over the {RUNS} runs, {whose}", float(grown), "%", f"< {FLAT}", grown < FLAT)
            for whose, grown in zip(("daemon", "workers"), growth.tolist(), strict=True)
        ),
    ]


@contextmanager
def _daemon(state: Path) -> Iterator[tuple[psutil.Process, httpx.Client]]:
    flags = ["--port", "0", "--state", str(state), "--workers", str(WORKERS)]
    command = [sys.executable, "-m", "market", "serve", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        assert process.stdout
        try:
            url = process.stdout.readline().split()[-1]
            with httpx.Client(base_url=url, timeout=300, trust_env=False) as client:
                yield psutil.Process(process.pid), client
        finally:
            process.terminate()


def _batch(client: httpx.Client, runs: int) -> list[dict]:
    """Queue the runs as fast as they are taken. Each reader follows one to its end, and then the next."""
    unread: queue.SimpleQueue[str] = queue.SimpleQueue()

    def read(_: int) -> dict:
        text = client.get(f"/api/runs/{unread.get(timeout=300)}/stream").text
        return json.loads(text.rpartition("data: ")[2])

    with ThreadPoolExecutor(READERS) as readers:
        ends = readers.map(read, range(runs))
        for seed in range(runs):
            answer = client.post("/api/runs", json={"set": SHORT | {"seed": seed}})
            unread.put(answer.raise_for_status().json()["id"])
        return list(ends)


@contextmanager
def _probing(url: httpx.URL, id: str) -> Iterator[list[float]]:
    """From a process of its own, so that the readers' threads do not count as the daemon's delay."""
    context = multiprocessing.get_context("spawn")
    (ours, theirs), seconds = context.Pipe(), []
    prober = context.Process(target=_probe, args=(url.port, id, theirs), daemon=True)
    prober.start()
    ours.recv()
    yield seconds
    ours.send("stop")
    seconds += ours.recv()
    prober.join()


def _probe(port: int, id: str, pipe: Connection) -> None:
    connection, seconds = http.client.HTTPConnection("127.0.0.1", port), []
    pipe.send("ready")
    while not pipe.poll(PROBE_GAP):
        began = time.perf_counter()
        connection.request("GET", f"/api/runs/{id}")
        assert json.load(connection.getresponse())["id"] == id
        seconds.append(time.perf_counter() - began)
    pipe.send(seconds)


def _memory(daemon: psutil.Process) -> np.ndarray:
    return np.array([daemon.memory_info().rss, sum(child.memory_info().rss for child in daemon.children())])


def _checkpoint_cost(home: Path, sites: int, days: int) -> list[Row]:
    """The time that a run spends writing, against the same run with no checkpoint before its end."""
    scenario = load_scenario("downtown", {"horizon": "forever", "sites.count": sites})

    def play(checkpoints: bool) -> tuple[float, float]:
        with Timed.create(scenario, tempfile.mkdtemp(dir=home)) as recording:
            recording.simulation.advance(DAY)  # Kernels and libraries load.
            recording.checkpoint()
            if not checkpoints:
                recording.checkpoint_seconds = math.inf
            began, recording.writing = time.perf_counter(), 0.0
            while recording.simulation.state.now < days * DAY:
                recording.step(days * DAY)
            recording.checkpoint()
            return recording.writing, time.perf_counter() - began

    trials = [(*play(checkpoints=True), play(checkpoints=False)[0]) for _ in range(3)]
    added = 100 * float(np.median([(writing - once) / whole for writing, whole, once in trials]))
    gross = 100 * float(np.median([writing / whole for writing, whole, _ in trials]))
    return [
        Row(f"checkpoints' share of a run, {sites:,} sites", added, "%", "< 5", added < 5),
        Row(f"that with the writing of its tables and log, {sites:,} sites", gross, "%"),
    ]


class Timed(Recording):
    writing = 0.0

    def checkpoint(self) -> None:
        self._time(super().checkpoint)

    def spill(self) -> None:
        self._time(super().spill)

    def _time(self, write: Callable[[], None]) -> None:
        began = time.perf_counter()
        write()
        self.writing += time.perf_counter() - began
