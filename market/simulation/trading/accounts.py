"""Welfare, integrated over the load that really came, against the same load with no market."""

from typing import Any

import numpy as np

from market.auction.graph import Floats, Indices
from market.kernels import allocating_step, kernel, step, trailing_zeros, word
from market.scenario.units import HOUR
from market.simulation.state import Records
from market.simulation.terms import Terms
from market.simulation.trading.capacity import capacity, given_up, sold_channels, traded
from market.simulation.trading.worth import carried, in_band, steps_of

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
    sales: Records,
    owner: Indices,
    trades: Records,
    loads: Floats,
    start: int,
    end: int,
    hour: Records,
    packed: Records,
) -> None:
    """Make up the accounts from `start` to `end`, within one day, during which no capacity changed."""
    terms = packed[0]
    books, hours = hour[0], (end - start) / HOUR
    first, spans = steps_of(start, end, terms.step)
    demand = unserved = 0.0
    for i in range(len(sites)):
        site = sites[i]
        if not site.up:
            continue
        alone, change = capacity(site), traded(site, terms.channel)
        for k in range(len(spans)):
            demand += loads[first + k, i] * spans[k]
            unserved += in_band(loads[first + k, i], alone, np.inf) * spans[k]
        if change > 0:
            gained = site.value * carried(loads, i, first, spans, alone, change)
            site.traffic_gained += gained
            books.traffic_gained += gained
        elif change < 0:
            forgone = site.value * carried(loads, i, first, spans, alone + change, -change)
            site.traffic_forgone += forgone
            books.traffic_forgone += forgone
        if site.leased:
            _settle_leases(site, leases, i * terms.slots, owner, trades, hours, books)
            if site.harmed:
                settle_harm(site, i, loads, end, books, terms)
            if site.lost_to_sharing:
                lost = terms.channel * site.lost_to_sharing
                books.interference_loss += site.value * carried(
                    loads, i, first, spans, alone + change - lost, lost
                )
        if site.leased or (site.is_keeper and sold_channels(site)):
            site.unscored_hours += hours
        if site.blocking:
            site.blocked_hours += site.blocking * hours
    books.demand += demand
    books.unserved += unserved
    _settle_sales(sites, providers, lots, sales, hours, books)


@step
def _settle_leases(
    site: Any, leases: Records, first: int, owner: Indices, trades: Records, hours: float, books: Any
) -> None:
    for row in range(first, first + site.leased):
        paid = leases[row].rate * hours
        site.paid += paid
        books.revenue += paid
        site.lease_hours += hours
        books.lease_hours += hours
        if len(trades):
            trade = trades[owner[leases[row].channel], site.provider]
            trade.lease_hours += hours
            trade.paid += paid
    books.over_limit_hours += site.over_limit * hours


@step
def _settle_sales(
    sites: Records, providers: Records, lots: Records, sales: Records, hours: float, books: Any
) -> None:
    owners, channels = word(0), word(0)
    for number in range(len(lots)):
        if sales[number].sold:
            lot = lots[number]
            owners |= word(1) << lot.owner
            channels |= word(1) << lot.channel
            received, cost = sales[number].rate * hours, lot.holding_rate * hours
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
        provider.unscored_hours += hours if provider.lots_sold else 0.0
        owners &= owners - 1
    while channels:
        books.channel_hours += hours
        channels &= channels - 1


@kernel
def count_fault(
    sites: Records,
    faults_on: Indices,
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
        i = victim // terms.slots
        if sites[i].harmed:
            settle_harm(sites[i], i, loads, now, hour[0], terms)
        sites[i].harmed_since = now
        sites[i].harmed += min(faults_on[victim] + change, 1) - min(faults_on[victim], 1)
        faults_on[victim] += change


@allocating_step
def settle_harm(site: Any, i: int, loads: Floats, now: int, books: Any, terms: Terms) -> None:
    """A victim goes without what physics says, or else a fixed part of each channel that a fault reaches."""
    first, spans = steps_of(site.harmed_since, now, terms.step)
    lost = terms.channel * site.lost_to_faults or terms.severity * terms.channel * site.harmed
    top = capacity(site) - given_up(site) + terms.channel * (site.leased - site.lost_to_sharing)
    loss = site.value * carried(loads, i, first, spans, top - lost, lost)
    site.fault_loss += loss
    books.fault_loss += loss
    site.harmed_since = now
