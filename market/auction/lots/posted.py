"""Trading lots at a posted price: who may take part, and how winners are seated and charged.

An ask is read once, to see if it accepts the price. A bid is read only to see if it accepts a charge
that never falls, and a buyer that refuses is out for good. So no lie can do more than make its teller leave
too early or too late.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from market.auction.draws import BY_DEGREE, draw, round_stream
from market.auction.graph import Flags, Floats, Indices
from market.auction.lots.seating import (
    Seating,
    cheapest_cover,
    check_sizes,
    empty_seating,
    move,
    seat,
    share,
)
from market.auction.matching import Words
from market.auction.round import NO_CHANNEL, Status
from market.auction.sorting import sort_falling
from market.kernels import kernel, step, word

ENTRY = 0.5
"""The share of its cheapest channel's price that a buyer must bid to take part. It may split the rest."""


class Winners(NamedTuple):
    bids: Floats
    weights: Floats
    subgraph: Indices
    status: NDArray[np.int8]
    payments: Floats


@kernel
def admit(
    given: tuple[Any, ...],
    price: float,
    bids: Floats,
    bidding: Flags,
    asks: Floats,
    offering: Flags,
    weights: Floats,
) -> tuple[Floats, Words, Floats, Flags]:
    """Each lot's pay, infinite if it refuses; each bidder's channels, its floor and if it meets it."""
    check_sizes(given, (len(bids), len(bidding)), (len(asks), len(offering), len(weights)))
    pay, usable = np.empty(len(asks)), np.empty(len(bids), np.int64)
    floors, admitted = np.empty(len(bids)), np.empty(len(bids), np.bool_)
    for lot in range(len(asks)):
        offer = price * min(weights[lot], 1.0)
        pay[lot] = offer if offering[lot] & (asks[lot] <= offer) else np.inf
    for buyer in range(len(bids)):
        admitted[buyer] = False
        if bidding[buyer]:
            usable[buyer], least = cheapest_cover(given, buyer, pay)
            floors[buyer] = ENTRY * least
            admitted[buyer] = usable[buyer] != 0 and bids[buyer] >= floors[buyer]
    return pay, usable, floors, admitted


@kernel
def settle(
    given: tuple[Any, ...],
    admission: tuple[Floats, Words, Floats, Flags],
    winner_arrays: tuple[Any, ...],
    bidding: Flags,
    expected: Floats,
    costs: Floats,
    seed: int,
    number: int,
) -> tuple[Indices, Flags, Floats]:
    """Seat those whose status is WON, and raise their payments until they cover the lots that they need.

    Returns each buyer's channel, which lots are sold, and their pay.
    """
    pay, usable, floors, admitted = admission
    winners = Winners(*winner_arrays)
    check_sizes(given, (len(expected), len(winners.weights), len(winners.subgraph)), (len(costs),))
    size, channel = len(bidding), np.empty(len(bidding), np.int32)
    seating = empty_seating(given, costs, usable, channel)
    order, keys, count = np.empty(size, np.int32), np.empty(size), word(0)
    for buyer in range(size):
        channel[buyer] = NO_CHANNEL
        if bidding[buyer] and not admitted[buyer]:
            winners.status[buyer] = Status.PRICED_OUT if usable[buyer] else Status.NO_SUPPLY
        elif winners.status[buyer] == Status.WON:
            winners.payments[buyer] = max(winners.payments[buyer], floors[buyer])
            holds = len(seating.held) > 0 and seating.held[buyer] >= 0
            order[count], keys[count] = buyer, holds - 1 / (2 + expected[buyer])
            count += 1
    sort_falling(keys, order, word(0), count)  # Holders first, then those believed to bid most.

    stream = round_stream(seed, number)
    for place in range(count):
        buyer = word(order[place])
        while winners.status[buyer] == Status.WON and not seat(seating, buyer):
            loser, status = _outbid(seating, buyer, winners), Status.OUTBID
            if loser < 0:
                loser, status = _dropped(seating, buyer, winners, stream), Status.DROPPED
            _lose(seating, loser, status, winners)
    _cover_lots(seating, order[:count], pay, winners)

    sold = np.empty(len(pay), np.bool_)
    for lot in range(len(pay)):
        sold[lot] = seating.users[lot] > 0
        pay[lot] = pay[lot] if sold[lot] else 0.0
    return channel, sold, pay


@step
def _blocks(seating: Seating, rival: int, buyer: int) -> bool:
    channel = word(seating.channel[rival])
    return channel >= 0 and seating.usable[buyer] >> channel & 1 != 0


@step
def _outbid(seating: Seating, buyer: int, winners: Winners) -> int:
    """Of a buyer and those of its subgraph in its way, the lowest, whose bid the rest pay. Or else -1."""
    lowest, contested = buyer, False
    price = winners.bids[buyer] * winners.weights[buyer]
    edges = range(seating.first_rival[buyer], seating.first_rival[buyer + 1])
    for edge in edges:
        rival = word(seating.rivals[edge])
        if _blocks(seating, rival, buyer) and winners.subgraph[rival] == winners.subgraph[buyer]:
            contested, bid = True, winners.bids[rival] * winners.weights[rival]
            if bid < price or (bid == price and rival > lowest):
                lowest, price = rival, bid
    if not contested:
        return word(-1)
    _charge(buyer, price, winners)
    for edge in edges:
        rival = word(seating.rivals[edge])
        if _blocks(seating, rival, buyer) and winners.subgraph[rival] == winners.subgraph[buyer]:
            _charge(rival, price, winners)
    return lowest


@step
def _charge(buyer: int, price: float, winners: Winners) -> None:
    amount = min(price / winners.weights[buyer], winners.bids[buyer])  # The bid only undoes rounding.
    winners.payments[buyer] = max(winners.payments[buyer], amount)


@step
def _dropped(seating: Seating, buyer: int, winners: Winners, stream: int) -> int:
    """Of a buyer and those in its way on the cut: most cut edges to winners, or drawn by that count."""
    chosen, highest, stop = buyer, word(-1), seating.first_rival[buyer + 1]
    for edge in range(seating.first_rival[buyer], stop + 1):
        one = word(seating.rivals[edge]) if edge < stop else buyer
        if one == buyer or _blocks(seating, one, buyer):
            score = word(0)
            for far in range(seating.first_rival[one], seating.first_rival[one + 1]):
                other = word(seating.rivals[far])
                if winners.status[other] == Status.WON and winners.subgraph[other] != winners.subgraph[one]:
                    drawn = draw(draw(stream, buyer), one << 32 | other)
                    score = score + 1 if stream == BY_DEGREE else max(score, drawn)
            if score >= highest:  # Of equals the newcomer goes, which spares a handoff.
                chosen, highest = one, score
    return chosen


@step
def _lose(seating: Seating, buyer: int, status: int, winners: Winners) -> None:
    move(seating, buyer, word(NO_CHANNEL))
    winners.status[buyer], winners.payments[buyer] = status, 0.0


@step
def _cover_lots(seating: Seating, order: Indices, pay: Floats, winners: Winners) -> None:
    """Each pays at least its share of its lots. One that cannot leaves, and the others' shares grow."""
    settled = False
    while not settled:
        settled = True
        for place in range(len(order)):
            buyer = word(order[place])
            if seating.channel[buyer] >= 0:
                winners.payments[buyer] = max(winners.payments[buyer], share(seating, buyer, pay))
                if winners.payments[buyer] > winners.bids[buyer]:
                    _lose(seating, buyer, Status.PRICED_OUT, winners)
                    settled = False
