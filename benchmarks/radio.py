"""What radio costs: the conflicts of a whole country by each rule, and a round with physics.

Times are CPU times.
"""

import json
import subprocess
import sys
import time
from typing import Any

from benchmarks.measuring import Row
from market.scenario.loading import load_scenario
from market.scenario.units import DAY
from market.simulation.simulation import Simulation
from market.simulation.world.world import build_world

# In a process of its own, so that its peak memory is its own.
_ALONE = """
import json, re, sys, time
from market.network.build import build_network
from market.network.conflicts import nearby
from market.network.radio.rules import under_rule
from market.scenario.radio import RadioSettings
from market.scenario.sites import SiteSettings
radio, seconds = RadioSettings(**json.loads(sys.argv[1])), []
for count in 100, 12_500, 50_000:
    town = build_network(SiteSettings(count=count))
    start = time.process_time()
    nearby(town.positions, town.ranges) if radio.conflicts == "range" else under_rule(town, radio)
    seconds.append(time.process_time() - start)
print(*seconds[1:], int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024)
"""
_RULES = {
    "range": {},
    "contour": {"conflicts": "contour"},
    "contour at 47 dBm": {"conflicts": "contour", "model": "uma", "power": "47dBm"},
    "coverage": {"conflicts": "coverage"},
}
_MARKETS: dict[str, tuple[str, dict[str, Any]]] = {
    "city": ("city", {"radio.conflicts": "contour"}),
    "city, every 15 minutes": ("city", {"radio.conflicts": "contour", "auction.interval": "15min"}),
    "city by coverage": ("city", {"radio.conflicts": "coverage"}),
    "downtown": ("downtown", {"radio.conflicts": "contour"}),
    "cbrs": ("cbrs", {}),
    "city of 2,500 sites": ("city", {"radio.conflicts": "contour", "sites.count": 2500}),
}


def measure() -> list[Row]:
    return [*(row for rule in _RULES for row in _conflicts(rule)), *map(_round, _MARKETS)]


def _conflicts(rule: str) -> list[Row]:
    done = subprocess.run(
        [sys.executable, "-c", _ALONE, json.dumps(_RULES[rule])], capture_output=True, check=True
    )
    quarter, whole, mebibytes = map(float, done.stdout.split())
    growth = whole / quarter / 4
    return [
        Row(f"Conflicts of 50,000 sites by {rule}", whole, "s"),
        Row("… per site, against 12,500 sites", growth, "×", "≤ 1.5", growth <= 1.5),
        Row("… peak memory", mebibytes, "MiB", "< 2,048", mebibytes < 2048),
    ]


def _round(market: str) -> Row:
    """The same conflicts under both models of a fault, a day of each in turn, after two days to warm up."""
    name, changes = _MARKETS[market]
    worlds = [
        build_world(load_scenario(name, changes | {"radio.faults": kind})) for kind in ("fixed", "physics")
    ]
    runs, seconds = [Simulation(world) for world in worlds], [0.0, 0.0]
    for day in range(1, 8 if "sites.count" in changes else 31):
        for number, run in enumerate(runs):
            start = time.process_time()
            run.advance(day * DAY)
            seconds[number] += (time.process_time() - start) * (day > 2)
    ratio = seconds[1] / runs[1].state.rounds / (seconds[0] / runs[0].state.rounds)
    return Row(
        f"A round with faults from physics, against fixed ones: {market}", ratio, "×", "≤ 2", ratio <= 2
    )
