"""Welfare, integrated over the load that really came, against the same load with no market."""

from typing import Any

import numpy as np

from market.auction.graph import Floats, Indices
from market.kernels import allocating_step, kernel, step, trailing_zeros, word
from market.scenario.units import HOUR
from market.simulation.state import REAL, TWIN, Records
from market.simulation.terms import Terms
from market.simulation.trading.capacity import capacity, given_up, sold_channels, traded
from market.simulation.trading.roaming import HOSTED, SENT
from market.simulation.trading.worth import carried, steps_of

COSTS = ("traffic_forgone", "fault_loss", "holding_cost", "handoff_cost", "auction_cost")
TOTAL_COST = ("lost_value", "build_cost", "holding_cost", "handoff_cost", "auction_cost")
SITE_ACCOUNTS = ("traffic_gained", "traffic_forgone", "fault_loss", "handoff_cost", "paid")


def welfare(books: Any) -> Any:
    """Of one record of the books, or of a table of them. Payments are transfers, and do not count."""
    return books["traffic_gained"] - sum(books[cost] for cost in COSTS) + books["build_saved"]


def total_cost(books: Any) -> Any:
    """Welfare is what this would be with no rounds, less what it is. Only this compares two worlds."""
    return sum(books[cost] for cost in TOTAL_COST)


def site_gains(sites: Records) -> Floats:
    return _before_sales(sites) + sites["received"] - sites["holding_cost"]


def provider_gains(sites: Records, providers: Records) -> Floats:
    of_sites = np.bincount(sites["provider"], _before_sales(sites), minlength=len(providers))
    return of_sites + providers["received"] - providers["holding_cost"]


def provider_costs(sites: Records, providers: Records) -> Floats:
    """Each one's part of the total cost, with what it pays others and less what they pay it."""
    each = sites["lost"] * sites["value"] + sum(
        sites[cost] for cost in ("build_cost", "handoff_cost", "paid", "roaming_fees")
    )
    of_sites = np.bincount(sites["provider"], each, minlength=len(providers))
    return of_sites + providers["holding_cost"] - providers["received"]


def _before_sales(sites: Records) -> Floats:
    gained, *costs = (sites[name] for name in SITE_ACCOUNTS)
    return gained - sum(costs) + sites["build_saved"] + sites["roaming_saved"]


@kernel
def settle(
    sites: Records,
    twin: Records,
    providers: Records,
    leases: Records,
    lots: Records,
    sales: Records,
    owner: Indices,
    trades: Records,
    loads: Floats,
    roamed: Floats | None,
    start: int,
    end: int,
    hour: Records,
    packed: Records,
) -> None:
    """Make up the accounts from `start` to `end`, within one day, during which no capacity changed."""
    terms = packed[0]
    books, hours = hour[0], (end - start) / HOUR
    first, spans = steps_of(start, end, terms.step)
    demand = unserved = lost = lost_value = short_hours = 0.0
    for i in range(len(sites)):
        site = sites[i]
        if site.build_rate or twin[i].build_rate:
            _settle_building(site, twin[i], hours, books)
        if not site.up:
            continue
        alone = capacity(twin[i])
        change = capacity(site) - alone + traded(site, terms.channel)
        net, lowest = alone + change, min(alone, alone + change)
        offered = site_lost = short = 0.0
        for k in range(len(spans)):
            load, span = loads[first + k, i], spans[k]
            would_lose, loses = max(load - alone, 0.0), max(load - net, 0.0)
            if roamed is not None:
                would_lose = max(would_lose - roamed[TWIN, SENT, k, i], 0.0)
                loses = max(loses - roamed[REAL, SENT, k, i], 0.0)
                _gain(site, site.value * (would_lose - loses) * span, books)
            demand, unserved, lost = demand + load * span, unserved + would_lose * span, lost + loses * span
            offered, site_lost, short = (
                offered + load * span,
                site_lost + loses * span,
                short + span * (load > net),
            )
        site.demand += offered
        site.lost += site_lost
        site.short_hours += short
        lost_value, short_hours = lost_value + site.value * site_lost, short_hours + short
        if roamed is not None:
            _settle_roaming(site, i, roamed, spans, books, terms)
        elif change:
            carries = site.value * carried(loads, i, first, spans, lowest, abs(change))
            _gain(site, carries if change > 0 else -carries, books)
        if site.leased:
            _settle_leases(site, leases, i * terms.slots, owner, trades, hours, books)
            if site.harmed:
                settle_harm(site, i, loads, end, books, terms)
            if site.lost_to_sharing:
                width = terms.channel * site.lost_to_sharing
                books.interference_loss += site.value * carried(loads, i, first, spans, net - width, width)
        if site.leased or (site.is_keeper and sold_channels(site)):
            site.unscored_hours += hours
        if site.blocking:
            site.blocked_hours += site.blocking * hours
    books.demand += demand
    books.unserved += unserved
    books.lost += lost
    books.lost_value += lost_value
    books.short_hours += short_hours
    _settle_sales(sites, providers, lots, sales, hours, books)


@step
def _gain(site: Any, worth: float, books: Any) -> None:
    """Traffic that the site carries and its twin does not, or if negative the other way round."""
    if worth > 0:
        site.traffic_gained += worth
        books.traffic_gained += worth
    else:
        site.traffic_forgone -= worth
        books.traffic_forgone -= worth


@step
def _settle_building(site: Any, twin: Any, hours: float, books: Any) -> None:
    cost, saved = site.build_rate * hours, (twin.build_rate - site.build_rate) * hours
    site.build_cost += cost
    books.build_cost += cost
    site.build_saved += saved
    books.build_saved += saved


@step
def _settle_roaming(site: Any, i: int, roamed: Floats, spans: Floats, books: Any, terms: Terms) -> None:
    for k in range(len(spans)):
        price = terms.roaming_price * spans[k]
        fee = (roamed[REAL, SENT, k, i] - roamed[REAL, HOSTED, k, i]) * price
        site.roaming_fees += fee
        site.roaming_saved += (roamed[TWIN, SENT, k, i] - roamed[TWIN, HOSTED, k, i]) * price - fee
        books.roamed += roamed[REAL, SENT, k, i] * spans[k]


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
    width = terms.channel * site.lost_to_faults or terms.severity * terms.channel * site.harmed
    top = capacity(site) - given_up(site) + terms.channel * (site.leased - site.lost_to_sharing)
    lost, short = carried(loads, i, first, spans, top - width, width), 0.0
    net = capacity(site) + traded(site, terms.channel)  # Above that it was short already.
    for k in range(len(spans) if width else 0):
        short += spans[k] * (top - width < loads[first + k, i] <= net)
    site.lost, books.lost = site.lost + lost, books.lost + lost
    site.short_hours, books.short_hours = site.short_hours + short, books.short_hours + short
    books.lost_value += site.value * lost
    site.fault_loss += site.value * lost
    books.fault_loss += site.value * lost
    site.harmed_since = now
