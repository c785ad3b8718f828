"""What every benchmark shares: a row of results, and a timer that shrugs off a busy machine."""

import timeit
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    measure: str
    value: float
    unit: str
    target: str = ""
    met: bool | None = None


def best_time(work: Callable[[], object], repeats: int = 5, calls: int = 1) -> float:
    """Seconds per call, in the best of several repeats."""
    return min(timeit.repeat(work, repeat=repeats, number=calls)) / calls
