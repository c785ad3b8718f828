"""Which candidates deserve more replications. Scores are candidates × replications, and higher is better."""

import numpy as np

from market.auction.graph import Flags, Floats
from market.study.statistics.intervals import corrected, differences, estimate

FIRST_HEAT = 4


def heats(most: int) -> list[int]:
    """The replications that a contender has had by the end of each heat."""
    counts = [min(FIRST_HEAT, most)]
    while counts[-1] < most:
        counts.append(min(2 * counts[-1], most))
    return counts


def racing_level(confidence: float, candidates: int, most: int) -> float:
    """The level of the intervals by which one candidate beats another.

    The truly best can be beaten by luck once by each other candidate in each heat. Only one end of an
    interval can do that, and all together do so with a probability of at most 1 - `confidence`.
    """
    return max(2 * corrected(confidence, len(heats(most)) * max(candidates - 1, 1)) - 1, 0.0)


def beaten(scores: Floats, rivals: Flags, level: float) -> Flags:
    """Those that one of the `rivals` clearly beats."""
    leads = estimate(differences(scores[rivals, None, :], scores[None, :, :]), level)
    return np.asarray((leads.low > 0).any(axis=0))
