"""Random numbers that are addressed, not consumed: a draw is a hash of what it is for."""

import numpy as np

from market.auction.jit import step

MERGE, GROUPS = 1, 2
SEED_MASK = 2**63 - 1  # Kernels take a seed as one signed word.


@step
def draw(stream: int, address: int) -> int:
    """The number at an address of a stream, uniform below 2⁶³ (SplitMix64). It can name a further stream."""
    word = np.uint64(stream) + (np.uint64(address) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((word ^ (word >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]
