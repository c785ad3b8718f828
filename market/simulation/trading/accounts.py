"""Welfare, integrated over the load that really came, against the same load with no market."""

from typing import Any

import numpy as np

from market.auction.graph import Floats, Indices
from market.auction.round import NO_CHANNEL
from market.kernels import allocating_step, kernel, step
from market.scenario.units import DAY, HOUR
from market.simulation.state import Records
from market.simulation.terms import Terms

COSTS = ("traffic_forgone", "fault_loss", "holding_cost", "handoff_cost", "auction_cost")


def welfare(books: Any) -> Any:
    """Of one record of the books, or of a table of them. Payments are transfers, and do not count."""
    return books["traffic_gained"] - sum(books[cost] for cost in COSTS)


@kernel
def settle(
    sites: Records,
    providers: Records,
    channel: Indices,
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
        if channel[i] != NO_CHANNEL:
            gained = site.value * _carried(loads, i, first, spans, site.capacity, terms.channel)
            site.traffic_gained += gained
            books.traffic_gained += gained
            site.paid += site.rate * hours
            books.revenue += site.rate * hours
            site.lease_hours += hours
            site.unscored_hours += hours
            books.lease_hours += hours
            if site.faults:
                _settle_harm(site, i, loads, end, books, terms)
        elif providers[site.provider].sold:
            forgone = site.value * _carried(loads, i, first, spans, site.capacity - site.lends, site.lends)
            site.traffic_forgone += forgone
            books.traffic_forgone += forgone
    books.demand += demand
    books.unserved += unserved
    for provider in providers:
        if provider.sold:
            provider.received += provider.rate * hours
            books.seller_payments += provider.rate * hours
            provider.holding_cost += provider.holding_rate * hours
            books.holding_cost += provider.holding_rate * hours
            provider.sold_hours += hours
            provider.unscored_hours += hours
            books.channel_hours += hours


@kernel
def count_fault(
    sites: Records, victims: Indices, change: int, loads: Floats, now: int, hour: Records, packed: Records
) -> None:
    """A fault reaches (+1) or leaves (-1) its victims. Only they are settled, so a fault's cost in time does
    not grow with the network."""
    terms = packed[0]
    for i in victims:
        if sites[i].faults:
            _settle_harm(sites[i], i, loads, now, hour[0], terms)
        sites[i].harmed_since = now
        sites[i].faults += change


@allocating_step
def _settle_harm(site: Any, i: int, loads: Floats, now: int, books: Any, terms: Terms) -> None:
    """A victim goes without the top of its leased channel, however many faults reach it."""
    first, spans = _steps(site.harmed_since, now, terms.step)
    lost = terms.severity * terms.channel
    loss = site.value * _carried(loads, i, first, spans, site.capacity + terms.channel - lost, lost)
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
