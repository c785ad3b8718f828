"""The seller side (section III-B): the lowest asks sell, at the first ask that does not."""

from typing import NamedTuple

import numpy as np

from market.auction.graph import Flags, Floats, Indices
from market.auction.jit import step
from market.auction.round import MAX_SELLERS
from market.auction.sorting import sort_falling


class Sellers(NamedTuple):
    """The sellers of a round, with room for their ranking and their outcome."""

    asks: Floats
    offering: Flags
    weights: Floats
    order: Indices
    """Seller numbers by rising weighted ask."""
    prices: Floats
    """The price when N channels are sold: the weighted ask of `order[N]`, and last of all the reserve."""
    sold: Flags
    payments: Floats


@step
def rank_sellers(sellers: Sellers, reserve: float) -> int:
    """Rank the sellers that the reserve admits, and count them. No reserve is an infinite one."""
    if not len(sellers.asks) == len(sellers.offering) == len(sellers.weights) <= MAX_SELLERS:
        raise ValueError("a round takes at most 64 sellers, each with an ask, a flag and a weight")
    count = 0
    for seller in range(len(sellers.asks)):
        sellers.sold[seller], sellers.payments[seller] = False, 0.0
        weighted = sellers.asks[seller] / sellers.weights[seller]
        if sellers.offering[seller] and weighted <= reserve:
            sellers.order[count], sellers.prices[count] = seller, -weighted
            count += 1
    sort_falling(sellers.prices, sellers.order, 0, count)
    for place in range(count):
        sellers.prices[place] = -sellers.prices[place]
    sellers.prices[count] = reserve
    return count


@step
def cheapest(sellers: Sellers, count: int) -> int:
    """The channels of the first sellers in rank, one bit each. A set keeps no trace of the asks' order."""
    channels = 0
    for place in range(count):
        channels |= 1 << np.int64(sellers.order[place])  # type: ignore[assignment]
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
