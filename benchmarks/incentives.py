"""Whether the search finds a gain that is known to be there."""

import tempfile
import time
from pathlib import Path
from typing import Any

import market
from benchmarks.measuring import Row

_QUIETLY: dict[str, Any] = {"workers": 1, "report": False, "warmup": "0d"}
_LARGEST = "Operator A"


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder, week = Path(scratch), {"horizon": "7d"}
        # A strategy that changes nothing keeps a provider out of the search.
        rivals = [*(f"Operator {letter}" for letter in "BCD"), *(f"Lessor {number}" for number in "123")]
        fixed = {f"providers.{name}": {"strategy": "shade", "options": {"by": 0}} for name in rivals}
        began = time.process_time()
        study = market.incentives("downtown", set=week | fixed, out=folder / "search", **_QUIETLY)
        seconds, found = time.process_time() - began, study.gains[_LARGEST] or 0.0
        vary, figures = (
            {f"providers.{_LARGEST}.strategy": ["truthful", "shade"]},
            [f"gain_per_day.{_LARGEST}"],
        )
        shading = market.compare(
            "downtown", set=week, vary=vary, figures=figures, out=folder / "shade", **_QUIETLY
        )
        least = shading.differences.change[0]
        return [
            Row(f"What shading by 20% adds to the gain of {_LARGEST} in `downtown`", 100 * least, "%"),
            Row(
                "What the search's best reply adds, on the same seeds",
                100 * found,
                "%",
                "as much",
                found >= least,
            ),
            Row("The search's time for each run of a week", 1e3 * seconds / study.summary["runs"], "ms"),
        ]
