"""What a round leaves behind: its counts, waits, rows and its line in the log."""

import struct

import numpy as np
from numpy.typing import NDArray

from market.auction.graph import Flags, Floats, Indices
from market.auction.matching import count_channels
from market.auction.round import Outcome, Status
from market.kernels import kernel, step, word
from market.simulation.market import Market
from market.simulation.state import Records, RoundResult
from market.simulation.trading.waits import follow_wait

TRIGGERS = ("periodic", "start", "demand", "network", "max_gap", "incumbent", "term")
ROUND_ROW = np.dtype(
    [(name, "i8") for name in ("round", "time", "trigger", "bidders", "sellers", "channels", "winners")]
    + [("merge_drops", "i8"), ("revenue", "f8"), ("seller_payments", "f8"), ("efficiency", "f8")]
    + [(name, "i8") for name in ("leases", "lots", "handoffs")]
)
_pack = struct.Struct(
    "=8q3d3q"
).pack  # Rows of bytes become columns at once, and spare the garbage collector.


_STATUSES = len(Status)


def record_outcome(market: Market, now: int, trigger: str, outcome: Outcome) -> None:
    state, round, journal, output = market.state, market.round, market.journal, market.world.scenario.output
    lots, sellers = market.world.supply.lots, -1
    if round.lots is not None:
        sellers = _count_sellers_and_blockers(
            state.sites, lots, round.lots.indptr, round.lots.indices, outcome.status,
            round.asks, round.offering, round.seller_weights, market.auction.lot_prices(), state.sales,
            len(state.scores),
        )  # fmt: skip
    figures, journal.ended_waits = _book(
        state.sites, state.providers, lots, state.hour, market.policy.terms,
        round.bids, round.asks, round.offering, state.sales, sellers,
        outcome.status, outcome.payments, outcome.sold, outcome.seller_payments,
        state.waits, now, journal.room_for_waits(), journal.ended_waits,
    )  # fmt: skip
    state.pending = result = RoundResult(state.rounds, now, trigger, *figures)
    if output.detail == "bids":
        bidders, offers = (
            np.flatnonzero(round.bidding),
            np.flatnonzero(round.offering & ~state.sales["prepaid"]),
        )
        of_sites = (round.bids, round.buyer_weights, outcome.status, outcome.channel, outcome.payments)
        of_sellers = (round.asks, round.seller_weights, outcome.sold, outcome.seller_payments)
        journal.add_block("bids", state.rounds, bidders, *(column[bidders] for column in of_sites))
        journal.add_block("asks", state.rounds, offers, *(column[offers] for column in of_sellers))
    if output.bound_every and state.rounds % output.bound_every == 0:
        from market.auction.yardsticks.bound import efficiency_bound

        journal.rows["bounds"].append((state.rounds, now, result.efficiency, efficiency_bound(round)))


@kernel
def _count_sellers_and_blockers(
    sites: Records,
    lots: Records,
    indptr: Indices,
    indices: Indices,
    status: NDArray[np.int8],
    asks: Floats,
    offering: Flags,
    weights: Floats,
    prices: Floats,
    sales: Records,
    participants: int,
) -> int:
    """Count the keepers that offer where a site bids, and note which of them stand in a site's way.

    Those are the sites whose lots were not to be had, on the channel that lacked fewest. They share the wait.
    """
    slots, called = len(status) // len(sites), np.zeros(participants, np.bool_)
    for site in sites:
        site.next_blocking = 0.0
    for i in range(len(sites)):
        outcome = _outcome_of_site(status, i, slots)
        if outcome == Status.NO_BID.value:
            continue
        start, end = indptr[i * slots], indptr[i * slots + 1]
        nearest, fewest, lacking = -1, len(lots) + 1, 0
        for place in range(start, end):
            lot = indices[place]
            called[lots[lot].keeper] |= offering[lot] and not sales[lot].prepaid
            lacking += not offering[lot] or asks[lot] / weights[lot] > prices[lot]
            if place + 1 == end or lots[indices[place + 1]].channel != lots[lot].channel:
                if 0 < lacking < fewest:
                    nearest, fewest = lots[lot].channel, lacking
                lacking = 0
        if outcome == Status.NO_SUPPLY.value and not sites[i].term_leases:
            for place in range(start, end):
                lot = indices[place]
                at_a_site = lots[lot].channel == nearest and lots[lot].keeper < len(sites)
                if at_a_site and (not offering[lot] or asks[lot] / weights[lot] > prices[lot]):
                    sites[lots[lot].keeper].next_blocking += 1 / fewest
    count = 0
    for flag in called:
        count += flag  # type: ignore[assignment]
    return count


