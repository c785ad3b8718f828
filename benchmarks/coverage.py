"""How often intervals hold the truth: on normal draws, and on the simulator's own figures.

For the latter, a pool of runs is the whole population. Studies draw from it, so its mean is the exact truth.
"""

import tempfile
from pathlib import Path

import numpy as np

import market
from benchmarks.measuring import Row
from market.study.compare.contrasts import matrix
from market.study.figures import HEADLINES
from market.study.statistics.intervals import change, corrected, estimate
from market.study.statistics.precision import FIRST_BATCH, replicate_until_precise

TRIALS, POOL, REPLICATIONS = 10_000, 200, 10


def _coverage(name: str, covered: np.ndarray) -> Row:
    share = 100 * float(np.mean(covered))
    return Row(name, share, "% covered", "about 95", abs(share - 95) <= 2)


def _sequential(draws: np.random.Generator, needed: int) -> Row:
    wanted, covered = 1.96 / needed**0.5, []
    for sample in draws.standard_normal((TRIALS, 400)):
        count, _ = replicate_until_precise(
            lambda n, sample=sample: float(estimate(sample[:n]).margin) / wanted, FIRST_BATCH, len(sample)
        )
        covered.append(not estimate(sample[:count]).clear)
    return _coverage(f"Stopping at a precision that takes {needed} normal replications", np.array(covered))


def _pool() -> np.ndarray:
    """Figures × variants × runs."""
    with tempfile.TemporaryDirectory() as scratch:
        study = market.compare(
            vary={"auction.interval": ["30min", "1h"]}, set={"horizon": "7d"}, replications=POOL, warmup="0",
            out=Path(scratch, "study"), report=False,
        )  # fmt: skip
        return np.array([matrix(study.runs, study.labels, figure) for figure in HEADLINES])


def measure() -> list[Row]:
    draws, pool = np.random.default_rng(1), _pool()
    picks, others = draws.integers(POOL, size=(2, TRIALS, REPLICATIONS))
    before, after, truth = pool[:, 0, picks], pool[:, 1, picks], pool.mean(axis=2, keepdims=True)
    rows = []
    for k, figure in enumerate(HEADLINES):
        errors = before[k] - truth[k, 0]
        rows.append(_coverage(f"Mean of {figure}", ~estimate(errors).clear))
        rows.append(_coverage(f"Difference in {figure}", ~estimate(after[k] - truth[k, 1] - errors).clear))
    _, low, high = change(after[0], before[0])
    true_change = truth[0, 1] / truth[0, 0] - 1
    rows.append(_coverage("Relative change in welfare_per_day", (low <= true_change) & (true_change <= high)))
    # On shared seeds identical variants are exactly equal. Unshared ones are the hard case.
    alarms = 100 * estimate(before - pool[:, 0, others], corrected(0.95, len(pool))).clear.any(axis=0).mean()
    rows.append(Row("Identical variants called different in any figure", alarms, "%", "≤ 5", alarms <= 5))
    return [*rows, *(_sequential(draws, needed) for needed in (10, 20, 60))]
