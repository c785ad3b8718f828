"""Moving sites between channels, and what that costs."""

from typing import Any

from market.auction.graph import Floats, Indices
from market.auction.round import NO_CHANNEL
from market.kernels import bare_kernel, step
from market.simulation.state import Records
from market.simulation.terms import Terms


@step
def handoff_cost(site: Any, load: float, terms: Terms) -> float:
    """The users who move are the leased channel's share of the load, up to what it carries."""
    moved = min(load * terms.channel / (site.capacity + terms.channel), terms.channel)
    return terms.retune_cost + moved * (terms.cost_per_load + site.value * terms.interruption_hours)


@bare_kernel
def take_effect(
    sites: Records, providers: Records, channel: Indices, load: Floats, hour: Records, packed: Records
) -> int:
    """Replace the leases with the pending ones, and count the handoffs."""
    terms = packed[0]
    books, handoffs = hour[0], 0
    for i in range(len(sites)):
        site = sites[i]
        site.rate = site.next_rate
        if site.next_channel != channel[i]:
            _hand_off(site, channel[i], site.next_channel, load[i], books, terms)
            channel[i] = site.next_channel
            handoffs += 1
    for provider in providers:
        provider.sold, provider.rate = provider.next_sold, provider.next_rate
    return handoffs


@bare_kernel
def evict(
    sites: Records, channel: Indices, seller: int, load: Floats, hour: Records, packed: Records
) -> None:
    """End the leases, present and pending, on a channel that has been withdrawn."""
    terms = packed[0]
    for i in range(len(sites)):
        site = sites[i]
        if site.next_channel == seller:
            site.next_channel, site.next_rate = NO_CHANNEL, 0.0
        if channel[i] == seller:
            _hand_off(site, seller, NO_CHANNEL, load[i], hour[0], terms)
            channel[i], site.rate = NO_CHANNEL, 0.0


@step
def _hand_off(site: Any, old: int, new: int, load: float, books: Any, terms: Terms) -> None:
    cost = handoff_cost(site, load, terms)
    site.handoff_cost += cost
    site.handoffs += 1
    books.handoff_cost += cost
    if old == NO_CHANNEL:
        books.handoffs_gained += 1
    elif new == NO_CHANNEL:
        books.handoffs_lost += 1
    else:
        books.handoffs_changed += 1
