"""What a round leaves behind: pending leases, counts, waits, rows and its line in the log."""

import struct

import numpy as np
from numpy.typing import NDArray

from market.auction.graph import Flags, Floats, Indices
from market.auction.round import Outcome, Status
from market.kernels import kernel
from market.simulation.market import Market
from market.simulation.state import Records
from market.simulation.trading.waits import follow_waits

TRIGGERS = ("periodic", "start", "demand", "network", "max_gap")
ROUND_ROW = np.dtype(
    [(name, "i8") for name in ("round", "time", "trigger", "bidders", "sellers", "channels", "winners")]
    + [("merge_drops", "i8"), ("revenue", "f8"), ("seller_payments", "f8"), ("efficiency", "f8")]
    + [("handoffs", "i8")]
)
_pack = struct.Struct("=8q3dq").pack  # Rows of bytes become columns at once, and spare the garbage collector.


def record_outcome(market: Market, now: int, trigger: str, outcome: Outcome) -> None:
    state, round, journal, output = market.state, market.round, market.journal, market.world.scenario.output
    figures, journal.ended_waits = _book(
        state.sites, state.providers, state.hour, market.policy.terms, round.bids, round.asks, round.offering,
        outcome.status, outcome.channel, outcome.payments, outcome.sold, outcome.seller_payments,
        state.waits, now, journal.room_for_waits(), journal.ended_waits,
    )  # fmt: skip
    state.pending = [state.rounds, now, trigger, *figures]
    if output.detail == "bids":
        sites, sellers = np.flatnonzero(round.bidding), np.flatnonzero(round.offering)
        of_sites = (round.bids, round.buyer_weights, outcome.status, outcome.channel, outcome.payments)
        of_sellers = (round.asks, round.seller_weights, outcome.sold, outcome.seller_payments)
        journal.add_block("bids", state.rounds, sites, *(column[sites] for column in of_sites))
        journal.add_block("asks", state.rounds, sellers, *(column[sellers] for column in of_sellers))
    if output.bound_every and state.rounds % output.bound_every == 0:
        from market.auction.yardsticks.bound import efficiency_bound

        journal.rows["bounds"].append((state.rounds, now, figures[-1], efficiency_bound(round)))


@kernel
def _book(
    sites: Records,
    providers: Records,
    hour: Records,
    packed: Records,
    bids: Floats,
    asks: Floats,
    offering: Flags,
    status: NDArray[np.int8],
    channel: Indices,
    payments: Floats,
    sold: Flags,
    seller_payments: Floats,
    waits: Records,
    now: int,
    ended: Records,
    ended_before: int,
) -> tuple[tuple[int, int, int, int, int, float, float, float], int]:
    """Make the outcome pending and count it. Returns its figures for ROUND_ROW, and the waits now ended."""
    terms = packed[0]
    counts, bid = np.zeros(Status.NO_TRADE.value + 1, np.int64), np.zeros(len(providers), np.bool_)
    revenue = pay = efficiency = 0.0
    for i in range(len(sites)):
        sites[i].next_channel, sites[i].next_rate = channel[i], payments[i]
        if status[i] != Status.NO_BID.value:
            counts[status[i]] += 1
            bid[sites[i].provider] = True
            revenue += payments[i]
            efficiency += bids[i] * (status[i] == Status.WON.value)
    for number in range(len(providers)):
        providers[number].rounds_bid += bid[number]
    for number in range(len(asks)):
        seller = providers[number]
        seller.next_sold, seller.next_rate = sold[number], seller_payments[number]
        seller.rounds_offered += offering[number]
        seller.rounds_sold += sold[number]
        pay += seller_payments[number]
        efficiency -= asks[number] if sold[number] else 0.0
    bidders, sellers, winners, books = counts.sum(), offering.sum(), counts[Status.WON.value], hour[0]
    books.rounds += 1
    books.trading_rounds += winners > 0
    books.bids += bidders
    books.wins += winners
    books.outbid += counts[Status.OUTBID.value]
    books.priced_out += counts[Status.PRICED_OUT.value]
    books.merge_drops += counts[Status.DROPPED.value]
    books.no_trade += counts[Status.NO_TRADE.value]
    books.auction_cost += terms.fixed_cost + terms.participant_cost * (bidders + sellers)
    figures = bidders, sellers, sold.sum(), winners, counts[Status.DROPPED.value], revenue, pay, efficiency
    return figures, follow_waits(waits, status, now, ended, ended_before)


def close_round(market: Market, now: int, handoffs: int) -> None:
    row, market.state.pending = market.state.pending, []
    number, time, trigger, _, _, channels, winners, _, revenue, _, _ = row
    market.journal.rows["rounds"].append(_pack(number, time, TRIGGERS.index(trigger), *row[3:], handoffs))
    market.journal.log.info(
        "round",
        time=now,
        round=number,
        trigger=trigger,
        channels=channels,
        winners=winners,
        revenue=revenue,
        handoffs=handoffs,
    )
