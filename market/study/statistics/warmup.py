"""How many days at the start of a run are unlike the rest: MSER-5 on daily figures."""

from typing import NamedTuple

import numpy as np

from market.auction.graph import Floats
from market.study.statistics.intervals import corrected, differences, estimate

BATCH = 5
LEAST_DAYS = 4 * BATCH
MOST_CUTS = 40


class Warmup(NamedTuple):
    days: int
    settled: bool
    """False if the figures were still moving halfway through."""


def possible_cuts(days: int) -> list[int]:
    """Whole batches, up to half the horizon. Each run works out its figures for all of them."""
    last = days // BATCH // 2 * BATCH if days >= LEAST_DAYS else 0
    stride = BATCH * max(-(-last // (BATCH * MOST_CUTS)), 1)
    return sorted({*range(0, last, stride), last})


def mser5(series: Floats) -> int:
    """The cut, in the first half, after which the mean of the batches has the least squared error."""
    batches = series[: len(series) // BATCH * BATCH].reshape(-1, BATCH).mean(axis=1)
    errors = [batches[cut:].var() / (len(batches) - cut) for cut in range(len(batches) // 2 + 1)]
    return BATCH * int(np.argmin(errors))


def find_warmup(daily: list[Floats], confidence: float = 0.95) -> Warmup:
    """One cut for all the series, each of which is replications × at least LEAST_DAYS days.

    MSER also cuts plain noise, and the largest of several such cuts would waste half of every study. So a
    cut counts only if the replications agree that the days before it differ from those after.
    """
    cut, settled = 0, True
    for series in map(_without_weekly_cycle, daily):
        last = series.shape[1] // BATCH // 2 * BATCH
        found = mser5(series.mean(axis=0))
        level = corrected(confidence, len(daily) * last // BATCH)
        if found and _differ(series[:, :found], series[:, found:], level):
            cut = max(cut, found)
            # Noise can also carry MSER from the end of a real warm-up to the limit of its search.
            early, late = np.array_split(series[:, found:], 2, axis=1)
            settled &= found < last or not _differ(early, late, confidence)
    return Warmup(cut, settled)


def _differ(early: Floats, late: Floats, confidence: float) -> bool:
    return bool(estimate(differences(early.mean(axis=1), late.mean(axis=1)), confidence).clear)


def _without_weekly_cycle(series: Floats) -> Floats:
    """Five days may hold no weekend or a whole one. The cycle is measured on the later whole weeks."""
    days = series.shape[1]
    start = days - days // 2 // 7 * 7
    week = series[:, start:].reshape(len(series), -1, 7).mean(axis=1)
    return series - (week - week.mean(axis=1, keepdims=True))[:, (np.arange(days) - start) % 7]
