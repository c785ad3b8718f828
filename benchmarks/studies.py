"""What a second worker gains on a study of a minute or more, and how many replications the pairing saves."""

import math
import tempfile
import time
from pathlib import Path

import market
from benchmarks.measuring import Row

LEAST_SECONDS = 60
VARY = {"auction.interval": ["15min", "30min"], "reputation.enabled": [False, True]}
PAIRS = {
    "15 against 30 minutes": ("interval=30min, reputation=true", "interval=15min, reputation=true"),
    "reputation on against off": ("interval=15min, reputation=true", "interval=15min, reputation=false"),
}


def _timed(replications: int, workers: int) -> tuple[float, market.Comparison]:
    with tempfile.TemporaryDirectory() as scratch:
        began = time.perf_counter()
        study = market.compare(
            vary=VARY, replications=replications, workers=workers, out=Path(scratch, "study")
        )
        seconds = time.perf_counter() - began
        study.runs, study.differences  # noqa: B018 (read before the folder goes)
    return seconds, study


def measure() -> list[Row]:
    _timed(5, workers=1)  # Compiles and imports.
    replications, alone = 5, _timed(5, workers=1)[0]
    while True:
        replications = math.ceil(replications * 1.2 * LEAST_SECONDS / alone)
        alone, study = _timed(replications, workers=1)
        if alone >= LEAST_SECONDS:
            break
    together, again = _timed(replications, workers=2)
    same = study.runs.equals(again.runs)
    gains = study.differences.set_index(["figure", "variant", "baseline"]).pairing_gain
    return [
        Row(f"{len(study.runs)} runs of downtown with the report, one worker", alone, "s"),
        Row("Two workers against one", alone / together, "× as fast", "≥ 1.7", alone / together >= 1.7),
        Row("Runs that are identical with one worker and two", 100.0 * same, "%", "100", same),
        *(
            Row(
                f"Replications that separate seeds need for welfare, {name}",
                gains["welfare_per_day", *pair],
                "× as many",
            )
            for name, pair in PAIRS.items()
        ),
    ]
