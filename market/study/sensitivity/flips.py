"""A plain rule for where the best choice changes.

It is a shallow tree that minimises regret. A classifier's tree would count a near tie as a whole mistake.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from market.auction.graph import Floats

DEPTH = 2
LEAST_WORLDS = 3  # On each side of a split.
LEAST_SAVING = 0.2  # Of the regret without any rule. Less is not worth a longer one, and is often chance.
NEAR_SHARE, LEAST_NEAR = 0.25, 6  # The worlds around a split that place it.


class Bound(NamedTuple):
    column: int
    value: float
    below: bool


@dataclass(frozen=True)
class Case:
    bounds: tuple[Bound, ...]
    choice: int


def fit_rule(values: Floats, regrets: Floats) -> list[Case]:
    """From worlds × assumptions and worlds × choices. Every world falls in just one of the cases."""
    least = LEAST_SAVING * regrets.sum(axis=0).min()

    def grow(values: Floats, regrets: Floats, bounds: tuple[Bound, ...]) -> list[Case]:
        whole = regrets.sum(axis=0)
        splits = [_best_split(column, regrets) for column in values.T] if len(bounds) < DEPTH else []
        if not splits or whole.min() - min(splits)[0] <= least * (1 if bounds else 0.5):
            return [Case(bounds, int(whole.argmin()))]
        column = splits.index(min(splits))
        below = values[:, column] <= splits[column][1]
        at = _crossing(values[:, column], regrets, below)
        return [
            case
            for side, is_below in ((below, True), (~below, False))
            for case in grow(values[side], regrets[side], (*bounds, Bound(column, at, is_below)))
        ]

    return grow(values, regrets, ())


def _best_split(values: Floats, regrets: Floats) -> tuple[float, float]:
    """The least regret with one choice up to a value and another past it, and that value."""
    order = np.argsort(values, kind="stable")
    values, up_to = values[order], regrets[order].cumsum(axis=0)
    left = up_to.min(axis=1) + (up_to[-1] - up_to).min(axis=1)
    places = np.arange(LEAST_WORLDS - 1, len(values) - LEAST_WORLDS)
    places = places[values[places] < values[places + 1]]
    if not len(places):
        return np.inf, 0.0
    best = places[left[places].argmin()]
    return float(left[best]), float(values[best])


def _crossing(values: Floats, regrets: Floats, below: NDArray[np.bool_]) -> float:
    """Where a curve through the worlds near a split says that the choices are equal.

    That sees through the seeds' noise. Where a jump fits better than a curve, it is midway across the split.
    """
    middle = float(values[below].max() + values[~below].min()) / 2
    one, other = (regrets[side].sum(axis=0).argmin() for side in (below, ~below))
    reach = max(int(NEAR_SHARE * len(values)), LEAST_NEAR) // 2
    near = np.argsort(values, kind="stable")[max(below.sum() - reach, 0) : below.sum() + reach]
    x, gap = values[near], regrets[near, one] - regrets[near, other]
    if len(set(x)) <= 3:
        return middle
    curve = np.polynomial.Polynomial.fit(x, gap, 2)
    jump = np.where(below[near], gap[below[near]].mean(), gap[~below[near]].mean())
    roots = [root.real for root in curve.roots() if not root.imag and x[0] < root.real < x[-1]]
    if len(roots) != 1 or ((gap - jump) ** 2).sum() <= ((gap - curve(x)) ** 2).sum():
        return middle
    return float(roots[0])


def follow(rule: list[Case], values: Floats) -> NDArray[np.int64]:
    """What the rule chooses in each world."""
    chosen = np.zeros(len(values), dtype=np.int64)
    for case in rule:
        inside = np.ones(len(values), dtype=np.bool_)
        for bound in case.bounds:
            inside &= (values[:, bound.column] < bound.value) == bound.below
        chosen[inside] = case.choice
    return chosen
