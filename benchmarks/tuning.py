"""Tuning on downtown against a brute-force grid on other seeds, and with dearer handoffs and rounds."""

import tempfile
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import market
from benchmarks.measuring import Row

SEEDS = range(1001, 1005)
DEAR = {
    "handoff.retune_cost": 2.0,
    "handoff.user_cost": 0.1,
    "auction.fixed_cost": 10.0,
    "auction.participant_cost": 0.1,
}
# Finer than the search's own ladder near the top of the curve, and with values that it never tries.
MINUTES = (10, 15, 30, 40, 50, 60, 72, 80, 90, 96, 105, 120, 144, 160, 180, 240, 360, 480, 1440, 10080)
GRID = [
    *({"auction.trigger": "periodic", "auction.interval": f"{minutes}min"} for minutes in MINUTES),
    *(
        {
            "auction.trigger": trigger,
            "auction.threshold": threshold,
            "auction.min_gap": gap,
            "auction.max_gap": "3h",
        }
        for trigger, threshold, gap in product(
            ("on-demand", "hybrid"), (0.03, 0.08, 0.13), ("45min", "90min", "2h")
        )
    ),
]


def _welfare(setting: dict[str, Any]) -> float:
    return float(np.mean([market.simulate(set=setting, seed=seed).summary["welfare"] for seed in SEEDS]))


def _tuned(changes: dict[str, Any]) -> tuple[dict[str, Any], float, int]:
    with tempfile.TemporaryDirectory() as scratch:
        study = market.tune(set=changes, out=Path(scratch, "study"), report=False)
        assert study.best
        return study.best, study.candidates.query("standing == 'best'").rounds_per_day.item(), len(study.runs)


def measure() -> list[Row]:
    (best, rounds, runs), (_, dear_rounds, _) = _tuned({}), _tuned(DEAR)
    share = 100 * _welfare(best) / max(map(_welfare, GRID))
    return [
        Row("Runs that tuning took", runs, "runs"),
        Row(f"Welfare of the tuned setting against the best of {len(GRID)}", share, "%", "≥ 97", share >= 97),
        Row("Rounds at the tuned setting", rounds, "a day"),
        Row("The same with ten times the costs", dear_rounds, "a day", "fewer", dear_rounds < rounds),
    ]
