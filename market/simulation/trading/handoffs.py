"""Moving sites onto and off channels, and what that costs."""

from typing import Any

from market.auction.graph import Flags, Floats, Indices
from market.auction.matching import count_channels
from market.auction.round import NO_CHANNEL
from market.kernels import bare_kernel, step, word
from market.simulation.state import Records
from market.simulation.terms import Terms


@step
def handoff_cost(site: Any, load: float, terms: Terms) -> float:
    """A buyer's. The users who move are the leased channel's share of the load, up to what it carries."""
    return _cost_of_moving(site, load * terms.channel / (site.capacity + terms.channel), terms)


@step
def vacating_cost(site: Any, load: float, terms: Terms) -> float:
    """A seller's, as it leaves one of its own channels or comes back to it."""
    return _cost_of_moving(site, load * terms.channel / max(site.capacity, terms.channel), terms)


@step
def _cost_of_moving(site: Any, load: float, terms: Terms) -> float:
    moved = min(load, terms.channel)
    return terms.retune_cost + moved * (terms.cost_per_load + site.value * terms.interruption_hours)


@bare_kernel
def take_effect(
    sites: Records,
    providers: Records,
    leases: Records,
    lots: Records,
    channel: Indices,
    load: Floats,
    hour: Records,
    packed: Records,
) -> int:
    """Replace the leases and sales with the pending ones, and count the handoffs."""
    terms = packed[0]
    books, handoffs = hour[0], 0
    for i in range(len(sites)):
        site, first = sites[i], i * terms.slots
        site.blocking = site.next_blocking
        old, new, place = word(0), word(0), first
        for lease in range(first, first + site.leased):
            old |= word(1) << channel[lease]
            channel[lease] = NO_CHANNEL
        for bidder in range(first, first + terms.slots):
            if leases[bidder].next_channel != NO_CHANNEL:
                channel[place], leases[place].rate = leases[bidder].next_channel, leases[bidder].next_rate
                new |= word(1) << channel[place]
                place += 1
        site.leased = place - first
        if old != new:  # Which of a site's bids won a channel makes no difference on the air.
            gained, lost = count_channels(new & ~old), count_channels(old & ~new)
            handoffs += _hand_off(site, gained, lost, load[i], books, terms)
    for lot in lots:
        lot.rate = lot.next_rate
        if lot.sold != lot.next_sold:
            handoffs += _change_hands(lot, sites, providers, load, books, terms)
    return handoffs


@bare_kernel
def evict(
    sites: Records,
    leases: Records,
    channel: Indices,
    withdrawn: int,
    where: Flags,
    load: Floats,
    hour: Records,
    packed: Records,
) -> None:
    """End some sites' leases, present and pending, on a channel that has been withdrawn."""
    terms = packed[0]
    for i in range(len(sites)):
        if not where[i]:
            continue
        site, first = sites[i], i * terms.slots
        for bidder in range(first, first + terms.slots):
            if leases[bidder].next_channel == withdrawn:
                leases[bidder].next_channel, leases[bidder].next_rate = NO_CHANNEL, 0.0
        last = first + site.leased - 1
        for lease in range(first, last + 1):
            if channel[lease] == withdrawn:
                channel[lease], leases[lease].rate = channel[last], leases[last].rate
                channel[last] = NO_CHANNEL
                site.leased -= 1
                _hand_off(site, 0, 1, load[i], hour[0], terms)
                hour[0].evictions += 1
                break


@bare_kernel
def give_back(
    sites: Records,
    providers: Records,
    lots: Records,
    which: Flags,
    load: Floats,
    hour: Records,
    packed: Records,
) -> None:
    """End the present sale of some lots."""
    for number in range(len(lots)):
        if which[number] and lots[number].sold:
            _change_hands(lots[number], sites, providers, load, hour[0], packed[0])


@step
def _hand_off(site: Any, gained: int, lost: int, load: float, books: Any, terms: Terms) -> int:
    """One channel gained and another lost make one handoff, a change."""
    handoffs, changed = max(gained, lost), min(gained, lost)
    _charge(site, handoffs, handoff_cost(site, load, terms), books)
    books.handoffs_gained += gained - changed
    books.handoffs_lost += lost - changed
    books.handoffs_changed += changed
    return handoffs


@step
def _change_hands(
    lot: Any, sites: Records, providers: Records, load: Floats, books: Any, terms: Terms
) -> int:
    """Sell a lot, or give it back. Only a site in service has users to move."""
    lot.sold = not lot.sold
    change = 1 if lot.sold else -1
    if lot.keeper >= len(sites):
        providers[lot.owner].lent += change
        return 0
    site = sites[lot.keeper]
    if site.barred >> lot.channel & 1:  # It is off the channel either way.
        return 0
    site.lent += change
    if not site.up:
        return 0
    _charge(site, 1, vacating_cost(site, load[lot.keeper], terms), books)
    books.handoffs_vacating += 1
    return 1


@step
def _charge(site: Any, handoffs: int, cost: float, books: Any) -> None:
    site.handoffs += handoffs
    site.handoff_cost += handoffs * cost
    books.handoff_cost += handoffs * cost
