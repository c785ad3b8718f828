"""The prices that the clock steps through, and what the prior says about a buyer at each of them."""

from typing import NamedTuple

import numpy as np

from market.auction.graph import Floats
from market.auction.round import MAX_SELLERS, Prior

STEPS, MAX_STEPS = 12, 1000
"""Steps from 0 to the prior's top value."""
DOUBT = 0.1
"""The share of belief that is spread evenly, so that a small sample rules nothing out."""

# Past the top value the prior has been proved wrong. Steps grow, so that any bid is passed in a few dozen.
_BEYOND_THE_TOP = np.cumprod(1 + 0.04 * np.arange(1, 31))
_STAYS_BEYOND_THE_TOP = 0.25


class Ladder(NamedTuple):
    prices: Floats
    """Rising from 0. The last price is infinite, and nobody stays on it."""
    stays: Floats
    """For each rung, the chance that a buyer on it accepts the next."""
    lowest: Floats
    """Counts × rungs: the expected lowest value among so many buyers that are still in on the rung."""
    claims: Floats
    """For each rung, what a buyer on it counts for when a channel is contested: its price."""
    ceiling: int
    """The rung of the top value. No price is raised past it merely to pay the sellers."""


def ladder_from(prior: Prior, steps: int = STEPS) -> Ladder:
    """Rungs halfway between even steps and even shares of the buyers: close where values crowd."""
    top = prior.top_value
    if not 0 < top < np.inf:
        raise ValueError(f"The prior's top value is {top}. The clock needs one above 0 to set its steps by.")
    values = np.sort(prior.bids[prior.bids > 0])

    def accepting(prices: Floats) -> Floats:
        evenly = 1 - prices / top / _BEYOND_THE_TOP[0]
        if not len(values):
            return evenly
        return (1 - DOUBT) * (1 - np.searchsorted(values, prices) / len(values)) + DOUBT * evenly

    grid = np.linspace(0, top, 50 * steps + 1)
    progress = grid / top + 1 - accepting(grid)
    believed = np.interp(np.linspace(0, progress[-1], steps + 1), progress, grid)
    shares = accepting(believed)
    prices = np.r_[believed, top * _BEYOND_THE_TOP]
    stays = np.r_[shares[1:] / shares[:-1], np.full(len(_BEYOND_THE_TOP), _STAYS_BEYOND_THE_TOP), 0.0]
    return Ladder(np.r_[prices, np.inf], stays, _expected_lowest(prices, stays), np.r_[prices, 0.0], steps)


def _expected_lowest(prices: Floats, stays: Floats) -> Floats:
    counts = np.arange(MAX_SELLERS + 1)
    lowest = np.tile(prices, (len(counts), 1))
    for rung in range(len(prices) - 2, -1, -1):
        all_stay, between = stays[rung] ** counts, (prices[rung] + prices[rung + 1]) / 2
        lowest[:, rung] = all_stay * lowest[:, rung + 1] + (1 - all_stay) * between
    return lowest
