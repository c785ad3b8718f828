"""Student's intervals. Replications run along the last axis, and NaN marks one without a value."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, stdtrit

from market.auction.graph import Flags, Floats

# Two orders of adding the same terms differ by less than this share. That is not a difference.
ROUNDING = 1e-10


class Estimate(NamedTuple):
    mean: Floats
    margin: Floats
    """Half the interval's width; NaN with fewer than two values."""
    sample: Floats
    """How many values went into it."""

    @property
    def low(self) -> Floats:
        return self.mean - self.margin

    @property
    def high(self) -> Floats:
        return self.mean + self.margin

    @property
    def clear(self) -> Flags:
        """Whether the interval leaves out zero."""
        return np.abs(self.mean) > self.margin


def corrected(confidence: float, comparisons: int) -> float:
    """Bonferroni's level for each interval, so that all hold together however they depend on each other."""
    return 1 - (1 - confidence) / max(comparisons, 1)


def critical(confidence: float, sample: ArrayLike) -> Floats:
    sizes, place = np.unique(sample, return_inverse=True)  # A large grid has many pairs, and few sizes.
    return np.asarray(stdtrit(sizes - 1.0, (1 + confidence) / 2)[place]).reshape(np.shape(sample))


def estimate(values: ArrayLike, confidence: float = 0.95) -> Estimate:
    numbers = np.asarray(values, dtype=float)
    sample, mean = _mean(numbers)
    return Estimate(mean, critical(confidence, sample) * np.sqrt(_covariance(numbers, numbers)), sample)


def share_interval(count: ArrayLike, total: int, confidence: float = 0.95) -> tuple[Floats, Floats]:
    """Clopper and Pearson's, which holds at none and at all too."""
    hits, tail = np.asarray(count, dtype=float), (1 - confidence) / 2
    low, high = betaincinv(hits, total - hits + 1, tail), betaincinv(hits + 1, total - hits, 1 - tail)
    return np.where(hits > 0, low, 0.0), np.where(hits < total, high, 1.0)


def differences(values: Floats, baseline: Floats) -> Floats:
    """Replication by replication."""
    gaps = values - baseline
    return np.where(np.abs(gaps) <= ROUNDING * np.abs(baseline), 0.0, gaps)


def change(values: Floats, baseline: Floats, confidence: float = 0.95) -> tuple[Floats, Floats, Floats]:
    """The mean difference as a share of the size of the baseline's mean, with Fieller's interval.

    It leaves out zero exactly when the difference's does, and is NaN when the baseline may be zero.
    """
    gaps = differences(values, baseline)
    base = np.where(np.isnan(gaps), np.nan, baseline)
    return ratio(gaps, base * np.sign(_mean(base)[1])[..., None], confidence)


def ratio(gaps: Floats, base: Floats, confidence: float) -> tuple[Floats, Floats, Floats]:
    """Of two paired means, of which the second is positive, with Fieller's interval."""
    (sample, gap), level = _mean(gaps), _mean(base)[1]
    t2 = critical(confidence, sample) ** 2
    a = level**2 - t2 * _covariance(base, base)
    b = gap * level - t2 * _covariance(gaps, base)
    c = gap**2 - t2 * _covariance(gaps, gaps)
    a, root = np.where(a > 0, a, np.nan), np.sqrt(np.maximum(b**2 - a * c, 0))
    return gap / np.where(level > 0, level, np.nan), (b - root) / a, (b + root) / a


def pairing_gain(values: Floats, baseline: Floats) -> Floats:
    """How many times as many replications independent seeds would need for an interval as narrow."""
    gaps = differences(values, baseline)
    paired = _covariance(gaps, gaps)
    apart = _covariance(values, values) + _covariance(baseline, baseline)
    return apart / np.where(paired > (ROUNDING * _mean(np.abs(baseline))[1]) ** 2, paired, np.nan)


def _mean(values: Floats) -> tuple[Floats, Floats]:
    sample = (~np.isnan(values)).sum(axis=-1)
    return sample, np.nansum(values, axis=-1) / np.where(sample > 0, sample, np.nan)


def _covariance(one: Floats, other: Floats) -> Floats:
    """Of the two means."""
    (sample, first), second = _mean(one), _mean(other)[1]
    products = (one - first[..., None]) * (other - second[..., None])
    return np.nansum(products, axis=-1) / np.where(sample > 1, sample * (sample - 1), np.nan)
