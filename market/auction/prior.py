"""The paper's prior."""

import numpy as np

from market.auction.round import Prior

DRAWS = 32
BUYERS_PER_CHANNEL = 25  # The paper's reckoning of how many buyers in a downtown can share one.


def uniform_prior(
    buyers: int, sellers: int, top_value: float = 100.0, seed: int = 0, *, top_ask: float | None = None
) -> Prior:
    """Bids uniform up to the top value, and asks uniform up to 25 times it.

    With `top_ask`, every seller has the same asks, evenly spread up to it, in an order of its own. No lot
    then looks cheaper than another by chance.
    """
    random = np.random.default_rng([seed, buyers, sellers])  # Not the stream of a caller's own bids.
    bids = random.uniform(0, top_value, (DRAWS, buyers))
    if top_ask is None:
        asks = random.uniform(0, BUYERS_PER_CHANNEL * top_value, (DRAWS, sellers))
    else:
        asks = random.permuted(np.outer((np.arange(DRAWS) + 0.5) / DRAWS, np.full(sellers, top_ask)), axis=0)
    return Prior(float(top_value), np.full(buyers, top_value / 2), bids, asks)
