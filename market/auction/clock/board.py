"""All that the clock's auctioneer knows, and how it fits the buyers that are still in onto the channels.

The board holds prices, who has left, and a provisional colouring. It holds no bid and no ask.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from market.auction.graph import Flags, Floats, Indices
from market.kernels import allocating_step, record_type, step, trailing_zeros, word

# In place of a channel number.
WAITING = -1
OUTBID = -2
PRICED_OUT = -3

# Records, so that what is read together lies together. A set of channels is one bit for each.
BUYER = record_type(
    [
        ("rung", np.int32),
        ("channel", np.int32),
        ("barred", np.int64),  # Channels that do not cover the buyer's region.
        ("blocked", np.int64),  # Those, and the channels that a rival holds.
        ("weight", np.float64),
        ("price", np.float64),  # The rung's price over the weight: what it would really pay.
        ("first_rival", np.uint32),
        ("end_of_rivals", np.uint32),
    ]
)
SELLERS = record_type([("channels", np.int64), ("price", np.float64)])


class Board(NamedTuple):
    """Only those who take part are on it, numbered afresh."""

    buyers: NDArray[Any]
    rivals: NDArray[np.uint32]
    """Unsigned, since such an index is spared the test for a negative one."""
    holders: Indices
    """Channels × buyers: how many of the buyer's rivals hold the channel."""
    waiting: NDArray[np.int64]
    """One bit for each buyer that is in and has no channel. They are few, and are visited at every move."""
    sellers: NDArray[Any]
    """One record: the channels that are still for sale, and the price on the sellers' clock."""
    shares: Floats
    """What each seller is really paid for a unit of that price."""
    tally: Floats
    """Room for a sum for each channel."""
    purses: Floats
    """Room for a sum for each rung."""
    displaced: NDArray[np.uint32]
    """Room for one buyer's rivals."""


