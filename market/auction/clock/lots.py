"""The clock on lots: a price that only rises for each buyer, and one that only falls for each lot."""

from typing import Any, NamedTuple

import numpy as np

from market.auction.clock.ladder import MAX_STEPS, Ladder, ladder_from
from market.auction.clock.lot_prices import LotLadder, buyer_price, lot_ladder, lot_offer
from market.auction.graph import Flags, Floats, Indices
from market.auction.lots.charges import Admission, Winners, admit, buy_lots, cover_lots, line_up, lose, outbid
from market.auction.lots.price import Poster
from market.auction.lots.seating import (
    Seating,
    cheapest_channel,
    check_sizes,
    empty_seating,
    free_channels,
    held_channel,
    lots_on,
    move,
    places,
    seat,
    share,
)
from market.auction.round import NO_CHANNEL, Lots, Outcome, Round, Status
from market.kernels import kernel, step, trailing_zeros, word

FINER = 4
"""A lot costs a small part of the top value, so buyers climb in this many times more steps."""
PROFIT_SHARES = (0.0, 0.02, 0.05, 0.08, 0.12, 0.16, 0.2, 0.25, 0.3, 0.4, 0.5, 0.7)
"""How much prices aim at profit rather than at trade, stage by stage, until the budget balances."""
HEADROOM = 1.25
"""By lot, a clock opens this much above the price that DA² would post."""
_PUSH = 0.6  # The share of a buyer's gain that is staked on each lot. Money saved early spares trade later.
_FALLBACK = 0.1  # The share of its gain that a buyer with a second channel risks: that one may fail too.
_WORTH_MOVING = 0.9
_SAFE = 1 - 1e-11  # Keeps rounding from putting the sellers' pay a hair above the revenue.
_WON = np.int8(Status.WON)


class _Offers(NamedTuple):
    """Lot by lot."""

    channel: Indices
    asks: Floats
    weights: Floats
    pay: Floats
    """The price on its clock, infinite once it has left."""
    stakes: Floats
    """What its users would lose if it left."""
    enough: Floats
    """A stake at which, in this stage, its price is known to stay. Most passes then skip most lots."""
    wanted: Indices
    """Room for the lots that have a stake."""


def opening_price(round: Round) -> float:
    return float(round.prior.top_value if round.reserve is None else round.reserve)


class LotClock:
    """Keeps the ladders for as long as the prior and the reserve stay the same."""

    def __init__(self, steps: int, by_lot: bool) -> None:
        self._poster = Poster(by_lot=True) if by_lot else None
        self._steps = min(FINER * steps, MAX_STEPS)
        self._seen: tuple[object, ...] = ()

    def openings(self, round: Round) -> Floats:
        """Where each lot's clock opens."""
        if self._poster and round.reserve is None:
            return HEADROOM * self._poster.posting(round).prices
        return np.full(len(round.asks), opening_price(round))

    def clear(self, round: Round, lots: Lots) -> Outcome:
        opening, given, size = opening_price(round), places(round, lots), len(round.bids)
        if (beliefs := (round.prior, round.prior.lots or lots, round.regions, opening)) != self._seen:
            round.check()
            self._opening = self.openings(round)
            highest = float(self._opening.max(initial=0)) if self._poster else opening
            of_lots = lot_ladder(round.prior, highest or opening, by_lot=bool(self._poster))
            self._ladders = tuple(ladder_from(round.prior, self._steps)), tuple(of_lots)
            self._costs, self._together = of_lots.asks[:, -1].astype(np.float64), np.zeros(size, np.int32)
            self._seen = beliefs
        sellers = round.asks, round.offering, round.seller_weights
        admission = admit(
            given, round.unless_prepaid(self._opening), 0.0, round.bids, round.bidding, *sellers
        )
        status, payments = admission[-1] * _WON, np.zeros(size)
        winners = round.bids, round.buyer_weights, self._together, status, payments
        lot_arrays = round.asks, round.seller_weights, round.unless_prepaid(self._costs)
        channel, sold = _run_clocks(
            given, admission, winners, round.bidding, round.prior.expected, lot_arrays, *self._ladders
        )
        return Outcome(status, channel, payments, sold, admission[0])


@kernel
def _run_clocks(
    given: tuple[Any, ...],
    admission: Admission,
    winner_arrays: tuple[Any, ...],
    bidding: Flags,
    expected: Floats,
    lot_arrays: tuple[Floats, Floats, Floats],
    of_buyers: tuple[Any, ...],
    of_lots: tuple[Any, ...],
) -> tuple[Indices, Flags]:
    """A winner is a buyer that is still in. One with no channel waits, in case the prices free one.

    In each stage the lots' prices fall first, so that no buyer is charged for a cost that soon goes away.
    """
    pay, winners, (asks, weights, costs) = admission[0], Winners(*winner_arrays), lot_arrays
    check_sizes(given, (len(expected), len(winners.weights), len(winners.subgraph)), (len(costs),))
    ladder, rungs = Ladder(*of_buyers), LotLadder(*of_lots)
    seating = empty_seating(given, costs / weights, admission[1], winners.status)
    order = line_up(seating, admission, bidding, expected, winners)
    stakes, enough, wanted = np.zeros(len(pay)), np.empty(len(pay)), np.empty(len(pay) + 1, np.int32)
    offers = _Offers(given[4], asks, weights, pay, stakes, enough, wanted)
    stage, contested, known = 0, False, -1.0
    while stage < 2 * len(PROFIT_SHARES):
        profit_share, charging = PROFIT_SHARES[stage >> 1], stage & 1 == 1
        if profit_share != known:
            enough[:], known = np.inf, profit_share
        waiting = _seat_all(seating, order, contested, winners)
        left, count = _weigh_buyers(ladder, seating, order, profit_share, charging, winners, offers)
        hit = _lower_lots(rungs, seating, offers, count, profit_share)
        if hit:
            _withdraw(seating, order, pay, hit, winners)
            left = True
        contested = waiting and not left
        if not left and not waiting:
            if _balances(seating, order, pay, winners):
                return seating.channel, buy_lots(seating, pay)
            stage += 1
    cover_lots(seating, order, pay, winners)
    return seating.channel, buy_lots(seating, pay)


