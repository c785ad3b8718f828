"""The prices that the clock steps through, and what the prior says about a buyer at each of them."""

from typing import NamedTuple

import numpy as np

from market.auction.graph import Floats
from market.auction.jit import kernel
from market.auction.round import Prior

STEPS = 16
"""Steps from 0 to the prior's top value."""
DOUBT = 0.1
"""The share of belief that is spread evenly, so that a small sample rules nothing out."""

# Past the top value the prior has been proved wrong. Steps grow, so that any bid is passed in a few dozen.
_BEYOND_THE_TOP = np.cumprod(1 + 0.04 * np.arange(1, 31))


class Ladder(NamedTuple):
    prices: Floats
    """Rising from 0. Rung STEPS is the top value, and the last is infinite."""
    stays: Floats
    """For each finite rung, the chance that a buyer on it accepts the next."""


def ladder_from(prior: Prior) -> Ladder:
    """Rungs halfway between even steps and even shares of the buyers, so they are close where values crowd."""
    top = prior.top_value
    values = np.sort(prior.bids[prior.bids > 0])

    def accepting(prices: Floats) -> Floats:
        evenly = 1 - prices / top / _BEYOND_THE_TOP[0]
        if not len(values):
            return evenly
        return (1 - DOUBT) * (1 - np.searchsorted(values, prices) / len(values)) + DOUBT * evenly

    grid = np.linspace(0, top, 50 * STEPS + 1)
    progress = grid / top + 1 - accepting(grid)
    prices = np.interp(np.linspace(0, progress[-1], STEPS + 1), progress, grid)
    shares = accepting(prices)
    return Ladder(
        prices=np.r_[prices, top * _BEYOND_THE_TOP, np.inf],
        stays=np.r_[shares[1:] / shares[:-1], np.full(len(_BEYOND_THE_TOP), 0.25), 0.0],
    )


@kernel
def expected_lowest(ladder: Ladder, buyers: int) -> Floats:
    """For each finite rung, the expected lowest value among so many buyers that are still in on it."""
    lowest = ladder.prices[:-1].copy()
    for rung in range(len(lowest) - 2, -1, -1):
        all_stay = ladder.stays[rung] ** buyers
        between = (ladder.prices[rung] + ladder.prices[rung + 1]) / 2
        lowest[rung] = all_stay * lowest[rung + 1] + (1 - all_stay) * between
    return lowest
