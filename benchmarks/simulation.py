"""The cost of a whole simulated round, and how it grows with the network and the horizon.

Runs write a real run folder, with its event log and checkpoints. The report is left out.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import simpy

import market
from benchmarks.measuring import Row, best_time

# In a process of its own, so that its peak memory is its own.
_ALONE = """
import json, re, sys, time, market
market.simulate(sys.argv[4], set={"horizon": "1d"})
start = time.perf_counter()
market.run(sys.argv[4], set=json.loads(sys.argv[1]), out=sys.argv[2], report=sys.argv[3] == "True")
seconds = time.perf_counter() - start
print(seconds, int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024)
"""


def measure() -> list[Row]:
    return [*_a_round(), *_five_years(), *_more_sites(), *_a_country(), *_longer(), *_start_up()]


def _bare_timeout(processes: int = 250, each: int = 800) -> float:
    """Processes that wait and do nothing else: the least that one for each site could cost."""
    env = simpy.Environment()

    def wait() -> Any:
        for _ in range(each):
            yield env.timeout(1)

    for _ in range(processes):
        env.process(wait())
    return best_time(env.run, repeats=1) / (processes * each)


def _seconds(town: str, **changes: Any) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return best_time(lambda: market.run(town, set=changes, out=folder, report=False), repeats=1)


def _alone(changes: dict[str, Any], report: bool = False) -> tuple[float, float]:
    """Seconds, and peak MiB."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", _ALONE, json.dumps(changes), folder, str(report), "metro"]
        seconds, memory = subprocess.check_output(command).split()
    return float(seconds), float(memory)


def _a_round() -> list[Row]:
    _seconds("downtown", horizon="1d")
    timings = [(_bare_timeout(), _seconds("downtown", horizon="365d")) for _ in range(4)]
    timeout, year = map(min, zip(*timings, strict=True))
    ratio = year / 35_040 / timeout
    return [
        Row("A bare SimPy timeout among 250 processes", timeout * 1e6, "µs"),
        Row("A whole round of `downtown`", ratio, "timeouts", "at most 75", ratio <= 75),
    ]


def _five_years() -> list[Row]:
    towns = ("metro", "city")
    for town in towns:
        _seconds(town, horizon="1d")
    timings = [[_seconds(town, horizon="5y") for town in towns] for _ in range(2)]
    metro, city = map(min, zip(*timings, strict=True))
    return [
        Row("Five years of `metro`", metro, "s"),
        Row("That, against five of `city`", metro / city, "times", "at most 2", metro <= 2 * city),
    ]


def _per_round(mechanism: str, sites: int, days: int) -> float:
    """Of hourly rounds, after a first day, which pays for the network, its partition and the prices."""
    marks: list[tuple[float, float]] = []

    def mark(day: float, horizon: float | None) -> None:
        if day >= 1:
            marks.append((day, time.perf_counter()))

    changes = {"sites.count": sites, "horizon": f"{days}d"}
    with tempfile.TemporaryDirectory() as folder:
        changes |= {"auction.mechanism": mechanism, "auction.interval": "1h"}
        market.run("metro", set=changes, out=folder, report=False, progress=mark)
        first_day, since = marks[0]
        return (time.perf_counter() - since) / ((days - first_day) * 24)


def _more_sites() -> list[Row]:
    rows = []
    for mechanism in "da2", "clock":
        small, large = (
            min(_per_round(mechanism, 2500, 15) for _ in range(2)),
            _per_round(mechanism, 25_000, 15),
        )
        rows.append(Row(f"A round of `metro` on 2,500 sites, under {mechanism}", small * 1e3, "ms"))
        rows.append(
            Row("On 25,000 sites, against that", large / small, "times", "at most 12", large <= 12 * small)
        )
    return rows


def _a_country() -> list[Row]:
    seconds, memory = _alone({"sites.count": 50_000, "horizon": "7d"}, report=True)
    return [
        Row("A week on 50,000 sites, with partition and report", seconds, "s"),
        Row("That week's peak memory", memory, "MiB", "under 4,096", memory < 4096),
    ]


def _longer() -> list[Row]:
    short, long = (_alone({"horizon": horizon}) for horizon in ("2y", "20y"))
    larger = long[1] / short[1]
    return [
        Row("Twenty years against two: time", long[0] / short[0], "times"),
        Row("Twenty years against two: peak memory", larger, "times", "at most 1.2", larger <= 1.2),
    ]


def _start_up() -> list[Row]:
    def seconds(*command: str | Path) -> float:
        return best_time(lambda: subprocess.check_output(command), repeats=20)

    command = Path(sys.executable).with_name("market")
    ratio = seconds(command, "--help") / seconds(sys.executable, "-c", "pass")
    return [Row("`market --help`, against `python -c pass`", ratio, "times", "at most 10", ratio <= 10)]