@allocating_step
def open_board(
    indptr: Indices,
    indices: Indices,
    bidders: NDArray[np.intp],
    weights: Floats,
    usable: Flags,
    shares: Floats,
    seller_price: float,
    rungs: int,
) -> Board:
    """Every bidder waits at a price of 0, and every channel is for sale. `usable` is bidders × channels."""
    place = np.full(len(indptr) - 1, -1, dtype=np.int32)
    for number, site in enumerate(bidders):
        place[site] = number
    buyers = np.zeros(len(bidders), dtype=BUYER)
    rivals = np.empty(len(indices), dtype=np.uint32)
    holders = np.zeros((len(shares), len(bidders)), dtype=np.int32)
    waiting = np.zeros(len(bidders) // 64 + 1, dtype=np.int64)
    count = 0
    for number, site in enumerate(bidders):
        buyer = buyers[number]
        buyer.channel, buyer.weight, buyer.first_rival = WAITING, weights[site], count
        waiting[number >> 6] |= 1 << (number & 63)
        for edge in range(indptr[site], indptr[site + 1]):
            rivals[count] = place[indices[edge]]
            count += place[indices[edge]] >= 0
        buyer.end_of_rivals = count
        for channel in range(len(shares)):
            if not usable[number, channel]:
                holders[channel, number] = 1  # As if a rival held it for ever.
                buyer.barred |= 1 << channel
        buyer.blocked = buyer.barred
    sellers = np.zeros(1, dtype=SELLERS)
    sellers[0].price = seller_price
    for channel in range(len(shares)):
        sellers[0].channels |= 1 << channel
    return Board(
        buyers,
        rivals,
        holders,
        waiting,
        sellers,
        shares,
        np.zeros(len(shares)),
        np.zeros(rungs),
        np.empty(len(bidders), np.uint32),
    )


@step
def seat_waiting(board: Board, claims: Floats) -> None:
    """Give each waiting buyer a free channel, or one whose holders have no stronger claim than its own."""
    channels = board.sellers[0].channels
    for may_displace in (True, False):  # A displacement can free a channel for a buyer whose turn has passed.
        number = next_waiting(board, word(-1))
        while number >= 0:
            if not _seat_if_free(board, number, channels) and may_displace:
                _contest(board, number, claims)
            number = next_waiting(board, number)


@step
def _contest(board: Board, number: int, claims: Floats) -> None:
    """Only cornered rivals resist. Any other holder can step aside at no cost."""
    buyer, channels, resistance = board.buyers[np.uint32(number)], board.sellers[0].channels, board.tally
    for channel in range(len(resistance)):
        resistance[channel] = 0.0 if (channels & ~buyer.barred) >> channel & 1 else np.inf
    kept = buyer.first_rival
    for edge in range(buyer.first_rival, buyer.end_of_rivals):
        # No branch: to the processor it would be a coin toss. Rivals that have left are struck off.
        other = board.rivals[kept] = board.rivals[edge]
        rival = board.buyers[other]
        kept = np.uint32(kept + (rival.channel >= WAITING))
        resistance[np.uint32(max(rival.channel, 0))] += claims[np.uint32(rival.rung)] * is_cornered(
            rival, channels
        )
    buyer.end_of_rivals = kept
    weakest, least = 0, resistance[0]
    for channel in range(1, len(resistance)):
        lower = resistance[channel] < least
        weakest, least = weakest + lower * (channel - weakest), min(least, resistance[channel])
    if least <= claims[np.uint32(buyer.rung)]:
        _displace(board, number, weakest)


@step
def close_channel(board: Board, channel: int, claims: Floats) -> None:
    """A seller has left. Its users take over the least missed channel that covers the same buyers."""
    channels = alike = board.sellers[0].channels
    missed = board.tally
    for other in range(len(missed)):
        missed[other] = 0.0
    for buyer in board.buyers:
        alike &= buyer.barred if buyer.barred >> channel & 1 else ~buyer.barred
        if is_cornered(buyer, channels):
            missed[buyer.channel] += claims[np.uint32(buyer.rung)]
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
    return (buyer.channel >= 0) & (channels & ~buyer.blocked == 1 << (buyer.channel & 63))


@step
def next_waiting(board: Board, after: int) -> int:
    """The first waiting buyer with a higher number, or -1."""
    place = (after + 1) >> 6
    found = board.waiting[place] & (-1 << ((after + 1) & 63))
    while found == 0 and place + 1 < len(board.waiting):
        place += 1
        found = board.waiting[place]
    return 64 * place + trailing_zeros(found) if found else -1


@step
def leave(board: Board, number: int) -> None:
    """The buyer has refused its price, and is out for good."""
    buyer = board.buyers[np.uint32(number)]
    seated = buyer.channel != WAITING
    if seated:
        unseat(board, number)
    buyer.channel, buyer.price = PRICED_OUT if seated else OUTBID, -np.inf
    board.waiting[np.uint32(number >> 6)] &= ~(1 << (number & 63))


@step
def unseat(board: Board, number: int) -> None:
    buyer = board.buyers[np.uint32(number)]
    row, bit, buyer.channel = np.uint32(buyer.channel), 1 << word(buyer.channel), WAITING
    board.waiting[np.uint32(number >> 6)] |= 1 << (number & 63)
    for edge in range(buyer.first_rival, buyer.end_of_rivals):
        rival = board.rivals[edge]
        left = board.holders[row, rival] = board.holders[row, rival] - 1
        board.buyers[rival].blocked &= ~(bit * (left == 0))


@step
def _seat_if_free(board: Board, number: int, channels: int) -> bool:
    """Seat the buyer on the first of these channels that is not blocked."""
    buyer = board.buyers[np.uint32(number)]
    free = channels & ~buyer.blocked
    if not free:
        return False
    buyer.channel = channel = trailing_zeros(free)
    board.waiting[np.uint32(number >> 6)] &= ~(1 << (number & 63))
    for edge in range(buyer.first_rival, buyer.end_of_rivals):
        rival = board.rivals[edge]
        board.holders[np.uint32(channel), rival] += 1
        board.buyers[rival].blocked |= 1 << channel
    return True


@step
def _displace(board: Board, number: int, channel: int) -> None:
    """Take a channel. The rivals that held it move to another if they can, and otherwise wait."""
    buyer, others = board.buyers[np.uint32(number)], board.sellers[0].channels & ~(1 << channel)
    count = 0
    for edge in range(buyer.first_rival, buyer.end_of_rivals):
        board.displaced[np.uint32(count)] = board.rivals[edge]
        count += board.buyers[board.rivals[edge]].channel == channel
    for place in range(count):
        unseat(board, word(board.displaced[place]))
        _seat_if_free(board, word(board.displaced[place]), others)
    _seat_if_free(board, number, 1 << channel)
