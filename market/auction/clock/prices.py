"""How the clock's auctioneer moves prices. Nothing here is handed a bid or an ask, only the board.

Every rule in this file is a guess at what serves efficiency. Truthfulness rests on none of them, only on
buyers' prices never falling and the sellers' price never rising.
"""

from typing import Any

from market.auction.clock.board import Board, is_cornered, next_waiting, seat_waiting
from market.auction.clock.ladder import Ladder
from market.auction.matching import count_channels
from market.kernels import step, word

_SAFE = 1 - 1e-11  # Keeps rounding from putting the sellers' pay a hair above the revenue.


@step
def move_prices(board: Board, ladder: Ladder) -> bool:
    """Make one move, or return False if all who are in have a channel and pay enough for the sellers."""
    seat_waiting(board, ladder.claims)
    if _raise_waiting(board, ladder):
        return True
    floor = _lowest_rung(board, ladder)
    if floor == len(ladder.stays):
        return False  # Every buyer has left.
    offer, needs_higher_floor = _plan(board, ladder, floor)
    # Sellers first: should one refuse, no buyer has been priced out for the sake of its channel.
    if offer < board.sellers[0].price:
        board.sellers[0].price = offer
        return True
    if needs_higher_floor:
        for buyer in board.buyers:
            if buyer.channel >= 0 and buyer.rung == floor:
                _raise(buyer, ladder)
    return needs_higher_floor


@step
def _raise(buyer: Any, ladder: Ladder) -> None:
    """The only move that a buyer's price ever makes."""
    buyer.rung += 1
    buyer.price = ladder.prices[buyer.rung] / buyer.weight


@step
def _raise_waiting(board: Board, ladder: Ladder) -> bool:
    number = first = next_waiting(board, word(-1))
    while number >= 0:
        _raise(board.buyers[number], ladder)
        number = next_waiting(board, number)
    return first >= 0


@step
def _lowest_rung(board: Board, ladder: Ladder) -> int:
    lowest = len(ladder.stays)
    for buyer in board.buyers:
        if buyer.channel >= 0:
            lowest = min(lowest, buyer.rung)
    return lowest


@step
def _plan(board: Board, ladder: Ladder, floor: int) -> tuple[float, bool]:
    """The price to offer the sellers, and whether the lowest buyers' prices must rise to pay it.

    A higher floor loses buyers; a lower offer may lose a channel. Try each floor up to the prior's top
    value, offer what it is expected to raise, and take the best expected gain from keeping the channel.
    """
    prices, stays = ladder.prices, ladder.stays
    purses = board.purses  # The money that the buyers on each rung pay for a unit of price.
    for rung in range(len(purses)):
        purses[rung] = 0.0
    for buyer in board.buyers:
        if buyer.channel >= 0:
            purses[buyer.rung] += 1 / buyer.weight
    revenue = 0.0
    for rung in range(len(purses)):
        revenue += purses[rung] * prices[rung] * _SAFE
    sellers, shares = count_channels(board.sellers[0].channels), _shares_on_offer(board)
    worth = _worth_of_last_channel(board, ladder)
    highest = min(board.sellers[0].price, worth)
    if revenue / shares >= highest:
        return highest, False

    best_gain, best_offer, best_floor = 0.0, revenue / shares, floor
    purse = 0.0
    for rung in range(floor, ladder.ceiling + 1):
        offer = max(0.0, min(revenue / shares, worth, highest))
        all_accept = (offer / highest) ** sellers  # As if the asks were spread evenly below `highest`.
        gain = all_accept * (worth - offer * sellers / (sellers + 1))
        if gain > best_gain:
            best_gain, best_offer, best_floor = gain, offer, rung
        purse += purses[rung]
        worth -= purse * (1 - stays[rung]) * (prices[rung] + prices[rung + 1]) / 2 * sellers / shares
        revenue += purse * (stays[rung] * prices[rung + 1] - prices[rung])
        purse *= stays[rung]
    return best_offer, best_floor > floor


@step
def _worth_of_last_channel(board: Board, ladder: Ladder) -> float:
    """The sellers' price at which a channel just earns its keep.

    With one channel fewer, about one in every N cornered buyers would lose: the lowest of those N. So the
    N channels together are worth, at the margin, that lowest value for every cornered buyer.
    """
    channels = board.sellers[0].channels
    total = 0.0
    for buyer in board.buyers:
        if is_cornered(buyer, channels):
            total += ladder.lowest[count_channels(channels & ~buyer.barred), buyer.rung] / buyer.weight
    return total / _shares_on_offer(board)


@step
def _shares_on_offer(board: Board) -> float:
    total = 0.0
    for channel, share in enumerate(board.shares):
        total += share * (board.sellers[0].channels >> channel & 1)
    return total