@step
def _seat_all(seating: Seating, order: Indices, contested: bool, winners: Winners) -> bool:
    """Returns whether anybody is left waiting. If `contested`, prices rise around each until one leaves."""
    waiting = False
    for place in range(len(order)):
        buyer = word(order[place])
        while winners.status[buyer] == Status.WON and seating.channel[buyer] < 0 and not seat(seating, buyer):
            if not contested:
                waiting = True
                break
            lose(seating, outbid(seating, buyer, winners), Status.OUTBID, winners)
    return waiting


@step
def _weigh_buyers(
    ladder: Ladder,
    seating: Seating,
    order: Indices,
    profit_share: float,
    charging: bool,
    winners: Winners,
    offers: _Offers,
) -> tuple[bool, int]:
    """Find each seated buyer's price, and if `charging` ask it of the buyer.

    Returns whether anybody left, and in how many lots the rest have a stake.
    """
    left, count = False, word(0)
    for place in range(len(order)):
        buyer = word(order[place])
        if seating.channel[buyer] < 0:
            continue
        cost, fallback = _choose_again(seating, buyer)
        weight = winners.weights[buyer]
        price, gain = buyer_price(ladder, winners.payments[buyer] * weight, cost, profit_share)
        if charging:
            winners.payments[buyer] = max(winners.payments[buyer], price / weight)
        if winners.payments[buyer] > winners.bids[buyer]:
            lose(seating, buyer, Status.PRICED_OUT, winners)
            left = True
        elif gain > 0:
            stake = _PUSH * min(gain, max(fallback - cost, 0.0) + _FALLBACK * gain)
            for entry in lots_on(seating, buyer, word(seating.channel[buyer])):
                lot = np.uint32(seating.lots[entry])
                offers.wanted[count] = lot
                count += offers.stakes[lot] == 0
                offers.stakes[lot] += stake
    return left, count


@step
def _choose_again(seating: Seating, buyer: int) -> tuple[float, float]:
    """Move a buyer to a free channel that now looks cheaper, unless it holds the one that it is on.

    Returns what the lots that it alone needs cost, and what they would on its next best channel.
    """
    own, cost = word(seating.channel[buyer]), 0.0
    for entry in lots_on(seating, buyer, own):
        lot = np.uint32(seating.lots[entry])
        cost += seating.costs[lot] * (seating.users[lot] == 1)
    other, fallback = cheapest_channel(seating, buyer, free_channels(seating, buyer) & ~(1 << own))
    if fallback < _WORTH_MOVING * cost and held_channel(seating, buyer) != 1 << own:
        move(seating, buyer, other)
        return fallback, cost
    return cost, fallback


@step
def _lower_lots(rungs: LotLadder, seating: Seating, offers: _Offers, count: int, profit_share: float) -> int:
    """Returns the channels of which a lot refused."""
    refused = word(0)
    for place in range(count):
        lot = word(offers.wanted[place])
        stake, offers.stakes[lot] = offers.stakes[lot], 0.0
        if stake == offers.enough[lot]:
            continue
        offer, asked = lot_offer(rungs, seating.in_use[lot], lot, offers.pay[lot], stake, profit_share)
        offers.enough[lot] = stake if offer == offers.pay[lot] else np.inf
        offers.pay[lot], seating.costs[lot] = offer, asked / offers.weights[lot]
        if offers.asks[lot] > offer:
            offers.pay[lot], refused = np.inf, refused | 1 << word(offers.channel[lot])
    return refused


@step
def _withdraw(seating: Seating, order: Indices, pay: Floats, hit: int, winners: Winners) -> None:
    """Take from each buyer the channels, among those `hit`, on which one of its lots has left."""
    for place in range(len(order)):
        buyer = word(order[place])
        if winners.status[buyer] == Status.WON:
            seating.usable[buyer] = usable = _still_usable(seating, buyer, pay, hit)
            if not usable:
                lose(seating, buyer, Status.NO_SUPPLY, winners)
            elif seating.channel[buyer] >= 0 and not usable >> word(seating.channel[buyer]) & 1:
                move(seating, buyer, word(NO_CHANNEL))


@step
def _still_usable(seating: Seating, buyer: int, pay: Floats, hit: int) -> int:
    usable = seating.usable[buyer]
    hit &= usable
    while hit:
        channel = word(trailing_zeros(hit))
        for entry in lots_on(seating, buyer, channel):
            lot = np.uint32(seating.lots[entry])
            usable &= ~(word(pay[lot] == np.inf) << channel)
        hit &= hit - 1
    return usable


@step
def _balances(seating: Seating, order: Indices, pay: Floats, winners: Winners) -> bool:
    surplus = 0.0
    for place in range(len(order)):
        buyer = word(order[place])
        if seating.channel[buyer] >= 0:
            surplus += winners.payments[buyer] * _SAFE - share(seating, buyer, pay)
    return surplus >= 0
