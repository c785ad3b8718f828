"""The posted price of a lot: the round's reserve, or else the price that does best on the prior."""

from typing import NamedTuple

import numpy as np

from market.auction.draws import BY_DEGREE
from market.auction.graph import Floats
from market.auction.lots.charges import admit
from market.auction.lots.posted import ENTRY, settle
from market.auction.lots.seating import places
from market.auction.round import Lots, Round, Status

CANDIDATES = 24
SAMPLE = 20_000
"""The draws tried hold about this many bids at most, so a large market tries few."""


class Posting(NamedTuple):
    price: float
    costs: Floats
    """What each lot is expected to ask, if it accepts the price."""


class Poster:
    """Keeps a mechanism's posting for as long as what it depends on stays the same."""

    def __init__(self) -> None:
        self._seen: tuple[object, ...] = ()

    def posting(self, round: Round) -> Posting:
        if round.lots is None or round.regions is not None:
            raise ValueError("a posted price is for a round with lots and without regions")
        if (beliefs := (round.graph, round.lots, round.prior, round.reserve)) != self._seen:
            round.check()
            price = _best_price(round, round.lots) if round.reserve is None else float(round.reserve)
            self._posting, self._seen = Posting(price, expected_asks(round.prior.asks, price)), beliefs
        return self._posting


def expected_asks(asks: Floats, price: float) -> Floats:
    """Each lot's mean ask among the draws that accept the price. The price counts as one more draw."""
    total, count = np.full(asks.shape[1], price), np.ones(asks.shape[1])
    for drawn in asks:
        accepts = drawn <= price
        total += np.where(accepts, drawn.clip(min=0), 0)
        count += accepts
    return total / count


def _best_price(round: Round, lots: Lots) -> float:
    """Of the round it reads the graph, the lots and the prior."""
    prior = round.prior
    draws = 1 + np.searchsorted(np.cumsum((prior.bids > 0).sum(axis=1)), SAMPLE)
    bids, asks = prior.bids[:draws], prior.asks[:draws]
    offered = asks[(asks > 0) & (asks <= prior.top_value)]
    if not len(offered):
        return 0.0
    prices = np.geomspace(np.quantile(offered, 0.01), prior.top_value, CANDIDATES)
    return float(max(prices, key=lambda price: _efficiency(round, lots, price, bids, asks)))


def _efficiency(round: Round, lots: Lots, price: float, all_bids: Floats, all_asks: Floats) -> float:
    """Without groups and in one subgraph, so that it depends on no seed and no partition."""
    size, given = len(round.graph), (*places(round, lots)[:-1], np.empty(0, np.int32))
    weights, together, costs = np.ones(size), np.zeros(size, np.int32), expected_asks(all_asks, price)
    lot_weights, total = np.ones(len(costs)), 0.0
    for bids, asks in zip(all_bids, all_asks, strict=True):
        bidding = bids > 0
        admission = admit(given, price, ENTRY, bids, bidding, asks, asks < np.inf, lot_weights)
        status = (admission[-1] * Status.WON).astype(np.int8)
        winners = bids, weights, together, status, np.zeros(size)
        channel, sold, _ = settle(
            given, admission, winners, bidding, round.prior.expected, costs, BY_DEGREE, 0
        )
        total += bids[channel >= 0].sum() - asks[sold].sum()
    return total
