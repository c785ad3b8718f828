"""A deferred-acceptance double auction with spectrum reuse.

Each buyer faces a price that only rises, and the sellers one that only falls. A bidder leaves for good
when its price passes its bid or ask; those who are left trade at their prices. Bids and asks are read in
this file alone, to answer "in or out?" for their owners, so a lie can only make its teller leave too early
or too late.
"""

import numpy as np

from market.auction.clock_board import (
    OUTBID,
    PRICED_OUT,
    WAITING,
    Board,
    close_weakest_channel,
    open_board,
    unseat,
)
from market.auction.clock_ladder import Ladder, ladder_from
from market.auction.clock_prices import move_prices
from market.auction.graph import Floats
from market.auction.jit import kernel
from market.auction.round import MAX_SELLERS, Outcome, Prior, Round, Status


class Clock:
    supports_regions = False

    def __init__(self) -> None:
        self._known: tuple[Prior, Ladder] | None = None

    def clear(self, round: Round) -> Outcome:
        if round.regions is not None:
            raise ValueError("The clock auction does not take local sellers. Use da2, or remove the regions.")
        if self._known is None or self._known[0] is not round.prior:
            self._known = round.prior, ladder_from(round.prior)
        ladder = self._known[1]

        opening = np.inf if round.reserve is None else float(round.reserve)
        asks = round.asks / round.seller_weights
        buyers, sellers = round.bidding.nonzero()[0], (round.offering & (asks <= opening)).nonzero()[0]
        if len(sellers) > MAX_SELLERS:
            raise ValueError(f"{len(sellers)} sellers offer a channel; a round takes {MAX_SELLERS} at most.")
        if not len(buyers) or not len(sellers):
            return Outcome.no_trade(round)

        graph, weights = round.graph, round.seller_weights[sellers]
        board = open_board(graph.indptr, graph.indices, buyers, round.buyer_weights, weights, opening, ladder)
        _run_clocks(board, ladder, round.bids[buyers], asks[sellers])
        return _settle(round, board, ladder, buyers, sellers)


@kernel
def _run_clocks(board: Board, ladder: Ladder, bids: Floats, asks: Floats) -> None:
    while board.market[0].channels:
        previous = board.market[0].seller_price
        if not move_prices(board, ladder):
            return
        if board.market[0].seller_price < previous:
            _sellers_answer(board, asks)
        else:
            _buyers_answer(board, ladder, bids)


@kernel
def _buyers_answer(board: Board, ladder: Ladder, bids: Floats) -> None:
    for number, buyer in enumerate(board.buyers):
        if buyer.channel >= WAITING and ladder.prices[buyer.rung] / buyer.weight > bids[number]:
            if buyer.channel == WAITING:
                buyer.channel = OUTBID
            else:
                unseat(board, number)
                buyer.channel = PRICED_OUT


@kernel
def _sellers_answer(board: Board, asks: Floats) -> None:
    """The price falls smoothly and stops where the first seller leaves. Of equal asks, the last leaves."""
    leaving = -1
    for seller, ask in enumerate(asks):
        if (
            board.selling[seller]
            and ask > board.market[0].seller_price
            and (leaving < 0 or ask >= asks[leaving])
        ):
            leaving = seller
    if leaving >= 0:
        board.selling[leaving] = False
        board.market[0].seller_price = asks[leaving]
        close_weakest_channel(board)


def _settle(round: Round, board: Board, ladder: Ladder, buyers: np.ndarray, sellers: np.ndarray) -> Outcome:
    outcome = Outcome.no_trade(round)
    channel = board.buyers["channel"]
    won = channel >= 0
    if not won.any():
        return outcome
    used = np.bincount(channel[won]) > 0
    owners = sellers[board.selling][used.cumsum() - 1]
    winners = buyers[won]
    outcome.status[buyers] = np.where(channel == OUTBID, Status.OUTBID, Status.PRICED_OUT)
    outcome.status[winners] = Status.WON
    outcome.channel[winners] = owners[channel[won]]
    outcome.payments[winners] = ladder.prices[board.buyers["rung"][won]] / round.buyer_weights[winners]
    outcome.sold[owners[used]] = True
    outcome.seller_payments[outcome.sold] = board.market["seller_price"] * round.seller_weights[outcome.sold]
    return outcome
