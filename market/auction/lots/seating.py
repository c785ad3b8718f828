"""Giving buyers channels when each channel needs its own lots at each place.

Nothing here is handed a bid or an ask, so no way of seating buyers can harm truthfulness.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from market.auction.draws import SEED_MASK, draw, tie_stream
from market.auction.graph import Flags, Floats, Indices
from market.auction.matching import Words
from market.auction.round import NO_CHANNEL, Lots, Round, Status
from market.kernels import allocating_step, step, trailing_zeros, word

IN_USE = 0.25
"""What a lot that is sold already counts for, as a share of its cost. Letting it go is a handoff too."""


class Seating(NamedTuple):
    """Who sits on which channel. A set of channels is one word."""

    first_rival: Indices
    rivals: Indices
    """Only those who could be seated: a few of a buyer's many neighbours."""
    row: Indices
    """Each one's row of `first_lot`."""
    first_lot: Indices
    """Rows × channels: where the buyer's lots of that channel begin in `lots`."""
    lots: Indices
    held: Indices
    """Empty if nobody holds a channel."""
    in_use: Flags
    """Which lots a holder needs now."""
    costs: Floats
    """What each lot is believed to cost its seller."""
    users: Indices
    """How many seated buyers need each lot."""
    usable: Words
    """For each bidder, the channels on which all its lots are available."""
    channel: Indices
    ties: int


NO_HOLDERS = np.empty(0, np.int32)


def places(round: Round, lots: Lots) -> tuple[Any, ...]:
    """The part of a seating that the round gives."""
    graph, held = round.graph, NO_HOLDERS if round.held is None else round.held
    covers = lots.indptr, lots.indices, lots.channel, int(lots.channels)
    return graph.indptr, graph.indices, *covers, held, round.seed & SEED_MASK, round.number


@allocating_step
def empty_seating(given: tuple[Any, ...], costs: Floats, usable: Words, status: NDArray[np.int8]) -> Seating:
    """For the buyers whose status is WON. It keeps `costs`, and alters them."""
    indptr, indices, of_buyer, lots, lot_channel, channels, held, seed, number = given
    first_rival, rivals = np.empty(len(indptr), np.int32), np.empty(len(indices), np.int32)
    row, channel = np.empty(len(usable), np.int32), np.empty(len(usable), np.int32)
    first_lot, rows, count = np.empty((len(usable), channels + 1), np.int32), 0, 0
    for buyer in range(len(channel)):
        channel[buyer], first_rival[buyer], row[buyer] = NO_CHANNEL, count, rows
        if status[buyer] == Status.WON:
            for edge in range(indptr[buyer], indptr[buyer + 1]):
                rivals[count] = indices[edge]
                count += status[indices[edge]] == Status.WON
            _find_channels(lots, lot_channel, of_buyer[buyer], of_buyer[buyer + 1], first_lot[rows])
            rows += 1
    first_rival[len(channel)] = count
    users, in_use = np.zeros(len(costs), np.int32), np.zeros(len(costs), np.bool_)
    for buyer in range(len(held)):
        if held[buyer] >= 0:
            for place in range(of_buyer[buyer], of_buyer[buyer + 1]):
                lot = lots[place]
                if lot_channel[lot] == held[buyer] and not in_use[lot]:
                    in_use[lot], costs[lot] = True, IN_USE * costs[lot]
    ties = tie_stream(seed, number)
    return Seating(
        first_rival, rivals, row, first_lot, lots, held, in_use, costs, users, usable, channel, ties
    )


@step
def _find_channels(lots: Indices, lot_channel: Indices, start: int, stop: int, firsts: Indices) -> None:
    """Where each channel's lots begin in one buyer's stretch. No branch, since each would be a coin toss."""
    for channel in range(len(firsts)):
        firsts[channel] = stop
    for place in range(stop - 1, start - 1, -1):
        firsts[lot_channel[lots[place]]] = place
    for channel in range(len(firsts) - 2, -1, -1):
        firsts[channel] = min(firsts[channel], firsts[channel + 1])


@step
def lots_on(seating: Seating, buyer: int, channel: int) -> range:
    """Where in `lots` are those that the buyer needs for a channel. Unsigned indices are spared a test."""
    row, column = np.uint32(seating.row[np.uint32(buyer)]), np.uint32(channel)
    return range(np.uint32(seating.first_lot[row, column]), np.uint32(seating.first_lot[row, column + 1]))


@step
def luck(seating: Seating, number: int) -> int:
    """What breaks a tie between buyers, or between channels. All buyers lean to the same channel, so that
    neighbours line up on the same lots."""
    return draw(seating.ties, number)


