"""All that the clock's auctioneer knows, and how it fits the buyers that are still in onto the channels.

The board holds prices, who has left, and a provisional colouring. It holds no bid and no ask.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from market.auction.graph import Flags, Floats, Indices
from market.auction.jit import kernel, step

# In place of a channel number.
WAITING = -1
OUTBID = -2
PRICED_OUT = -3

# Records, so that what is read together lies together. A set of channels is one bit for each.
BUYER = np.dtype(
    [
        ("rung", np.int32),
        ("channel", np.int32),
        ("barred", np.int64),  # Channels that do not cover the buyer's region.
        ("blocked", np.int64),  # Those, and the channels that a rival holds.
        ("weight", np.float64),
        ("first_rival", np.int32),
        ("end_of_rivals", np.int32),
    ]
)
SELLERS = np.dtype([("channels", np.int64), ("price", np.float64)])


class Board(NamedTuple):
    """Only those who take part are on it, numbered afresh."""

    buyers: NDArray[Any]
    rivals: Indices
    holders: Indices
    """Buyers × channels: how many of the buyer's rivals hold the channel."""
    sellers: NDArray[Any]
    """One record: the channels that are still for sale, and the price on the sellers' clock."""
    shares: Floats
    """What each seller is really paid for a unit of that price."""


@kernel
def open_board(
    indptr: Indices,
    indices: Indices,
    bidders: NDArray[np.intp],
    weights: Floats,
    usable: Flags,
    shares: Floats,
    seller_price: float,
) -> Board:
    """Every bidder waits at a price of 0, and every channel is for sale. `usable` is bidders × channels."""
    place = np.full(len(indptr) - 1, -1, dtype=np.int32)
    for number, site in enumerate(bidders):
        place[site] = number
    buyers = np.zeros(len(bidders), dtype=BUYER)
    rivals = np.empty(len(indices), dtype=np.int32)
    holders = np.zeros(usable.shape, dtype=np.int32)
    count = 0
    for number, site in enumerate(bidders):
        buyer = buyers[number]
        buyer.channel, buyer.weight, buyer.first_rival = WAITING, weights[site], count
        for edge in range(indptr[site], indptr[site + 1]):
            rivals[count] = place[indices[edge]]
            count += rivals[count] >= 0
        buyer.end_of_rivals = count
        for channel in range(len(shares)):
            if not usable[number, channel]:
                holders[number, channel] = 1  # As if a rival held it for ever.
                buyer.barred |= 1 << channel
        buyer.blocked = buyer.barred
    sellers = np.zeros(1, dtype=SELLERS)
    sellers[0].price = seller_price
    for channel in range(len(shares)):
        sellers[0].channels |= 1 << channel
    return Board(buyers, rivals, holders, sellers, shares)


@kernel
def seat_waiting(board: Board, claims: Floats) -> None:
    """Give each waiting buyer a free channel, or one whose holders have no stronger claim than its own."""
    buyers, channels = board.buyers, board.sellers[0].channels
    resistance = np.empty(len(board.shares))
    for number, buyer in enumerate(buyers):
        if buyer.channel != WAITING or _seat_if_free(board, number, channels):
            continue
        for channel in range(len(resistance)):
            resistance[channel] = 0.0 if (channels & ~buyer.barred) >> channel & 1 else np.inf
        for edge in range(buyer.first_rival, buyer.end_of_rivals):
            rival = buyers[board.rivals[edge]]
            if is_cornered(rival, channels):  # Any other holder can step aside at no cost.
                resistance[rival.channel] += claims[rival.rung]
        weakest = resistance.argmin()
        if resistance[weakest] <= claims[buyer.rung]:
            _displace(board, number, weakest)
    # A displacement can free a channel for a buyer whose turn has passed.
    for number, buyer in enumerate(buyers):
        if buyer.channel == WAITING:
            _seat_if_free(board, number, channels)


@kernel
def close_channel(board: Board, channel: int, claims: Floats) -> None:
    """A seller has left. Its users take over the least missed channel that covers the same buyers."""
    channels = alike = board.sellers[0].channels
    missed = np.zeros(len(board.shares))
    for buyer in board.buyers:
        alike &= buyer.barred if buyer.barred >> channel & 1 else ~buyer.barred
        if is_cornered(buyer, channels):
            missed[buyer.channel] += claims[buyer.rung]
    weakest = channel
    for other in range(len(missed)):
        if alike >> other & 1 and missed[other] <= missed[weakest]:  # Of equals, the last is the emptiest.
            weakest = other
    board.sellers[0].channels &= ~(1 << channel)
    for number, buyer in enumerate(board.buyers):
        if buyer.channel == weakest:
            unseat(board, number)
    for number, buyer in enumerate(board.buyers):
        if buyer.channel == channel:
            unseat(board, number)
            _seat_if_free(board, number, 1 << weakest)


@step
def is_cornered(buyer: Any, channels: int) -> bool:
    """Whether the buyer holds a channel and has no other to move to."""
    return buyer.channel >= 0 and channels & ~buyer.blocked == 1 << buyer.channel


@step
def unseat(board: Board, number: int) -> None:
    buyer = board.buyers[number]
    channel, buyer.channel = buyer.channel, WAITING
    for edge in range(buyer.first_rival, buyer.end_of_rivals):
        rival = board.rivals[edge]
        board.holders[rival, channel] -= 1
        board.buyers[rival].blocked &= ~((board.holders[rival, channel] == 0) << channel)


@step
def _seat_if_free(board: Board, number: int, channels: int) -> bool:
    """Seat the buyer on the first of these channels that is not blocked."""
    buyer = board.buyers[number]
    free = channels & ~buyer.blocked
    if not free:
        return False
    channel = 0
    while not free >> channel & 1:
        channel += 1
    buyer.channel = channel
    for edge in range(buyer.first_rival, buyer.end_of_rivals):
        rival = board.rivals[edge]
        board.holders[rival, channel] += 1
        board.buyers[rival].blocked |= 1 << channel
    return True


@step
def _displace(board: Board, number: int, channel: int) -> None:
    """Take a channel. The rivals that held it move to another if they can, and otherwise wait."""
    buyer, others = board.buyers[number], board.sellers[0].channels & ~(1 << channel)
    for edge in range(buyer.first_rival, buyer.end_of_rivals):
        rival = board.rivals[edge]
        if board.buyers[rival].channel == channel:
            unseat(board, rival)
            _seat_if_free(board, rival, others)
    _seat_if_free(board, number, 1 << channel)
