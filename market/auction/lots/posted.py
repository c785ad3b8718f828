"""Seating the winners of DA², TDSA or TRUST on lots with a posted price: the merge, buyer by buyer."""

from typing import Any

from market.auction.draws import BY_DEGREE, draw, round_stream
from market.auction.graph import Flags, Floats, Indices
from market.auction.lots.charges import (
    Admission,
    Winners,
    blocks,
    buy_lots,
    cover_lots,
    line_up,
    lose,
    outbid,
)
from market.auction.lots.seating import Seating, check_sizes, empty_seating, luck, seat
from market.auction.round import Status
from market.kernels import kernel, step, word

ENTRY = 0.5
"""The share of its cheapest channel's price that a buyer must bid to take part. It may split the rest."""


@kernel
def settle(
    given: tuple[Any, ...],
    admission: Admission,
    winner_arrays: tuple[Any, ...],
    bidding: Flags,
    expected: Floats,
    costs: Floats,
    seed: int,
    number: int,
) -> tuple[Indices, Flags, Floats]:
    """Seat those whose status is WON, and raise their payments until they cover the lots that they need.

    Returns each buyer's channel, which lots are sold, and their pay.
    """
    pay, usable, winners = admission[0], admission[1], Winners(*winner_arrays)
    check_sizes(given, (len(expected), len(winners.weights), len(winners.subgraph)), (len(costs),))
    seating = empty_seating(given, costs.copy(), usable, winners.status)
    order = line_up(seating, admission, bidding, expected, winners)
    stream = round_stream(seed, number)
    for place in range(len(order)):
        buyer = word(order[place])
        while winners.status[buyer] == Status.WON and not seat(seating, buyer):
            loser, status = outbid(seating, buyer, winners), Status.OUTBID
            if loser < 0:
                loser, status = _dropped(seating, buyer, winners, stream), Status.DROPPED
            lose(seating, loser, status, winners)
    cover_lots(seating, order, pay, winners)
    return seating.channel, buy_lots(seating, pay), pay


@step
def _dropped(seating: Seating, buyer: int, winners: Winners, stream: int) -> int:
    """Of a buyer and those in its way on the cut: most cut edges to winners, or drawn by that count."""
    chosen, highest, stop = buyer, word(-1), seating.first_rival[buyer + 1]
    for edge in range(seating.first_rival[buyer], stop + 1):
        one = word(seating.rivals[edge]) if edge < stop else buyer
        if one == buyer or blocks(seating, one, buyer):
            score = word(0)
            for far in range(seating.first_rival[one], seating.first_rival[one + 1]):
                other = word(seating.rivals[far])
                if winners.status[other] == Status.WON and winners.subgraph[other] != winners.subgraph[one]:
                    drawn = draw(draw(stream, buyer), one << 32 | other)
                    score = score + 1 if stream == BY_DEGREE else max(score, drawn)
            # Of equals the newcomer goes, which spares a handoff.
            unlucky = one == buyer or luck(seating, one) < luck(seating, chosen)
            if score > highest or (score == highest and unlucky):
                chosen, highest = one, score
    return chosen
