"""Welfare, integrated over the load that really came, against the same load with no market."""

from typing import Any

import numpy as np

from market.auction.graph import Floats, Indices
from market.kernels import allocating_step, kernel, step, trailing_zeros, word
from market.scenario.units import DAY, HOUR
from market.simulation.state import Records
from market.simulation.terms import Terms

COSTS = ("traffic_forgone", "fault_loss", "holding_cost", "handoff_cost", "auction_cost")
SITE_ACCOUNTS = ("traffic_gained", "traffic_forgone", "fault_loss", "handoff_cost", "paid")


def welfare(books: Any) -> Any:
    """Of one record of the books, or of a table of them. Payments are transfers, and do not count."""
    return books["traffic_gained"] - sum(books[cost] for cost in COSTS)


def site_gains(sites: Records) -> Floats:
    return _before_sales(sites) + sites["received"] - sites["holding_cost"]


def provider_gains(sites: Records, providers: Records) -> Floats:
    of_sites = np.bincount(sites["provider"], _before_sales(sites), minlength=len(providers))
    return of_sites + providers["received"] - providers["holding_cost"]


def _before_sales(sites: Records) -> Floats:
    gained, *costs = (sites[name] for name in SITE_ACCOUNTS)
    return gained - sum(costs)


@kernel
def settle(
    sites: Records,
    providers: Records,
    leases: Records,
    lots: Records,
    channel: Indices,
    owner: Indices,
    trades: Records,
    loads: Floats,
    start: int,
    end: int,
    hour: Records,
    packed: Records,
) -> None:
    """Make up the accounts from `start` to `end`, within one day, during which no lease changed."""
    terms = packed[0]
    books, hours = hour[0], (end - start) / HOUR
    first, spans = _steps(start, end, terms.step)
    demand = unserved = 0.0
    for i in range(len(sites)):
        site = sites[i]
        if not site.up:
            continue
        for k in range(len(spans)):
            demand += loads[first + k, i] * spans[k]
            unserved += max(loads[first + k, i] - site.capacity, 0.0) * spans[k]
        lent = site.lent if terms.by_site else providers[site.provider].lent
        if site.barred and not terms.by_site:
            lent = _lent_and_not_barred(site, providers[site.provider], lots)
        if site.leased:
            gained = site.value * _carried(loads, i, first, spans, site.capacity, site.leased * terms.channel)
            site.traffic_gained += gained
            books.traffic_gained += gained
            site.unscored_hours += hours
            for lease in range(i * terms.slots, i * terms.slots + site.leased):
                paid = leases[lease].rate * hours
                site.paid += paid
                books.revenue += paid
                site.lease_hours += hours
                books.lease_hours += hours
                if len(trades):
                    trade = trades[owner[channel[lease]], site.provider]
                    trade.lease_hours += hours
                    trade.paid += paid
            if site.harmed:
                settle_harm(site, i, loads, end, books, terms)
            if site.crowded:
                lost, top = terms.channel * site.crowded, site.capacity + terms.channel * site.leased
                books.interference_loss += site.value * _carried(loads, i, first, spans, top - lost, lost)
            books.over_limit_hours += site.over_limit * hours
        elif lent:
            width = min(lent * site.lends, site.capacity)
            forgone = site.value * _carried(loads, i, first, spans, site.capacity - width, width)
            site.traffic_forgone += forgone
            books.traffic_forgone += forgone
            if terms.by_site:
                site.unscored_hours += hours
        if site.blocking:
            site.blocked_hours += site.blocking * hours
    books.demand += demand
    books.unserved += unserved
    _settle_sales(sites, providers, lots, hours, books)


@step
def _lent_and_not_barred(site: Any, provider: Any, lots: Records) -> int:
    """Of town-wide lots. A channel that an incumbent holds is lost to the site whether it is sold or not."""
    lent = 0
    for channel in range(provider.first_channel, provider.first_channel + provider.channels):
        lent += lots[channel].sold and not site.barred >> channel & 1
    return lent


@step
def _settle_sales(sites: Records, providers: Records, lots: Records, hours: float, books: Any) -> None:
    owners, channels = word(0), word(0)
    for lot in lots:
        if lot.sold:
            owners |= word(1) << lot.owner
            channels |= word(1) << lot.channel
            received, cost = lot.rate * hours, lot.holding_rate * hours
            providers[lot.owner].received += received
            providers[lot.owner].holding_cost += cost
            books.seller_payments += received
            books.holding_cost += cost
            if lot.keeper < len(sites):
                site = sites[lot.keeper]
                site.received += received
                site.holding_cost += cost
                site.sold_hours += hours
    while owners:
        provider = providers[trailing_zeros(owners)]
        provider.sold_hours += hours
        provider.unscored_hours += hours if provider.lent else 0.0
        owners &= owners - 1
    while channels:
        books.channel_hours += hours
        channels &= channels - 1


@kernel
def count_fault(
    sites: Records,
    leases: Records,
    victims: Indices,
    change: int,
    loads: Floats,
    now: int,
    hour: Records,
    packed: Records,
) -> None:
    """A fault reaches (+1) or leaves (-1) the leases of its victims. Only they are settled, so a fault's cost
    in time does not grow with the network."""
    terms = packed[0]
    for victim in victims:
        i, lease = victim // terms.slots, leases[victim]
        if sites[i].harmed:
            settle_harm(sites[i], i, loads, now, hour[0], terms)
        sites[i].harmed_since = now
        sites[i].harmed += min(lease.faults + change, 1) - min(lease.faults, 1)
        lease.faults += change


@allocating_step
def settle_harm(site: Any, i: int, loads: Floats, now: int, books: Any, terms: Terms) -> None:
    """A victim goes without what physics says, or else a fixed part of each channel that a fault reaches."""
    first, spans = _steps(site.harmed_since, now, terms.step)
    lost = terms.channel * site.spoilt if site.spoilt else terms.severity * terms.channel * site.harmed
    top = site.capacity + terms.channel * (site.leased - site.crowded)
    loss = site.value * _carried(loads, i, first, spans, top - lost, lost)
    site.fault_loss += loss
    books.fault_loss += loss
    site.harmed_since = now


@allocating_step
def _steps(start: int, end: int, length: int) -> tuple[int, Floats]:
    """The first of today's steps that a period touches, and the hours that it spends in each."""
    first = start // length
    spans = np.empty((end - 1) // length + 1 - first if end > start else 0)
    for k in range(len(spans)):
        spans[k] = (min(end, (first + k + 1) * length) - max(start, (first + k) * length)) / HOUR
    return first % (DAY // length), spans


@step
def _carried(loads: Floats, site: int, first: int, spans: Floats, floor: float, width: float) -> float:
    """The GB that a band of capacity above `floor` carries."""
    total = 0.0
    for k in range(len(spans)):
        total += min(max(loads[first + k, site] - floor, 0.0), width) * spans[k]
    return total
