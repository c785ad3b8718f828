"""The steps of clearing know a buyer by its seat, which keeps each subgraph together in memory.

Sites come in any order. Read in that order, a country's would miss the processor's cache at every step.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from market.auction.da2.layout import Layout
from market.auction.da2.workspace import SEATS_ROW, Room
from market.auction.graph import Flags, Floats, Indices
from market.auction.round import NO_CHANNEL, Status
from market.kernels import step


class Buyers(NamedTuple):
    """The buyers of a round by seat, with room for their outcome."""

    bids: Floats
    bidding: Indices
    weights: Floats
    status: Indices
    channel: Indices
    payments: Floats


@step
def seat_buyers(layout: Layout, room: Room, bids: Floats, bidding: Flags, weights: Floats) -> Buyers:
    if not len(bids) == len(bidding) == len(weights) == layout.size:
        raise ValueError("a round needs a bid, a flag and a weight for each buyer of its graph")
    ints, floats, row = room.integers, room.floats, SEATS_ROW
    buyers = Buyers(floats[row], ints[row], floats[row + 1], ints[row + 1], ints[row + 2], floats[row + 2])
    for seat in range(len(layout.buyer)):
        buyer = np.uint32(layout.buyer[seat])  # An unsigned index is spared the test for a negative one.
        buyers.bids[seat], buyers.bidding[seat] = bids[buyer], bidding[buyer]
        buyers.weights[seat], buyers.channel[seat] = weights[buyer], NO_CHANNEL
    return buyers


@step
def publish(
    layout: Layout,
    bidders: Indices,
    buyers: Buyers,
    status: NDArray[np.int8],
    channel: Indices,
    payments: Floats,
) -> None:
    """Write out the outcome of the seats that bid, by the buyers' own numbers."""
    for buyer in range(layout.size):
        status[buyer], channel[buyer], payments[buyer] = Status.NO_BID, NO_CHANNEL, 0.0
    for place in range(len(bidders)):
        seat = np.uint32(bidders[place])
        own = np.uint32(layout.buyer[seat])
        status[own], channel[own], payments[own] = (
            buyers.status[seat],
            buyers.channel[seat],
            buyers.payments[seat],
        )
