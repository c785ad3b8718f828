"""How the clock moves prices on lots. Nothing here is handed a bid or an ask.

Every price is set to do best on the prior, by a mix of efficiency and profit. `profit_share` is
profit's part. It starts at 0 and grows only until the budget balances, so money is found where it costs
least trade.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from market.auction.clock.ladder import Ladder
from market.auction.graph import Floats
from market.auction.round import Prior
from market.kernels import step, word

RATIO = 1.2
"""Between the prices that a lot is offered."""
LOWEST = 1 / 200
"""The lowest of them, as a share of the top value. Less would save too little to be worth a refusal."""
MOST_RUNGS = 48
_DOUBT = 6.0  # So many draws are spread over the rungs: a buyer comes at busy times, when asks are high.
_LOWEST_BY_LOT, _DOUBT_BY_LOT = 1 / 1000, 1.0  # Where each lot's own asks are trusted to open its clock.


class LotLadder(NamedTuple):
    prices: Floats
    """Rising to the opening price."""
    accepts: NDArray[np.float32]
    """Lots × rungs: how many of the prior's draws accept the price."""
    asks: NDArray[np.float32]
    """Lots × rungs: the mean ask of those."""
    in_use: float
    """What a lot that is sold already is believed to ask, as a share of that."""
    in_use_rungs: int


def lot_ladder(prior: Prior, opening: float, by_lot: bool = False) -> LotLadder:
    lowest, doubt = (_LOWEST_BY_LOT, _DOUBT_BY_LOT) if by_lot else (LOWEST, _DOUBT)
    prices = opening / RATIO ** np.arange(MOST_RUNGS)[::-1]
    prices = prices[prices >= min(lowest * prior.top_value, opening)]
    lots = np.arange(prior.asks.shape[1])
    counts, sums = np.zeros((2, len(lots), len(prices) + 1), np.float32)
    counts[:, :-1], sums[:, :-1] = doubt / len(prices), doubt / len(prices) * prices
    for drawn in prior.asks:
        rung = np.searchsorted(prices, drawn)
        counts[lots, rung] += 1
        sums[lots, rung] += drawn.clip(0, opening)
    accepts = counts[:, :-1].cumsum(axis=1)
    asks = sums[:, :-1].cumsum(axis=1) / accepts
    return LotLadder(
        prices, accepts, asks, float(prior.renewal), round(-np.log(prior.renewal) / np.log(RATIO))
    )


@step
def _belief(ladder: LotLadder, in_use: bool, lot: int, rung: int) -> tuple[float, float]:
    """How often the lot accepts a rung, and what it then asks."""
    at = np.uint32(lot), np.uint32(min(rung + in_use * ladder.in_use_rungs, len(ladder.prices) - 1))
    return ladder.accepts[at], ladder.asks[at] * (ladder.in_use if in_use else 1.0)


@step
def _rung_of(prices: Floats, price: float) -> int:
    """The lowest rung at or above the price, or else the last."""
    low, length = word(0), len(prices)
    while length > 1:  # No branch on the price: to the processor it would be a coin toss.
        low += (length >> 1) * (prices[low + (length >> 1) - 1] < price)
        length -= length >> 1
    return low


@step
def buyer_price(ladder: Ladder, price: float, burden: float, profit_share: float) -> tuple[float, float]:
    """The rung that a buyer should climb to, as its price, and what the buyer then adds beyond its burden."""
    rung = min(_rung_of(ladder.prices, price), ladder.ceiling)
    rung -= ladder.prices[rung] > price
    gain = (1 - profit_share) * ladder.lowest[1, rung] + profit_share * ladder.prices[rung] - burden
    while rung < ladder.ceiling:
        higher = (
            (1 - profit_share) * ladder.lowest[1, rung + 1] + profit_share * ladder.prices[rung + 1] - burden
        )
        if ladder.stays[rung] * higher <= gain:
            break
        rung, gain = rung + 1, higher
    return ladder.prices[rung], gain


@step
def lot_offer(
    ladder: LotLadder, in_use: bool, lot: int, pay: float, stake: float, profit_share: float
) -> tuple[float, float]:
    """The price to offer a lot whose users would lose `stake` if it refused, and what it is believed to ask
    if it accepts. The price is never above `pay`."""
    now = _rung_of(ladder.prices, pay)
    accepts, asked = _belief(ladder, in_use, lot, now)
    offer, best, worth = (
        pay,
        accepts * stake,
        stake + (1 - profit_share) * asked + profit_share * ladder.prices[now],
    )
    for rung in range(now - 1, -1, -1):
        accepts, ask = _belief(ladder, in_use, lot, rung)
        if accepts * worth <= best:  # Lower rungs are accepted less often still.
            break
        gain = accepts * (worth - (1 - profit_share) * ask - profit_share * ladder.prices[rung])
        if gain > best:
            offer, asked, best = ladder.prices[rung], ask, gain
    return offer, asked
