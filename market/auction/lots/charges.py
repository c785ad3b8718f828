"""What every mechanism on lots does with bids and asks.

An ask is read only to see if it accepts a price that never rises, and a bid only to see if it accepts a
charge that never falls. One who refuses is out for good. So a lie can only make its teller leave too early or
too late.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from market.auction.graph import Flags, Floats, Indices
from market.auction.lots.seating import Seating, cheapest_cover, check_sizes, luck, move, share
from market.auction.matching import Words
from market.auction.round import NO_CHANNEL, Status
from market.auction.sorting import sort_falling
from market.kernels import allocating_step, kernel, step, word

Admission = tuple[Floats, Words, Floats, Flags]
"""Each lot's pay, infinite if it refuses; each bidder's channels, its floor, and whether it meets that."""


class Winners(NamedTuple):
    bids: Floats
    weights: Floats
    subgraph: Indices
    status: NDArray[np.int8]
    payments: Floats


@kernel
def admit(
    given: tuple[Any, ...],
    prices: Floats,
    entry: float,
    bids: Floats,
    bidding: Flags,
    asks: Floats,
    offering: Flags,
    weights: Floats,
) -> Admission:
    """Offer each lot its price. A bidder's floor is the share `entry` of its cheapest channel's total."""
    check_sizes(given, (len(bids), len(bidding)), (len(prices), len(asks), len(offering), len(weights)))
    pay, usable = np.empty(len(asks)), np.empty(len(bids), np.int64)
    floors, admitted = np.empty(len(bids)), np.empty(len(bids), np.bool_)
    for lot in range(len(asks)):
        offer = prices[lot] * min(weights[lot], 1.0)
        pay[lot] = offer if offering[lot] & (asks[lot] <= offer) else np.inf
    for buyer in range(len(bids)):
        admitted[buyer] = False
        if bidding[buyer]:
            usable[buyer], least = cheapest_cover(given, buyer, pay)
            floors[buyer] = entry * least
            admitted[buyer] = usable[buyer] != 0 and bids[buyer] >= floors[buyer]
    return pay, usable, floors, admitted


@allocating_step
def line_up(
    seating: Seating, admission: Admission, bidding: Flags, expected: Floats, winners: Winners
) -> Indices:
    """Tell those not admitted why. Returns the winners so far, in the order in which to seat them."""
    _, usable, floors, admitted = admission
    order, keys, count = np.empty(len(bidding), np.int32), np.empty(len(bidding)), word(0)
    for buyer in range(len(bidding)):
        if bidding[buyer] and not admitted[buyer]:
            winners.status[buyer] = Status.PRICED_OUT if usable[buyer] else Status.NO_SUPPLY
        elif winners.status[buyer] == Status.WON:
            winners.payments[buyer] = max(winners.payments[buyer], floors[buyer])
            holds = len(seating.held) > 0 and seating.held[buyer] >= 0
            tie = 1e-9 * luck(seating, buyer) / 2.0**63
            order[count], keys[count] = buyer, holds - 1 / (2 + expected[buyer]) + tie
            count += 1
    sort_falling(keys, order, word(0), count)  # Holders first, then those believed to bid most.
    return order[:count]


@step
def blocks(seating: Seating, rival: int, buyer: int) -> bool:
    channel = word(seating.channel[rival])
    return channel >= 0 and seating.usable[buyer] >> channel & 1 != 0


@step
def outbid(seating: Seating, buyer: int, winners: Winners) -> int:
    """Of a buyer and those of its subgraph in its way, the lowest, whose bid the rest pay. Or else -1."""
    lowest, contested = buyer, False
    price = winners.bids[buyer] * winners.weights[buyer]
    edges = range(seating.first_rival[buyer], seating.first_rival[buyer + 1])
    for edge in edges:
        rival = word(seating.rivals[edge])
        if blocks(seating, rival, buyer) and winners.subgraph[rival] == winners.subgraph[buyer]:
            contested, bid = True, winners.bids[rival] * winners.weights[rival]
            if bid < price or (bid == price and luck(seating, rival) < luck(seating, lowest)):
                lowest, price = rival, bid
    if not contested:
        return word(-1)
    _charge(buyer, price, winners)
    for edge in edges:
        rival = word(seating.rivals[edge])
        if blocks(seating, rival, buyer) and winners.subgraph[rival] == winners.subgraph[buyer]:
            _charge(rival, price, winners)
    return lowest


@step
def _charge(buyer: int, price: float, winners: Winners) -> None:
    amount = min(price / winners.weights[buyer], winners.bids[buyer])  # The bid only undoes rounding.
    winners.payments[buyer] = max(winners.payments[buyer], amount)


@step
def lose(seating: Seating, buyer: int, status: int, winners: Winners) -> None:
    move(seating, buyer, word(NO_CHANNEL))
    winners.status[buyer], winners.payments[buyer] = status, 0.0


@step
def cover_lots(seating: Seating, order: Indices, pay: Floats, winners: Winners) -> None:
    """Each pays at least its share of its lots. One that cannot leaves, and the others' shares grow."""
    settled = False
    while not settled:
        settled = True
        for place in range(len(order)):
            buyer = word(order[place])
            if seating.channel[buyer] >= 0:
                winners.payments[buyer] = max(winners.payments[buyer], share(seating, buyer, pay))
                if winners.payments[buyer] > winners.bids[buyer]:
                    lose(seating, buyer, Status.PRICED_OUT, winners)
                    settled = False


@allocating_step
def buy_lots(seating: Seating, pay: Floats) -> Flags:
    """Only the lots that a winner needs are sold. The others' pay becomes 0."""
    sold = np.empty(len(pay), np.bool_)
    for lot in range(len(pay)):
        sold[lot] = seating.users[lot] > 0
        pay[lot] = pay[lot] if sold[lot] else 0.0
    return sold
