"""A deferred-acceptance double auction with spectrum reuse.

Prices move one way: up for each buyer, and down for the sellers who offer. A bidder leaves for good
when its price passes its bid or ask; those who are left trade at their prices. Bids and asks are read only
to answer "in or out?" for their owners, so a lie can only make its teller leave too early or too late.
"""

import sys
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from market.auction.clock.board import OUTBID, Board, close_channel, leave, next_waiting, open_board
from market.auction.clock.ladder import MAX_STEPS, STEPS, Ladder, ladder_from
from market.auction.clock.lots import LotClock, opening_price
from market.auction.clock.prices import move_prices
from market.auction.graph import Flags, Floats, Indices
from market.auction.round import MAX_SELLERS, OF_GROUPS, Outcome, Prior, Round, Status
from market.kernels import kernel, step, word

Numbers = NDArray[np.intp]
_MOST = sys.float_info.max  # No bid counts for more, so that everybody refuses the last rung.


class Clock:
    """The clock auction. Its prices climb from 0 to the prior's top value in `steps` steps."""

    supports_regions = supports_lots = True
    ignores = dict.fromkeys(OF_GROUPS, "")

    def __init__(self, *, steps: int = STEPS, pricing: Literal["uniform", "by_lot"] = "uniform") -> None:
        """On lots with no reserve, `pricing` opens all at the prior's top value, or each near its asks."""
        if pricing not in ("uniform", "by_lot"):
            raise ValueError(f"pricing must be 'uniform' or 'by_lot', not {pricing!r}.")
        if isinstance(steps, bool) or not isinstance(steps, Integral) or not 1 <= steps <= MAX_STEPS:
            raise ValueError(f"steps must be a whole number from 1 to {MAX_STEPS}, not {steps!r}.")
        self.steps: int = steps
        self._known: tuple[Prior, Ladder] | None = None
        self._lots: LotClock = LotClock(self.steps, by_lot=pricing == "by_lot")

    def lot_price(self, round: Round) -> float:
        """The highest price at which a lot's clock opens."""
        return float(self.lot_prices(round).max()) if len(round.asks) else opening_price(round)

    def lot_prices(self, round: Round) -> Floats:
        return self._lots.openings(round)

    def clear(self, round: Round) -> Outcome:
        if round.lots is not None:
            return self._lots.clear(round, round.lots)
        sizes = len(round.bids), len(round.bidding), len(round.buyer_weights), len(round.graph)
        if len(set(sizes)) > 1 or not len(round.asks) == len(round.offering) == len(round.seller_weights):
            raise ValueError("a round needs an amount, a flag and a weight for each buyer and each seller")
        reserve = np.inf if round.reserve is None else float(round.reserve)
        buyers, sellers, usable = _entrants(round, reserve)
        if not usable.any():
            return Outcome.no_trade(round)
        if self._known is None or self._known[0] is not round.prior:
            self._known = round.prior, self._ladder(round.prior)
        ladder = self._known[1]

        # A local channel is offered a price in proportion to the bidders that it covers.
        reach = np.ones(len(sellers)) if round.regions is None else usable.mean(axis=0)
        outcome = Outcome.no_trade(round)
        _hold(
            (round.graph.indptr, round.graph.indices),
            (buyers, round.bids, round.buyer_weights),
            (sellers, round.asks, round.seller_weights, reach),
            usable,
            reserve,
            ladder[:],  # Plain tuples enter a kernel in half the time of named ones.
            (outcome.status, outcome.channel, outcome.payments, outcome.sold, outcome.seller_payments),
        )
        return outcome

    def _ladder(self, prior: Prior) -> Ladder:
        return ladder_from(prior, self.steps)


