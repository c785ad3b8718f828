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

# Both towns hold the same rounds, so that their times compare.
_OFTEN = {"auction.interval": "15min"}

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
    growth = [row for town in ("downtown", "city") for row in (*_more_sites(town), *_a_country(town))]
    return [*_a_year(), *growth, *_longer(), *_start_up()]


def _bare_timeout(count: int = 200_000) -> float:
    """One process that waits and does nothing else: the least that SimPy can cost."""
    env = simpy.Environment()

    def wait() -> Any:
        for _ in range(count):
            yield env.timeout(1)

    env.process(wait())
    return best_time(env.run, repeats=1) / count


def _seconds(town: str, **changes: Any) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return best_time(lambda: market.run(town, set=_OFTEN | changes, out=folder, report=False), repeats=1)


def _alone(changes: dict[str, Any], report: bool = False, town: str = "downtown") -> tuple[float, float]:
    """Seconds, and peak MiB."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", _ALONE, json.dumps(_OFTEN | changes), folder, str(report), town]
        seconds, memory = subprocess.check_output(command).split()
    return float(seconds), float(memory)


def _a_year() -> list[Row]:
    towns = ("downtown", "city")
    for town in towns:
        _seconds(town, horizon="1d")
    timings = [(_bare_timeout(), *(_seconds(town, horizon="365d") for town in towns)) for _ in range(5)]
    timeout, year, of_city = map(min, zip(*timings, strict=True))
    ratio, memory = year / 35_040 / timeout, _alone({"horizon": "365d"}, report=True)[1]
    return [
        Row("A bare SimPy timeout", timeout * 1e6, "µs"),
        Row("A whole round of `downtown`", ratio, "timeouts", "at most 125", ratio <= 125),
        Row("A year of it: 35,040 rounds", year, "s"),
        Row("That year's peak memory, with its report", memory, "MiB", "under 500", memory < 500),
        Row("A round of `city`, against that", of_city / year, "times", "at most 3", of_city <= 3 * year),
    ]


def _per_round(town: str, sites: int, days: int) -> float:
    """After a first day, which pays for the network and its partition."""
    marks: list[tuple[float, float]] = []

    def mark(day: float, horizon: float | None) -> None:
        if day >= 1:
            marks.append((day, time.perf_counter()))

    with tempfile.TemporaryDirectory() as folder:
        changes = _OFTEN | {"sites.count": sites, "horizon": f"{days}d"}
        market.run(town, set=changes, out=folder, report=False, progress=mark)
        first_day, since = marks[0]
        return (time.perf_counter() - since) / ((days - first_day) * 96)


def _more_sites(town: str) -> list[Row]:
    timings = [(_per_round(town, 2500, 29), _per_round(town, 25_000, 15)) for _ in range(3)]
    small, large = map(min, zip(*timings, strict=True))
    return [
        Row(f"A round of `{town}` on 2,500 sites", small * 1e3, "ms"),
        Row(
            "A round on 25,000 sites, against that", large / small, "times", "at most 12", large <= 12 * small
        ),
    ]


def _a_country(town: str) -> list[Row]:
    seconds, memory = _alone({"sites.count": 50_000, "horizon": "7d"}, report=True, town=town)
    return [
        Row("A week on 50,000 sites, with partition and report", seconds, "s"),
        Row("That week's peak memory", memory, "MiB", "under 4,096", memory < 4096),
    ]


def _longer() -> list[Row]:
    short, long = (min(_alone({"horizon": horizon}) for _ in range(3)) for horizon in ("100d", "1000d"))
    slower, larger = long[0] / short[0], long[1] / short[1]
    return [
        Row("1,000 days against 100: time", slower, "times", "at most 11", slower <= 11),
        Row("1,000 days against 100: peak memory", larger, "times", "at most 1.2", larger <= 1.2),
    ]


def _start_up() -> list[Row]:
    def seconds(*command: str | Path) -> float:
        return best_time(lambda: subprocess.check_output(command), repeats=20)

    command = Path(sys.executable).with_name("market")
    ratio = seconds(command, "--help") / seconds(sys.executable, "-c", "pass")
    return [Row("`market --help`, against `python -c pass`", ratio, "times", "at most 10", ratio <= 10)]
