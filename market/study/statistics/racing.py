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


def beaten(scores: Floats, rivals: Flags, confidence: float, chances: int) -> Flags:
    """Those that one of the `rivals` clearly beats.

    The truly best has `chances` to be beaten by luck, one for each other candidate in each heat. The tests
    are one-sided, and together err with a probability of at most 1 - `confidence`.
    """
    one_sided = max(2 * corrected(confidence, chances) - 1, 0.0)
    leads = estimate(differences(scores[rivals, None, :], scores[None, :, :]), one_sided)
    return np.asarray((leads.low > 0).any(axis=0))
