"""Bids and asks as a fixed function of the true ones, for all providers in one pass."""

from typing import NamedTuple, Self

import numpy as np

from market.auction.graph import Flags, Floats
from market.auction.round import Round
from market.kernels import bare_kernel


class Markups(NamedTuple):
    bid_factors: Floats
    ask_factors: Floats
    margins: Floats
    """Added to each ask. An infinite one withholds the lot."""

    @classmethod
    def truthful(cls, bidders: int, lots: int) -> Self:
        return cls(np.ones(bidders), np.ones(lots), np.zeros(lots))

    def apply(self, round: Round) -> None:
        _mark_up(*self, round.bids, round.bidding, round.asks, round.offering)


@bare_kernel
def _mark_up(
    bid_factors: Floats,
    ask_factors: Floats,
    margins: Floats,
    bids: Floats,
    bidding: Flags,
    asks: Floats,
    offering: Flags,
) -> None:
    for bidder in range(len(bids)):
        bids[bidder] *= bid_factors[bidder]
        bidding[bidder] = bids[bidder] > 0
    for lot in range(len(asks)):
        if margins[lot] == np.inf:
            offering[lot] = False
        elif offering[lot]:
            asks[lot] = asks[lot] * ask_factors[lot] + margins[lot]
