"""All that the clock's auctioneer knows, and how it fits the buyers that are still in onto the channels.

The board holds prices, who has left, and a provisional colouring. It holds no bid and no ask.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from market.auction.clock_ladder import Ladder, expected_lowest
from market.auction.graph import Flags, Floats, Indices
from market.auction.jit import kernel

# In place of a channel number.
WAITING = -1
OUTBID = -2
PRICED_OUT = -3

HOPE = 0.4
"""How far a buyer's claim to a channel is moved from its price toward its expected value."""

# One record for each buyer, because every array in a tuple costs two atomic counts in each call.
BUYER = np.dtype(
    [
        ("rung", np.int32),
        ("channel", np.int32),
        ("blocked", np.int64),  # A bit for each channel that a rival holds.
        ("weight", np.float64),
        ("first_rival", np.int32),
        ("end_of_rivals", np.int32),
    ]
)
MARKET = np.dtype([("channels", np.int64), ("seller_price", np.float64)])


class Board(NamedTuple):
    buyers: NDArray[np.void]
    """The bidders alone, numbered afresh."""
    rivals: Indices
    holders: Indices
    """Buyers × channels: how many of the buyer's rivals hold the channel."""
    claims: Floats
    """For each rung, what a buyer on it counts for when channels are contested."""
    selling: Flags
    seller_weights: Floats
    market: NDArray[np.void]
    """One record: a bit for each channel that is still for sale, and the price on the sellers' clock."""


@kernel
def open_board(
    indptr: Indices,
    indices: Indices,
    bidders: NDArray[np.intp],
    buyer_weights: Floats,
    seller_weights: Floats,
    seller_price: float,
    ladder: Ladder,
) -> Board:
    """Every bidder waits at a price of 0, and every channel is for sale."""
    place = np.full(len(indptr) - 1, -1, dtype=np.int32)
    for buyer, site in enumerate(bidders):
        place[site] = buyer
    buyers = np.zeros(len(bidders), dtype=BUYER)
    rivals = np.empty(len(indices), dtype=np.int32)
    count = 0
    for buyer, site in enumerate(bidders):
        buyers[buyer].channel = WAITING
        buyers[buyer].weight = buyer_weights[site]
        buyers[buyer].first_rival = count
        for edge in range(indptr[site], indptr[site + 1]):
            if place[indices[edge]] >= 0:
                rivals[count] = place[indices[edge]]
                count += 1
        buyers[buyer].end_of_rivals = count
    market = np.zeros(1, dtype=MARKET)
    market[0].seller_price = seller_price
    for channel in range(len(seller_weights)):
        market[0].channels |= 1 << channel
    holders = np.zeros((len(bidders), len(seller_weights)), dtype=np.int32)
    claims = (1 - HOPE) * ladder.prices[:-1] + HOPE * expected_lowest(ladder, 1)
    selling = np.ones(len(seller_weights), dtype=np.bool_)
    return Board(buyers, rivals, holders, claims, selling, seller_weights, market)


@kernel
def seat_waiting(board: Board) -> None:
    """Give each waiting buyer a free channel, or the one whose holders have a weaker claim than its own."""
    buyers, rivals, claims, channels = board.buyers, board.rivals, board.claims, board.market[0].channels
    resistance = np.empty(len(board.selling))
    for buyer in range(len(buyers)):
        if buyers[buyer].channel != WAITING:
            continue
        free = channels & ~buyers[buyer].blocked
        if free:
            _seat(board, buyer, _lowest(free))
            continue
        for channel in range(len(resistance)):
            resistance[channel] = 0.0 if channels >> channel & 1 else np.inf
        for edge in range(buyers[buyer].first_rival, buyers[buyer].end_of_rivals):
            rival = buyers[rivals[edge]]
            if is_cornered(rival, channels):  # Any other holder can step aside at no cost.
                resistance[rival.channel] += claims[rival.rung]
        weakest = resistance.argmin()
        if resistance[weakest] <= claims[buyers[buyer].rung]:
            _displace(board, buyer, weakest)
    # A displacement can free a channel for a buyer whose turn has passed.
    for buyer in range(len(buyers)):
        free = channels & ~buyers[buyer].blocked
        if buyers[buyer].channel == WAITING and free:
            _seat(board, buyer, _lowest(free))


@kernel
def close_weakest_channel(board: Board) -> None:
    """A seller has left. Channels are alike, so give up the one that is least missed."""
    market = board.market[0]
    missed = np.zeros(len(board.selling))
    for channel in range(len(missed)):
        if not market.channels >> channel & 1:
            missed[channel] = np.inf
    for buyer in board.buyers:
        if is_cornered(buyer, market.channels):
            missed[buyer.channel] += board.claims[buyer.rung]
    weakest = len(missed) - 1 - missed[::-1].argmin()  # Among equals, the last is the emptiest.
    market.channels &= ~(1 << weakest)
    for number in range(len(board.buyers)):
        if board.buyers[number].channel == weakest:
            unseat(board, number)


@kernel
def is_cornered(buyer: np.record, channels: int) -> bool:
    """Whether the buyer holds a channel and has no other to move to."""
    return buyer.channel >= 0 and channels & ~buyer.blocked == 1 << buyer.channel


@kernel
def unseat(board: Board, buyer: int) -> None:
    buyers, rivals, holders = board.buyers, board.rivals, board.holders
    channel = buyers[buyer].channel
    buyers[buyer].channel = WAITING
    for edge in range(buyers[buyer].first_rival, buyers[buyer].end_of_rivals):
        rival = rivals[edge]
        holders[rival, channel] -= 1
        buyers[rival].blocked &= ~((holders[rival, channel] == 0) << channel)


@kernel
def _seat(board: Board, buyer: int, channel: int) -> None:
    buyers, rivals, holders = board.buyers, board.rivals, board.holders
    buyers[buyer].channel = channel
    for edge in range(buyers[buyer].first_rival, buyers[buyer].end_of_rivals):
        rival = rivals[edge]
        holders[rival, channel] += 1
        buyers[rival].blocked |= 1 << channel


@kernel
def _displace(board: Board, buyer: int, channel: int) -> None:
    """Take a channel. The rivals that held it move to another if they can, and otherwise wait."""
    buyers, others = board.buyers, board.market[0].channels & ~(1 << channel)
    for edge in range(buyers[buyer].first_rival, buyers[buyer].end_of_rivals):
        rival = board.rivals[edge]
        if buyers[rival].channel == channel:
            unseat(board, rival)
            free = others & ~buyers[rival].blocked
            if free:
                _seat(board, rival, _lowest(free))
    _seat(board, buyer, channel)


@kernel
def _lowest(channels: int) -> int:
    channel = 0
    while not channels >> channel & 1:
        channel += 1
    return channel
