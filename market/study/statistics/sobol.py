"""Sobol's indices: the share of an outcome's variance that each input accounts for."""

import numpy as np

from market.auction.graph import Floats

RESAMPLES = 2000
LEAST_PAIRS = 8  # With fewer, a bootstrap can claim any precision.
_NAMES = ("first_order", "total")


def sobol_indices(first: Floats, second: Floats, swapped: Floats, confidence: float) -> dict[str, Floats]:
    """Each input's first-order and total index, with the `_low` and `_high` of a percentile bootstrap.

    `first` and `second` are the outcomes in pairs of independent worlds. `swapped` is inputs × pairs: the
    first world with the second's value of that input. The estimators are those of scipy.stats.sobol_indices,
    which takes only a power of two of pairs, all complete, and has no interval for an input without effect.
    """
    outcomes = np.vstack([first, second, swapped])
    outcomes = outcomes[:, np.isfinite(outcomes).all(axis=0)]
    pairs, draws = outcomes.shape[1], np.random.default_rng(0)
    if pairs < 2:
        return {name + end: np.full(len(swapped), np.nan) for name in _NAMES for end in ("", "_low", "_high")}
    again = [_indices(outcomes[:, draws.integers(pairs, size=pairs)]) for _ in range(RESAMPLES)]
    low, high = np.quantile(again, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)
    if pairs < LEAST_PAIRS:
        low, high = 0 * low, 0 * high + (outcomes[2:] != outcomes[0]).any(axis=1)
    # An estimate can stray past what an index can be.
    found = {"": _indices(outcomes), "_low": low, "_high": high}
    return {
        name + end: part[row].clip(0, 1) for row, name in enumerate(_NAMES) for end, part in found.items()
    }


def _indices(outcomes: Floats) -> Floats:
    """By Saltelli and others (2010), table 2, formulas b and f."""
    centred = outcomes - outcomes[:2].mean()
    second, change = centred[1], centred[2:] - centred[0]
    parts = np.array([(second * change).mean(axis=1), (change**2).mean(axis=1) / 2])
    return parts / (centred[:2].var() or np.inf)
