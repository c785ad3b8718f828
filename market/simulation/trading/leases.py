"""Granting, expiring and revoking: the only code that writes a lease or a sale.

A round grants leases and sales whose start lies ahead, and ends those that they replace at that same moment.
"""

from typing import Any

import numpy as np

from market.auction.graph import ConflictGraph, Flags, Floats, Indices
from market.auction.matching import count_channels
from market.auction.round import NO_CHANNEL, Outcome
from market.kernels import bare_kernel, step, word
from market.simulation.state import LEASE, OPEN_ENDED, SALE, Records, State
from market.simulation.terms import Terms
from market.simulation.trading.handoffs import hand_off, vacate
from market.simulation.world.supply import Supply


def no_leases(rows: int) -> Records:
    leases = np.zeros(rows, LEASE)
    leases["channel"] = NO_CHANNEL
    return leases


def no_sales(lots: int) -> Records:
    return np.zeros(lots, SALE)


def mark_commitments(state: State, supply: Supply, graph: ConflictGraph, prepaid: Flags) -> bool:
    """Mark what is leased and sold for the term, and so not to be had in a round in between.

    Call it while no result is pending. Returns whether there is any.
    """
    arrays = graph.indptr, graph.indices, supply.covers.indptr, supply.covers.indices
    return _mark_commitments(state.sites, state.leases, supply.lots, state.sales, *arrays, prepaid)


def unmark_commitments(state: State) -> None:
    for column in "term_leases", "term_sales", "term_closed":
        state.sites[column] = 0
    state.sales["prepaid"] = False


@bare_kernel
def _mark_commitments(
    sites: Records,
    leases: Records,
    lots: Records,
    sales: Records,
    first_rival: Indices,
    rivals: Indices,
    first_lot: Indices,
    covering: Indices,
    prepaid: Flags,
) -> bool:
    slots, found = len(leases) // len(sites), False
    for site in sites:
        site.term_leases = site.term_sales = site.term_closed = 0
    for number in range(len(lots)):
        sales[number].prepaid = prepaid[number] = False
    for row in range(len(leases)):
        if leases[row].channel == NO_CHANNEL or leases[row].end == OPEN_ENDED:
            continue
        found, i, bit = True, row // slots, word(1) << leases[row].channel
        sites[i].term_leases |= word(1) << row % slots
        sites[i].term_closed |= bit
        for edge in range(first_rival[i], first_rival[i + 1]):
            sites[rivals[edge]].term_closed |= bit
        for place in range(first_lot[row], first_lot[row + 1]):
            number = covering[place]
            if lots[number].channel == leases[row].channel and not prepaid[number]:
                sales[number].prepaid = prepaid[number] = True
                for keeper in _may_clear(lots[number], len(sites)):
                    sites[keeper].term_sales |= sites[keeper].cleared & bit
    return found


def grant(state: State, outcome: Outcome, start: int, end: int) -> None:
    """Make an outcome the leases and sales from `start` to `end`. All that are not marked end at `start`."""
    _grant(
        state.sites, state.leases, state.sales, state.pending_leases, state.pending_sales,
        outcome.channel, outcome.payments, outcome.sold, outcome.seller_payments, start, end,
    )  # fmt: skip


@bare_kernel
def _grant(
    sites: Records,
    leases: Records,
    sales: Records,
    pending_leases: Records,
    pending_sales: Records,
    channel: Indices,
    payments: Floats,
    sold: Flags,
    pay: Floats,
    start: int,
    end: int,
) -> None:
    slots = len(leases) // len(sites)
    for i in range(len(sites)):
        for place in range(sites[i].leased):
            if not sites[i].term_leases >> place & 1:
                leases[i * slots + place].end = start
    for row in range(len(leases)):
        if channel[row] != NO_CHANNEL:
            lease = pending_leases[row]
            lease.channel, lease.rate, lease.start, lease.end = channel[row], payments[row], start, end
    for lot in range(len(sales)):
        if sales[lot].sold and not sales[lot].prepaid:
            sales[lot].end = start
        if sold[lot]:
            sale = pending_sales[lot]
            sale.sold, sale.rate, sale.start, sale.end = True, pay[lot], start, end


def take_effect(state: State, supply: Supply, now: int, load: Floats, terms: Records) -> int:
    """Let what has reached its end expire, and what is pending begin. Returns the number of handoffs."""
    return _take_effect(
        state.sites, state.providers, supply.lots, state.leases, state.sales,
        state.pending_leases, state.pending_sales, now, load, state.hour, terms,
    )  # fmt: skip


def revoke_channel(state: State, channel: int, where: Flags, load: Floats, terms: Records) -> None:
    """End some sites' leases of a channel early, those in force and those pending."""
    _revoke_channel(state.sites, state.leases, state.pending_leases, channel, where, load, state.hour, terms)


def revoke_sales(
    state: State, supply: Supply, in_force: Flags, pending: Flags, load: Floats, terms: Records
) -> None:
    """End some lots' sales early. Their keepers go back onto the channel."""
    state.pending_sales["sold"][pending] = False
    _revoke_sales(state.sites, state.providers, supply.lots, state.sales, in_force, load, state.hour, terms)


