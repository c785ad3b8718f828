"""The worlds that a sensitivity study visits, and Sobol's indices from them.

Worlds come in pairs. To learn what an assumption does, the first of each pair is run again with the second's
value for it, and all else unchanged, the seed included. The seed is swapped in the same way.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.stats import qmc, rankdata

from market.auction.graph import Floats
from market.simulation.streams import stream
from market.study.sensitivity.ranges import Assumption
from market.study.statistics.intervals import ROUNDING
from market.study.statistics.sobol import sobol_indices

SEED, OTHERS = "seed", "the others together"
MEASURED_ALONE = 5  # Of the assumptions that the user did not name. Each costs as many runs as a variant.
# The first points of a Sobol' sequence tie some assumptions to others, and the two worlds of a pair together.
SEQUENCE_FROM, _FEW = 1024, 5


@dataclass(frozen=True)
class Worlds:
    assumptions: Sequence[Assumption]
    shares: Floats
    """Worlds × assumptions: how far along its range each lies."""
    seeds: NDArray[np.int64]
    """Worlds with the same number share their seeds."""

    @classmethod
    def draw(
        cls, assumptions: Sequence[Assumption], count: int, seed: int, sequence_from: int = SEQUENCE_FROM
    ) -> Self:
        size, draws = len(assumptions), stream(seed, "worlds")
        if size > _FEW or count < sequence_from:
            shares = qmc.LatinHypercube(size, rng=draws).random(count)
        else:
            shares = qmc.Sobol(2 * size, rng=draws).random_base2(math.ceil(math.log2(count / 2)))
        return cls(assumptions, shares.reshape(-1, size)[:count], np.arange(count))

    def __len__(self) -> int:
        return len(self.seeds)

    @property
    def values(self) -> Floats:
        """Worlds × assumptions."""
        return np.array([self._values(world) for world in range(len(self))], dtype=float)

    def settings(self, world: int) -> dict[str, Any]:
        return {a.key: a.written(v) for a, v in zip(self.assumptions, self._values(world), strict=True)}

    def _values(self, world: int) -> list[float]:
        return [a.at(share) for a, share in zip(self.assumptions, self.shares[world].tolist(), strict=True)]

    def swapped(self, columns: Sequence[int]) -> Self:
        """The first of each pair, with the second's values for these assumptions. With none, its seed."""
        first, second = slice(0, len(self) // 2 * 2, 2), slice(1, None, 2)
        shares = self.shares[first].copy()
        shares[:, columns] = self.shares[second][:, columns]
        return type(self)(self.assumptions, shares, self.seeds[first if columns else second])


def count_swaps(assumptions: Sequence[Assumption]) -> int:
    named = sum(assumption.named for assumption in assumptions)
    return named + min(len(assumptions) - named, MEASURED_ALONE + 1) + 1


def find_drivers(
    worlds: Worlds,
    outcome: Floats,
    measure: Callable[[str, Worlds], Floats],
    confidence: float,
    scale: float = 0,
) -> pd.DataFrame:
    """A row per assumption that is measured alone, one for the others, and one for the seed.

    `outcome` has a value for each world. `measure` gives the same for further worlds, under a stage's name.
    `scale` is the size of the figures that they were worked out from, whose rounding is no effect.
    """
    assumptions, known = worlds.assumptions, outcome[np.isfinite(outcome)]
    if len(known) and np.ptp(known) <= ROUNDING * scale:
        outcome = np.where(np.isfinite(outcome), known[0], np.nan)
    unnamed = [column for column, assumption in enumerate(assumptions) if not assumption.named]
    others: list[int] = []
    if len(unnamed) > MEASURED_ALONE + 1:
        likeliest = screen(worlds.shares, outcome, set(unnamed), MEASURED_ALONE)
        others = [column for column in unnamed if column not in likeliest]
    swaps = {a.key: (f"swap-{n}", [n]) for n, a in enumerate(assumptions) if n not in others}
    swaps |= {OTHERS: ("swap-others", others)} if others else {}
    swaps[SEED] = ("swap-seed", [])
    swapped = np.array([measure(stage, worlds.swapped(columns)) for stage, columns in swaps.values()])
    first, second = outcome[: len(worlds) // 2 * 2].reshape(-1, 2).T
    swapped = np.where(np.abs(swapped - first) <= ROUNDING * scale, first, swapped)
    table = pd.DataFrame({"assumption": list(swaps), **sobol_indices(first, second, swapped, confidence)})
    # Outcomes can have long tails, and no interval can see the extremes that were not drawn.
    moved = np.nan_to_num((swapped - first) ** 2)
    table["from_one_world"] = moved.max(axis=1) / np.maximum(moved.sum(axis=1), np.finfo(float).tiny)
    return table.sort_values("total", ascending=False, kind="stable", ignore_index=True)


def screen(shares: Floats, outcome: Floats, among: set[int], count: int) -> list[int]:
    """The assumptions that seem to move the outcome most, by stepwise regression. It costs no run.

    Each may act on its own, along a curve, or by scaling what the earlier ones do.
    """
    known = np.isfinite(outcome)
    if known.sum() < 2 or not np.ptp(outcome[known]):
        return sorted(among)[:count]
    ranks = rankdata(outcome[known])
    # Ranks alone forget the extremes that make most of the variance, and values alone see little else.
    target = ranks / ranks.std() + outcome[known] / outcome[known].std()
    centred, terms = shares[known] - 0.5, np.ones((len(target), 1))
    fitted, left = np.zeros(len(target)), list(range(shares.shape[1]))
    chosen: list[int] = []

    def fit(column: int) -> tuple[Floats, Floats]:
        x = centred[:, column]
        wider = np.column_stack([terms, x, x**2, x * fitted])
        return wider, wider @ np.linalg.lstsq(wider, target)[0]

    while len(chosen) < count:
        best = min(left, key=lambda column: round(float(((target - fit(column)[1]) ** 2).sum()), 6))
        terms, fitted = fit(best)
        left.remove(best)
        chosen += [best] * (best in among)
    return chosen
