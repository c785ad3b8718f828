"""Random numbers that are addressed, not consumed: a draw is a hash of what it is for."""

import numpy as np

from market.kernels import step

_MERGE, _GROUPS, _TIES = 1, 2, 3
SEED_MASK = 2**63 - 1  # Kernels take a seed as one signed word.
BY_DEGREE = -1
"""In place of the merge's seed or stream: draw nothing, and drop the buyer with most cut edges."""


@step
def draw(stream: int, address: int) -> int:
    """The number at an address of a stream, uniform below 2⁶³ (SplitMix64). It can name a further stream."""
    word = np.uint64(stream) + (np.uint64(address) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((word ^ (word >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@step
def round_stream(seed: int, number: int) -> int:
    return BY_DEGREE if seed == BY_DEGREE else draw(draw(seed, _MERGE), number)


@step
def merge_stream(of_round: int, channels: int) -> int:
    """The stream from which a round's merge draws when it tries so many channels."""
    return BY_DEGREE if of_round == BY_DEGREE else draw(of_round, channels)


@step
def tie_stream(seed: int, number: int) -> int:
    """The stream that breaks a round's ties on lots, where a number would favour an operator by its rank."""
    return draw(draw(seed, _TIES), number)


@step
def group_lot(seed: int, epoch: int, buyer: int) -> float:
    """A buyer's lot, from 0 to 1, when groups are formed."""
    return draw(draw(draw(seed, _GROUPS), epoch), buyer) / 2.0**63