def revoke_site(state: State, site: int) -> None:
    """A site that goes down moves no users, so its leases end without a handoff."""
    slots = len(state.leases) // len(state.sites)
    for leases in state.leases, state.pending_leases:
        leases["channel"][site * slots : (site + 1) * slots] = NO_CHANNEL
    state.sites["leased"][site] = 0


@bare_kernel
def clear_sold_lots(sites: Records, lots: Records, sales: Records) -> None:
    """For a stored state that has its sales, and not yet what they take from each site."""
    for number in range(len(lots)):
        if sales[number].sold:
            _clear_or_retake(lots[number], sites)


@bare_kernel
def _take_effect(
    sites: Records,
    providers: Records,
    lots: Records,
    leases: Records,
    sales: Records,
    pending_leases: Records,
    pending_sales: Records,
    now: int,
    load: Floats,
    hour: Records,
    packed: Records,
) -> int:
    terms = packed[0]
    books, handoffs = hour[0], 0
    for i in range(len(sites)):
        site, first = sites[i], i * terms.slots
        site.blocking = site.next_blocking
        old, new, free = word(0), word(0), first
        for row in range(first, first + site.leased):
            old |= word(1) << leases[row].channel
            if leases[row].end > now:
                new |= word(1) << leases[row].channel
                _move(leases[row], leases[free])
                free += 1
            else:
                leases[row].channel = NO_CHANNEL
        for row in range(first, first + terms.slots):
            if pending_leases[row].channel != NO_CHANNEL:
                new |= word(1) << pending_leases[row].channel
                _move(pending_leases[row], leases[free])
                free += 1
        site.leased = free - first
        if old != new:  # Which of a site's bids won a channel makes no difference on the air.
            gained, lost = count_channels(new & ~old), count_channels(old & ~new)
            handoffs += hand_off(site, gained, lost, load[i], books, terms)
    for number in range(len(lots)):
        sale, pending = sales[number], pending_sales[number]
        if not (sale.sold or pending.sold):
            continue
        if pending.sold:
            sale.rate, sale.start, sale.end, pending.sold = pending.rate, pending.start, pending.end, False
        if sale.sold != (sale.end > now):
            handoffs += _change_hands(lots[number], sale, sites, providers, load, books, terms)
    return handoffs


@step
def _move(lease: Any, row: Any) -> None:
    channel, lease.channel = lease.channel, NO_CHANNEL
    row.channel, row.rate, row.start, row.end = channel, lease.rate, lease.start, lease.end


@bare_kernel
def _revoke_channel(
    sites: Records,
    leases: Records,
    pending_leases: Records,
    channel: int,
    where: Flags,
    load: Floats,
    hour: Records,
    packed: Records,
) -> None:
    terms = packed[0]
    for i in range(len(sites)):
        if not where[i]:
            continue
        site, first = sites[i], i * terms.slots
        for row in range(first, first + terms.slots):
            if pending_leases[row].channel == channel:
                pending_leases[row].channel = NO_CHANNEL
        last = first + site.leased - 1
        for row in range(first, last + 1):
            if leases[row].channel == channel:
                _move(leases[last], leases[row])
                leases[last].channel = NO_CHANNEL
                site.leased -= 1
                hand_off(site, 0, 1, load[i], hour[0], terms)
                hour[0].evictions += 1
                break


@bare_kernel
def _revoke_sales(
    sites: Records,
    providers: Records,
    lots: Records,
    sales: Records,
    which: Flags,
    load: Floats,
    hour: Records,
    packed: Records,
) -> None:
    for number in range(len(lots)):
        if which[number] and sales[number].sold:
            _change_hands(lots[number], sales[number], sites, providers, load, hour[0], packed[0])


@step
def _change_hands(
    lot: Any, sale: Any, sites: Records, providers: Records, load: Floats, books: Any, terms: Terms
) -> int:
    """Sell a lot, or give it back. Returns the number of handoffs."""
    sale.sold = not sale.sold
    _clear_or_retake(lot, sites)
    if lot.keeper >= len(sites):
        providers[lot.owner].lots_sold += 1 if sale.sold else -1
        return 0
    site = sites[lot.keeper]
    if not site.up or site.barred >> lot.channel & 1:  # It is off the channel either way.
        return 0
    return vacate(site, load[lot.keeper], books, terms)


@step
def _clear_or_retake(lot: Any, sites: Records) -> None:
    for i in _may_clear(lot, len(sites)):
        sites[i].cleared ^= sites[i].own & word(1) << lot.channel if sites[i].lot_size else 0


@step
def _may_clear(lot: Any, sites: int) -> range:
    """A site's lot is that site's to clear, and a town-wide one that of every site whose channel it is."""
    keeper = word(lot.keeper)
    return range(keeper, keeper + 1) if keeper < sites else range(word(0), word(sites * lot.town_wide))