@step
def check_sizes(given: tuple[Any, ...], buyers: tuple[int, ...], sellers: tuple[int, ...]) -> None:
    """Kernels do not check their indices, and a round's arrays can be replaced after it is made."""
    size = len(given[0]) - 1
    wrong = len(given[2]) - 1 != size or (len(given[6]) != size and len(given[6]) != 0)
    for length in buyers:
        wrong |= length != size
    for length in sellers:
        wrong |= length != len(given[4])
    if wrong:
        raise ValueError("a round needs an entry in each array for each buyer of its graph and for each lot")


@step
def held_channel(seating: Seating, buyer: int) -> int:
    """The channel that the buyer holds now, as a set."""
    held = word(seating.held[buyer]) if len(seating.held) else -1
    return 1 << held if 0 <= held < 64 else 0


@step
def free_channels(seating: Seating, buyer: int) -> int:
    """The usable channels on which no rival sits."""
    free = seating.usable[buyer]
    for edge in range(seating.first_rival[buyer], seating.first_rival[buyer + 1]):
        channel = word(seating.channel[seating.rivals[edge]])
        free &= ~(word(channel >= 0) << (channel & 63))
    return free


@step
def best_channel(seating: Seating, buyer: int, among: int) -> int:
    """Of these channels, the one that it holds, or else the one whose unsold lots cost least."""
    if among & held_channel(seating, buyer):
        return word(seating.held[buyer])
    return cheapest_channel(seating, buyer, among)[0]


@step
def cheapest_channel(seating: Seating, buyer: int, among: int) -> tuple[int, float]:
    """Of these channels, the one whose unsold lots cost least, and that cost. It is infinite if none."""
    best, least = word(NO_CHANNEL), np.inf
    while among:
        channel, cost = word(trailing_zeros(among)), 0.0
        for entry in lots_on(seating, buyer, channel):
            lot = np.uint32(seating.lots[entry])
            cost += seating.costs[lot] * (seating.users[lot] == 0)
        if best < 0 or cost < least or (cost == least and luck(seating, channel) > luck(seating, best)):
            best, least = channel, cost
        among &= among - 1
    return best, least


@step
def move(seating: Seating, buyer: int, channel: int) -> None:
    """Put the buyer on a channel, or on none."""
    for each, change in (word(seating.channel[buyer]), -1), (channel, 1):
        if each >= 0:
            for entry in lots_on(seating, buyer, each):
                lot = np.uint32(seating.lots[entry])
                seating.users[lot] += change
    seating.channel[buyer] = channel


@step
def seat(seating: Seating, buyer: int) -> bool:
    """Give a buyer that has no channel the best free one, or one whose only user nearby can step aside."""
    free = free_channels(seating, buyer) or _make_room(seating, buyer)
    if free:
        move(seating, buyer, best_channel(seating, buyer, free))
    return free != 0


@step
def _make_room(seating: Seating, buyer: int) -> int:
    """Move one rival, if possible not off the channel that it holds. Returns the channel freed, as a set."""
    once = twice = word(0)
    edges = range(seating.first_rival[buyer], seating.first_rival[buyer + 1])
    for edge in edges:
        channel = word(seating.channel[seating.rivals[edge]])
        if channel >= 0:
            twice |= once & 1 << channel
            once |= 1 << channel
    mover, freed, others, keenest = word(-1), word(0), word(0), -1.0
    for edge in edges:
        rival = word(seating.rivals[edge])
        own = word(seating.channel[rival] >= 0) << word(seating.channel[rival] & 63)
        elsewhere = free_channels(seating, rival) & ~own if own & seating.usable[buyer] & ~twice else word(0)
        if elsewhere:
            keenness = (own != held_channel(seating, rival)) + luck(seating, rival) / 2.0**63
            if keenness > keenest:
                mover, freed, others, keenest = rival, own, elsewhere, keenness
    if freed:
        move(seating, mover, best_channel(seating, mover, others))
    return freed


@step
def share(seating: Seating, buyer: int, prices: Floats) -> float:
    """A seated buyer's part of the prices of its lots, each split evenly among its users."""
    total = 0.0
    for entry in lots_on(seating, buyer, word(seating.channel[buyer])):
        lot = np.uint32(seating.lots[entry])
        total += prices[lot] / seating.users[lot]
    return total


@step
def cheapest_cover(given: tuple[Any, ...], buyer: int, prices: Floats) -> tuple[int, float]:
    """The channels on which all the buyer's lots have a finite price, and the least that one comes to."""
    first_lot, lots, lot_channel = given[2], given[3], given[4]
    usable, least, total, stop = word(0), np.inf, 0.0, first_lot[buyer + 1]
    for place in range(first_lot[buyer], stop):
        channel = word(lot_channel[lots[place]])
        total += prices[lots[place]]
        if place + 1 == stop or lot_channel[lots[place + 1]] != channel:
            usable |= word(total < np.inf) << channel
            least, total = min(least, total), 0.0
    return usable, least
