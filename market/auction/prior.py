"""The paper's prior."""

import numpy as np

from market.auction.round import Prior

DRAWS = 32
BUYERS_PER_CHANNEL = 25  # The paper's reckoning of how many buyers in a downtown can share one.


def uniform_prior(buyers: int, sellers: int, top_value: float = 100.0, seed: int = 0) -> Prior:
    """Bids uniform up to the top value, and asks uniform up to 25 times it."""
    random = np.random.default_rng([seed, buyers, sellers])  # Not the stream of a caller's own bids.
    return Prior(
        top_value=float(top_value),
        expected=np.full(buyers, top_value / 2),
        bids=random.uniform(0, top_value, (DRAWS, buyers)),
        asks=random.uniform(0, BUYERS_PER_CHANNEL * top_value, (DRAWS, sellers)),
    )
