"""Sobol's indices: the share of an outcome's variance that each input accounts for."""

from collections.abc import Callable

import numpy as np
from scipy.special import stdtrit

from market.auction.graph import Floats

LEAST_PAIRS = 8  # Fewer cannot show their own spread.
_NAMES = ("first_order", "total")


def sobol_indices(first: Floats, second: Floats, swapped: Floats, confidence: float) -> dict[str, Floats]:
    """Each input's first-order and total index, with the `_low` and `_high` of a jackknife.

    `first` and `second` are the outcomes in pairs of independent worlds. `swapped` is inputs × pairs: the
    first world with the second's value of that input. The estimators are those of scipy.stats.sobol_indices,
    which takes only a power of two of pairs, all complete, and has no interval for an input without effect.
    """
    outcomes = np.vstack([first, second, swapped])
    outcomes = outcomes[:, np.isfinite(outcomes).all(axis=0)]
    if (pairs := outcomes.shape[1]) < 2:
        return {name + end: np.full(len(swapped), np.nan) for name in _NAMES for end in ("", "_low", "_high")}
    alone, total = found = _indices(outcomes, lambda terms: terms.mean(axis=-1))
    others = _indices(outcomes, lambda terms: (terms.sum(axis=-1, keepdims=True) - terms) / (pairs - 1))
    with np.errstate(all="ignore"):
        # A total index is a ratio of sums of squares, and errs by a factor.
        margin, factor = _margin(others[0], confidence), np.exp(_margin(np.log(others[1]), confidence))
        low, high = np.array([[alone - margin, total / factor], [alone + margin, total * factor]])
    known = np.isfinite(high) & (pairs >= LEAST_PAIRS)
    acts = (outcomes[2:] != outcomes[0]).any(axis=1)
    ends = {"": found, "_low": np.where(known, low, 0.0), "_high": np.where(known, high, acts)}
    # An estimate can stray past what an index can be.
    return {name + end: part[row].clip(0, 1) for row, name in enumerate(_NAMES) for end, part in ends.items()}


def _indices(outcomes: Floats, mean: Callable[[Floats], Floats]) -> Floats:
    """By Saltelli and others (2010), table 2, formulas b and f. `mean` averages over the pairs."""
    centred = outcomes - outcomes[:2].mean()
    first, second, change = centred[0], centred[1], outcomes[2:] - outcomes[0]
    level = mean(first + second) / 2
    variance = mean(first**2 + second**2) / 2 - level**2
    parts = np.array([mean(second * change) - level * mean(change), mean(change**2) / 2])
    return parts / np.where(variance > 0, variance, np.inf)


def _margin(without_each: Floats, confidence: float) -> Floats:
    """Student's, with a degree of freedom for each pair that the spread in effect rests on."""
    pairs = without_each.shape[-1]
    squares = (without_each - without_each.mean(axis=-1, keepdims=True)) ** 2
    spread = squares.sum(axis=-1)
    freedom = np.minimum(spread**2 / (squares**2).sum(axis=-1), pairs - 1)
    return np.asarray(stdtrit(freedom, (1 + confidence) / 2) * np.sqrt(spread * (pairs - 1) / pairs))
