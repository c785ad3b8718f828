"""The seller side (section III-B): the lowest asks sell, at the first ask that does not."""

from typing import NamedTuple

from market.auction.da2.workspace import SELLERS_ROW, Room
from market.auction.graph import Flags, Floats, Indices
from market.auction.round import MAX_SELLERS
from market.auction.sorting import sort_falling
from market.kernels import step, word


class Sellers(NamedTuple):
    """The sellers of a round, ranked, with room for their outcome."""

    asks: Floats
    weights: Floats
    order: Indices
    """Those who may sell, by rising weighted ask."""
    prices: Floats
    """The price when N channels are sold: the weighted ask of `order[N]`, and last of all the reserve."""
    sold: Flags
    payments: Floats


@step
def rank_sellers(
    room: Room, reserve: float, asks: Floats, offering: Flags, weights: Floats, sold: Flags, payments: Floats
) -> Sellers:
    """Rank the sellers that the reserve admits. No reserve is an infinite one."""
    if not len(asks) == len(offering) == len(weights) <= MAX_SELLERS:
        raise ValueError("a round takes at most 64 sellers, each with an ask, a flag and a weight")
    order, prices, count = room.integers[SELLERS_ROW], room.floats[SELLERS_ROW], 0
    for seller in range(len(asks)):
        sold[seller], payments[seller] = False, 0.0
        if offering[seller] and asks[seller] / weights[seller] <= reserve:
            order[count], prices[count] = seller, -asks[seller] / weights[seller]
            count += 1
    sort_falling(prices, order, word(0), count)
    for place in range(count):
        prices[place] = -prices[place]
    prices[count] = reserve
    return Sellers(asks, weights, order[:count], prices, sold, payments)


@step
def cheapest(sellers: Sellers, count: int) -> int:
    """The channels of the first sellers in rank, one bit each. A set keeps no trace of the asks' order."""
    channels = 0
    for place in range(count):
        channels |= 1 << word(sellers.order[place])
    return channels


@step
def pay(sellers: Sellers, seller: int, price: float) -> float:
    """What a seller really gets at a price. Rounding must not take it below the ask."""
    amount = price * sellers.weights[seller]
    return amount if amount > sellers.asks[seller] else sellers.asks[seller]


@step
def sell(sellers: Sellers, channels: int, price: float) -> None:
    for seller in range(len(sellers.asks)):
        if channels >> seller & 1:
            sellers.sold[seller], sellers.payments[seller] = True, pay(sellers, seller, price)