def _entrants(round: Round, reserve: float) -> tuple[Numbers, Numbers, Flags]:
    """The bidders, the sellers that accept the reserve and cover one, and who may use which channel."""
    buyers = round.bidding.nonzero()[0]
    sellers = (round.offering & (round.asks / round.seller_weights <= reserve)).nonzero()[0]
    if len(sellers) > MAX_SELLERS:
        raise ValueError(f"{len(sellers)} sellers offer a channel; a round takes {MAX_SELLERS} at most.")
    if round.regions is None:
        return buyers, sellers, np.ones((len(buyers), len(sellers)), dtype=np.bool_)
    usable = round.regions.covered[sellers].T[round.regions.of_buyer[buyers]]
    served, wanted = usable.any(axis=1), usable.any(axis=0)
    return buyers[served], sellers[wanted], np.ascontiguousarray(usable[served][:, wanted])


@kernel
def _hold(
    graph: tuple[Indices, Indices],
    buyer_arrays: tuple[Numbers, Floats, Floats],
    seller_arrays: tuple[Numbers, Floats, Floats, Floats],
    usable: Flags,
    reserve: float,
    ladder_fields: tuple[Any, ...],
    outcome: tuple[Any, ...],
) -> None:
    (buyers, all_bids, buyer_weights), (sellers, all_asks, weights, reach) = buyer_arrays, seller_arrays
    bids, asks, shares = np.empty(len(buyers)), np.empty(len(sellers)), np.empty(len(sellers))
    for number, buyer in enumerate(buyers):
        bids[number] = all_bids[buyer] if all_bids[buyer] < _MOST else _MOST
    ladder, least = Ladder(*ladder_fields), np.inf
    for number, seller in enumerate(sellers):
        asks[number] = all_asks[seller] / weights[seller] / reach[number]
        shares[number], least = weights[seller] * reach[number], min(least, reach[number])
    board = open_board(
        graph[0], graph[1], buyers, buyer_weights, usable, shares, reserve / least, len(ladder.stays)
    )
    _run_clocks(board, ladder, bids, asks)

    status, channel, payments, sold, pay = outcome
    used = _settle_buyers(board, buyers, sellers, status, channel, payments)
    for number, seller in enumerate(sellers):
        if used >> number & 1:  # A channel that nobody needs is not bought.
            offer = min(board.sellers[0].price * shares[number], reserve * weights[seller])
            sold[seller], pay[seller] = True, max(offer, all_asks[seller])  # The ask only undoes rounding.


@step
def _run_clocks(board: Board, ladder: Ladder, bids: Floats, asks: Floats) -> None:
    while True:
        _buyers_answer(board, bids)
        _sellers_answer(board, ladder, asks)
        if not board.sellers[0].channels or not move_prices(board, ladder):
            return


@step
def _buyers_answer(board: Board, bids: Floats) -> None:
    """While anybody waits, nobody else's price moves."""
    number = next_waiting(board, word(-1))
    everyone = number < 0
    number = max(number, 0)
    while 0 <= number < len(bids):
        if board.buyers[number].price > bids[number]:
            leave(board, number)
        number = number + 1 if everyone else next_waiting(board, number)


@step
def _sellers_answer(board: Board, ladder: Ladder, asks: Floats) -> None:
    """The price falls smoothly and stops where the first seller leaves. Of equal asks, the last leaves."""
    sellers = board.sellers[0]
    leaving = -1
    for seller, ask in enumerate(asks):
        if sellers.channels >> seller & 1 and ask > sellers.price and (leaving < 0 or ask >= asks[leaving]):
            leaving = seller
    if leaving >= 0:
        sellers.price = asks[leaving]
        close_channel(board, leaving, ladder.claims)


@step
def _settle_buyers(
    board: Board,
    buyers: Numbers,
    sellers: Numbers,
    status: NDArray[np.int8],
    channel: Indices,
    payments: Floats,
) -> int:
    """Those who are still in trade at their prices. Returns the channels that they use."""
    used = 0
    for buyer in board.buyers:
        used |= word(buyer.channel >= 0) << (buyer.channel & 63)
    for number in range(len(buyers) if used else 0):
        buyer, own = board.buyers[number], buyers[number]
        status[own] = Status.OUTBID if buyer.channel == OUTBID else Status.PRICED_OUT
        if buyer.channel >= 0:
            status[own], channel[own], payments[own] = Status.WON, sellers[buyer.channel], buyer.price
    return used
