"""How the clock's auctioneer moves prices. Nothing here is handed a bid or an ask, only the board.

Every rule in this file is a guess at what serves efficiency. Truthfulness rests on none of them, only on
buyers' prices never falling and the sellers' price never rising.
"""

import numpy as np

from market.auction.clock_board import WAITING, Board, is_cornered, seat_waiting
from market.auction.clock_ladder import STEPS, Ladder, expected_lowest
from market.auction.jit import kernel


@kernel
def move_prices(board: Board, ladder: Ladder) -> bool:
    """Make one move. Return False instead once all who are in have a channel and pay enough for the sellers."""
    seat_waiting(board)
    if _raise_waiting(board):
        return True
    floor = _lowest_rung(board, ladder)
    if floor == len(ladder.stays):
        return False  # Every buyer has left.
    seller_price, needs_higher_floor = _plan(board, ladder, floor)
    # Sellers first: should one refuse, no buyer has been priced out for the sake of its channel.
    if seller_price < board.market[0].seller_price:
        board.market[0].seller_price = seller_price
        return True
    if needs_higher_floor:
        for buyer in board.buyers:
            if buyer.channel >= 0 and buyer.rung == floor:
                buyer.rung += 1
    return needs_higher_floor


@kernel
def _raise_waiting(board: Board) -> bool:
    raised = False
    for buyer in board.buyers:
        buyer.rung += buyer.channel == WAITING
        raised |= buyer.channel == WAITING
    return raised


@kernel
def _lowest_rung(board: Board, ladder: Ladder) -> int:
    lowest = len(ladder.stays)
    for buyer in board.buyers:
        if buyer.channel >= 0:
            lowest = min(lowest, buyer.rung)
    return lowest


@kernel
def _plan(board: Board, ladder: Ladder, floor: int) -> tuple[float, bool]:
    """The price to offer the sellers, and whether the lowest buyers' prices must rise to pay it.

    A higher floor loses buyers; a lower offer may lose a channel. Try each floor up to the prior's top
    value, offer what it is expected to raise, and take the best expected gain from keeping the channel.
    """
    prices, stays = ladder.prices, ladder.stays
    heads, purses = np.zeros(len(stays)), np.zeros(len(stays))  # A purse is the money paid per unit of price.
    revenue = 0.0
    for buyer in board.buyers:
        if buyer.channel >= 0:
            heads[buyer.rung] += 1
            purses[buyer.rung] += 1 / buyer.weight
            revenue += prices[buyer.rung] / buyer.weight
    sellers = board.selling.sum()
    weight = (board.seller_weights * board.selling).sum()
    worth = _worth_of_last_channel(board, ladder, sellers)
    highest = min(board.market[0].seller_price, worth * sellers / weight)
    if revenue / weight >= highest:
        return highest, False

    best_gain, best_offer, best_floor = 0.0, revenue / weight, floor
    head = purse = 0.0
    for rung in range(floor, max(floor, STEPS) + 1):
        offer = min(revenue / weight, worth * sellers / weight, highest)
        if offer <= 0 and rung > floor:
            break
        # As if the remaining asks were spread evenly below the highest price worth paying.
        all_accept = (offer / highest) ** sellers
        gain = all_accept * (worth - offer * weight / (sellers + 1))
        if gain > best_gain:
            best_gain, best_offer, best_floor = gain, offer, rung
        if rung >= STEPS:
            break
        head, purse = head + heads[rung], purse + purses[rung]
        worth -= head * (1 - stays[rung]) * (prices[rung] + prices[rung + 1]) / 2
        revenue += purse * (stays[rung] * prices[rung + 1] - prices[rung])
        head, purse = head * stays[rung], purse * stays[rung]
    return best_offer, best_floor > floor


@kernel
def _worth_of_last_channel(board: Board, ladder: Ladder, channels: int) -> float:
    """With one channel fewer, about one in every N cornered buyers would lose: the lowest of those N."""
    lowest = expected_lowest(ladder, channels)
    total = 0.0
    for buyer in board.buyers:
        if is_cornered(buyer, board.market[0].channels):
            total += lowest[buyer.rung] / buyer.weight
    return total / channels
