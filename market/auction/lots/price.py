"""The posted price of a lot: the round's reserve, or else the price that does best on the prior."""

import hashlib
from typing import NamedTuple

import numpy as np

from market.auction.draws import BY_DEGREE
from market.auction.graph import Floats
from market.auction.lots.charges import admit
from market.auction.lots.posted import ENTRY, settle
from market.auction.lots.seating import NOBODY, places
from market.auction.round import Lots, Prior, Round, Status

COARSE, FINE = 24, 7
"""How many prices are tried: over the whole range on a quarter of the draws, then around the best on all."""
SAMPLE, FEWEST_DRAWS = 20_000, 8
"""The draws tried hold about this many bids, so a large market tries few."""
_KEPT_PRICES = 256
_prices: dict[bytes, float] = {}


class Posting(NamedTuple):
    price: float
    costs: Floats
    """What each lot is expected to ask, if it accepts the price."""


class Poster:
    """Keeps a mechanism's posting for as long as what it depends on stays the same."""

    def __init__(self) -> None:
        self._seen: tuple[object, ...] = ()
        self._searched: tuple[object, ...] = ()

    def posting(self, round: Round) -> Posting:
        if round.lots is None or round.regions is not None:
            raise ValueError("a posted price is for a round with lots and without regions")
        if (beliefs := (round.graph, round.lots, round.prior, round.reserve)) != self._seen:
            round.check()
            if round.reserve is None and beliefs != self._searched:  # It outlasts a spell with a reserve.
                self._best, self._searched = _known_price(round, round.lots), beliefs
            price = self._best if round.reserve is None else float(round.reserve)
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


def _known_price(round: Round, lots: Lots) -> float:
    """A study makes many runs in one world, and choosing the price can cost more than the rest of a run."""
    prior, graph, digest = round.prior, round.graph, hashlib.sha256()
    arrays = prior.bids, prior.asks, prior.expected, graph.indptr, graph.indices, lots.channel, lots.indptr
    for array in (*arrays, lots.indices, np.array([prior.top_value, lots.channels])):
        digest.update(repr(array.shape).encode())
        digest.update(np.ascontiguousarray(array).data)
    if (price := _prices.get(key := digest.digest())) is None:
        if len(_prices) >= _KEPT_PRICES:
            _prices.clear()
        price = _prices[key] = _best_price(round, lots)
    return price


def _best_price(round: Round, lots: Lots) -> float:
    """Of the round it reads the graph, the lots and the prior."""
    prior = round.prior
    count = len(prior.bids) * SAMPLE // max(int((prior.bids > 0).sum()), SAMPLE)
    bids, asks = _sample(prior, count)
    offered = asks[(asks > 0) & (asks <= prior.top_value)]
    if not len(offered):
        return 0.0
    prices, few = (
        np.geomspace(np.quantile(offered, 0.01), prior.top_value, COARSE),
        _sample(prior, count // 4),
    )
    rough = int(np.argmax([_efficiency(round, lots, price, *few) for price in prices]))
    prices = np.geomspace(prices[max(rough - 1, 0)], prices[min(rough + 1, COARSE - 1)], FINE)
    return float(max(prices, key=lambda price: _efficiency(round, lots, price, bids, asks)))


def _sample(prior: Prior, count: int) -> tuple[Floats, Floats]:
    """Bids and asks of draws from the quietest to the busiest. The first few would all be of one night."""
    count = min(max(count, FEWEST_DRAWS), len(prior.bids))
    middles = (2 * np.arange(count) + 1) * len(prior.bids) // max(2 * count, 1)
    draws = np.argsort(prior.bids.sum(axis=1), kind="stable")[middles]
    return prior.bids[draws], prior.asks[draws]


def _efficiency(round: Round, lots: Lots, price: float, all_bids: Floats, all_asks: Floats) -> float:
    """Without groups and in one subgraph, so that it depends on no seed and no partition."""
    size, fixed = len(round.graph), places(round, lots)[:-3]
    weights, together, costs = np.ones(size), np.zeros(size, np.int32), expected_asks(all_asks, price)
    lot_weights, total = np.ones(len(costs)), 0.0
    for number, (bids, asks) in enumerate(zip(all_bids, all_asks, strict=True)):
        bidding, given = bids > 0, (*fixed, NOBODY, 0, number)
        admission = admit(given, price, ENTRY, bids, bidding, asks, asks < np.inf, lot_weights)
        status = (admission[-1] * Status.WON).astype(np.int8)
        winners = bids, weights, together, status, np.zeros(size)
        channel, sold, _ = settle(
            given, admission, winners, bidding, round.prior.expected, costs, BY_DEGREE, 0
        )
        total += bids[channel >= 0].sum() - asks[sold].sum()
    return total