@step
def _outcome_of_site(status: NDArray[np.int8], site: int, slots: int) -> int:
    """It has won if any of its bids has. Otherwise its first bid speaks for it."""
    outcome = word(status[site * slots])
    for bidder in range(site * slots + 1, (site + 1) * slots):
        if outcome == Status.NO_BID.value or status[bidder] == Status.WON.value:
            outcome = word(status[bidder])
    return outcome


@kernel
def _book(
    sites: Records,
    providers: Records,
    lots: Records,
    hour: Records,
    packed: Records,
    bids: Floats,
    asks: Floats,
    offering: Flags,
    sales: Records,
    sellers: int,
    status: NDArray[np.int8],
    payments: Floats,
    sold: Flags,
    seller_payments: Floats,
    waits: Records,
    now: int,
    ended: Records,
    ended_count: int,
) -> tuple[tuple[int, int, int, int, int, float, float, float, int, int], int]:
    """Count the outcome. Returns its figures for a RoundResult, and the waits now ended.

    `sellers` is the number of keepers called on, or -1 for all the owners that offer.
    """
    terms = packed[0]
    counts, bid = np.zeros(_STATUSES, np.int64), np.zeros(len(providers), np.bool_)
    revenue = pay = efficiency = 0.0
    won = lots_sold = 0
    for bidder in range(len(bids)):
        if status[bidder] == Status.WON.value:
            revenue += payments[bidder]
            efficiency += bids[bidder]
            won += 1
    for i in range(len(sites)):
        outcome = _outcome_of_site(status, i, terms.slots)
        if outcome != Status.NO_BID.value:
            counts[outcome] += 1
            bid[sites[i].provider] = True
            waits[i].outcomes[outcome] += 1
            if sites[i].term_leases:  # It wanted more, but is not left waiting.
                continue
        ended_count = follow_wait(waits[i], i, outcome, now, ended, ended_count)
    offered, selling, channels = word(0), word(0), word(0)
    for number in range(len(lots)):
        lot = lots[number]
        offered |= word(offering[number] and not sales[number].prepaid) << lot.owner
        if sold[number]:
            selling |= word(1) << lot.owner
            channels |= word(1) << lot.channel
            lots_sold += 1
            pay += seller_payments[number]
            efficiency -= asks[number]
    for number in range(len(providers)):
        providers[number].rounds_bid += bid[number]
        if providers[number].channels:
            providers[number].rounds_offered += offered >> number & 1
            providers[number].rounds_sold += selling >> number & 1
    sellers = count_channels(offered) if sellers < 0 else sellers
    bidders, winners, drops, books = (
        counts.sum(),
        counts[Status.WON.value],
        counts[Status.DROPPED.value],
        hour[0],
    )
    books.rounds += 1
    books.trading_rounds += winners > 0
    books.bids += bidders
    books.wins += winners
    books.outbid += counts[Status.OUTBID.value]
    books.priced_out += counts[Status.PRICED_OUT.value]
    books.merge_drops += drops
    books.no_trade += counts[Status.NO_TRADE.value]
    books.no_supply += counts[Status.NO_SUPPLY.value]
    books.auction_cost += terms.fixed_cost + terms.participant_cost * (bidders + sellers)
    traded = count_channels(channels)
    figures = bidders, sellers, traded, winners, drops, revenue, pay, efficiency, won, lots_sold
    return figures, ended_count


def close_round(market: Market, now: int, handoffs: int) -> None:
    state, result = market.state, market.state.pending
    assert result is not None
    state.pending, state.last_result = None, result
    number, time, trigger, *figures = result
    market.journal.rows["rounds"].append(_pack(number, time, TRIGGERS.index(trigger), *figures, handoffs))
    market.journal.log.info(
        "round",
        time=now,
        round=number,
        trigger=trigger,
        channels=result.channels,
        winners=result.winners,
        revenue=result.revenue,
        handoffs=handoffs,
    )
