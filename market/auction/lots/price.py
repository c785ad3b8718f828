"""The posted prices of lots: the round's reserve, or else those that do best on the prior."""

import hashlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from market.auction.draws import BY_DEGREE
from market.auction.graph import Floats
from market.auction.lots.charges import admit
from market.auction.lots.posted import ENTRY, settle
from market.auction.lots.seating import NO_HOLDERS, places
from market.auction.round import Lots, Prior, Round, Status
from market.kernels import kernel

COARSE, FINE = 24, 7
"""How many prices are tried: over the whole range on a quarter of the draws, then around the best on all."""
SAMPLE, FEWEST_DRAWS = 20_000, 8
"""The draws tried hold about this many bids, so a large market tries few."""
MARGIN = 1.2
"""A lot's own price is this much above an ask in the prior, since the next ask will not be quite the same."""

Tariff = Callable[[float], Floats]
"""From one level, which the search chooses, to each lot's price."""
_KEPT_LEVELS = 256
_levels: dict[bytes, float] = {}


class Posting(NamedTuple):
    highest: float
    prices: Floats
    costs: Floats
    """What each lot is expected to ask, if it accepts its price."""


class Poster:
    """Keeps a mechanism's posting for as long as what it depends on stays the same."""

    def __init__(self, by_lot: bool) -> None:
        self._by_lot = by_lot
        self._seen: tuple[object, ...] = ()
        self._searched: tuple[object, ...] = ()

    def posting(self, round: Round) -> Posting:
        if round.lots is None or round.regions is not None:
            raise ValueError("a posted price is for a round with lots and without regions")
        lots = round.prior.lots or round.lots
        if (beliefs := (round.graph, lots, round.prior, round.reserve)) != self._seen:
            round.check()
            if round.reserve is None and beliefs != self._searched:  # It outlasts a spell with a reserve.
                tariff = (_own_prices if self._by_lot else _one_price)(round.prior)
                self._best, self._searched = tariff(_known_level(round, lots, tariff)), beliefs
            prices = self._best if round.reserve is None else _one_price(round.prior)(round.reserve)
            highest = float(prices.max(initial=round.reserve or 0))
            self._posting = Posting(highest, prices, expected_asks(round.prior.asks, prices))
            self._seen = beliefs
        return self._posting


@kernel
def expected_asks(asks: Floats, prices: Floats) -> Floats:
    """Each lot's mean ask among the draws that accept its price. The price counts as one more draw."""
    total, count = prices.copy(), np.ones(len(prices))
    for draw in range(len(asks)):
        for lot in range(len(prices)):
            accepts = asks[draw, lot] <= prices[lot]
            total[lot] += max(asks[draw, lot], 0.0) if accepts else 0.0
            count[lot] += accepts
    for lot in range(len(prices)):
        total[lot] /= count[lot]
    return total


def _known_level(round: Round, lots: Lots, tariff: Tariff) -> float:
    """A study makes many runs in one world, and choosing the price can cost more than the rest of a run."""
    prior, graph, digest = round.prior, round.graph, hashlib.sha256(tariff.__qualname__.encode())
    arrays = prior.bids, prior.asks, prior.expected, graph.indptr, graph.indices, lots.channel, lots.indptr
    for array in (*arrays, lots.indices, np.array([prior.top_value, lots.channels])):
        digest.update(repr(array.shape).encode())
        digest.update(np.ascontiguousarray(array).data)
    if (level := _levels.get(key := digest.digest())) is None:
        if len(_levels) >= _KEPT_LEVELS:
            _levels.clear()
        level = _levels[key] = _best_level(round, lots, tariff)
    return level


def _one_price(prior: Prior) -> Tariff:
    return lambda level: np.full(prior.asks.shape[1], float(level))


def _own_prices(prior: Prior) -> Tariff:
    """The level is a lot's supposed worth. Its price has the best chance of a sale times what is left."""
    rising = MARGIN * np.sort(prior.asks.clip(min=0), axis=0)
    typical = rising[len(rising) // 2 :][:1]
    typical = typical[typical < np.inf]
    cheap = float(np.quantile(typical, 0.25)) if prior.lowest_weight < 1 and len(typical) else 0.0

    def tariff(worth: float) -> Floats:
        if not len(prices := _best_offers(rising, float(worth))):
            return prices
        # Reputation lowers a price, and would shut the cheapest lots out for a slip.
        middle = np.partition(prices, (len(prices) - 1) // 2)[(len(prices) - 1) // 2]
        return np.maximum(prices, max(middle, min(cheap / prior.lowest_weight, worth)))

    return tariff


@kernel
def _best_offers(rising: Floats, worth: float) -> Floats:
    prices, best = np.full(rising.shape[1], worth), np.zeros(rising.shape[1])
    for draw in range(len(rising)):
        for lot in range(len(prices)):
            gain = (draw + 1) * (worth - rising[draw, lot])
            if gain > best[lot]:
                prices[lot], best[lot] = rising[draw, lot], gain
    return prices


def _best_level(round: Round, lots: Lots, tariff: Tariff) -> float:
    """Of the round it reads the graph, the lots and the prior."""
    prior = round.prior
    count = len(prior.bids) * SAMPLE // max(int((prior.bids > 0).sum()), SAMPLE)
    bids, asks = _sample(prior, count)
    offered = asks[(asks > 0) & (asks <= prior.top_value)]
    if not len(offered):
        return 0.0
    levels, few = (
        np.geomspace(np.quantile(offered, 0.01), prior.top_value, COARSE),
        _sample(prior, count // 4),
    )
    rough = int(np.argmax([_efficiency(round, lots, tariff(level), *few) for level in levels]))
    levels = np.geomspace(levels[max(rough - 1, 0)], levels[min(rough + 1, COARSE - 1)], FINE)
    return float(max(levels, key=lambda level: _efficiency(round, lots, tariff(level), bids, asks)))


def _sample(prior: Prior, count: int) -> tuple[Floats, Floats]:
    """Bids and asks of draws from the quietest to the busiest. The first few would all be of one night."""
    count = min(max(count, FEWEST_DRAWS), len(prior.bids))
    middles = (2 * np.arange(count) + 1) * len(prior.bids) // max(2 * count, 1)
    draws = np.argsort(prior.bids.sum(axis=1), kind="stable")[middles]
    return prior.bids[draws], prior.asks[draws]


def _efficiency(round: Round, lots: Lots, prices: Floats, all_bids: Floats, all_asks: Floats) -> float:
    """Without groups and in one subgraph, so that it depends on no seed and no partition."""
    size, fixed = len(round.graph), places(round, lots)[:-3]
    weights, together, costs = np.ones(size), np.zeros(size, np.int32), expected_asks(all_asks, prices)
    lot_weights, total = np.ones(len(costs)), 0.0
    for number, (bids, asks) in enumerate(zip(all_bids, all_asks, strict=True)):
        bidding, given = bids > 0, (*fixed, NO_HOLDERS, 0, number)
        admission = admit(given, prices, ENTRY, bids, bidding, asks, asks < np.inf, lot_weights)
        status = (admission[-1] * Status.WON).astype(np.int8)
        winners = bids, weights, together, status, np.zeros(size)
        channel, sold, _ = settle(
            given, admission, winners, bidding, round.prior.expected, costs, BY_DEGREE, 0
        )
        total += bids[channel >= 0].sum() - asks[sold].sum()
    return total
