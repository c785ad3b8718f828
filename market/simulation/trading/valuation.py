"""Truthful bids and asks: what the forecast says that a channel more, or one less, is worth to each site."""

from typing import NamedTuple

import numpy as np

from market.auction.graph import Flags, Floats, Indices
from market.auction.matching import count_channels
from market.kernels import allocating_step, kernel, step
from market.scenario.units import HOUR
from market.simulation.demand.forecast import GAIN, LOAD, LOSS, LOT, NET, OWN, forecast
from market.simulation.state import Records
from market.simulation.terms import Terms
from market.simulation.trading.capacity import capacity, lot_width
from market.simulation.trading.handoffs import handoff_cost, vacating_cost


class _Sheet(NamedTuple):
    """What is filled in, per hour."""

    bids: Floats
    bidding: Flags
    asks: Floats
    offering: Flags


class _Handoffs(NamedTuple):
    """How many it costs a site, per hour of the lease, to take up a channel or sale and to keep one."""

    to_enter: float
    to_stay: float


@kernel
def make_bids(
    sites: Records,
    providers: Records,
    lots: Records,
    leases: Records,
    sales: Records,
    usual: Floats,
    last: Floats,
    now: int,
    window: int,
    seasonal: bool,
    packed: Records,
    bids: Floats,
    bidding: Flags,
    asks: Floats,
    offering: Flags,
    held: Indices,
) -> None:
    """A site bids if it expects congestion in the window that is worth more than the handoff.

    A bid is for a band above the site's capacity, and an ask for one below it. So a site that wins both is
    no worse off than they say.
    """
    terms, sheet = packed[0], _Sheet(bids, bidding, asks, offering)
    outlook = forecast(_limits(sites, terms), usual, last, now, window, seasonal, terms)
    handoffs = _handoffs_per_hour(window, terms)
    if not terms.by_site:
        _offer_town_wide(sites, providers, lots, outlook, terms, sheet)
    for i in range(len(sites)):
        site, provider = sites[i], providers[sites[i].provider]
        is_seller = not terms.by_site and provider.channels and sheet.offering[provider.first_channel]
        may_bid, band = site.up and not provider.stays_out and (terms.both_sides or not is_seller), 0
        for place in range(terms.slots):
            row, bid, is_free = i * terms.slots + place, 0.0, not site.term_leases >> place & 1
            if may_bid and is_free and outlook[GAIN + 2 * band, i] > 0:
                counted = handoffs.to_stay if place < site.leased else handoffs.to_enter
                handoff = handoff_cost(site, outlook[LOAD, i], terms) * counted
                bid = site.value * outlook[GAIN + 2 * band, i] - handoff
            bids[row], bidding[row], held[row] = max(bid, 0.0), bid > 0, leases[row].channel
            band += is_free
    if terms.by_site:
        _offer_site_by_site(sites, providers, lots, sales, outlook, handoffs, terms, sheet)
    for lot in range(len(lots)):
        if sales[lot].prepaid:
            sheet.asks[lot], sheet.offering[lot] = 0.0, False


@step
def _handoffs_per_hour(window: int, terms: Terms) -> _Handoffs:
    """Entering costs one, and staying spares one. But a lease between term rounds is for a passing peak, and
    ends soon either way: entering costs two, and staying spares none."""
    one = terms.count_handoffs * HOUR / max(terms.expected_lease, window)
    return _Handoffs(2 * one, 0.0) if terms.between_terms else _Handoffs(one, -one)


@allocating_step
def _limits(sites: Records, terms: Terms) -> Floats:
    """Each site's capacity with what it has leased and sold for the term, as the forecast takes it."""
    limits = np.empty((3, len(sites)))
    for i in range(len(sites)):
        site = sites[i]
        sold, lot = count_channels(site.term_sales & ~site.barred), lot_width(site)
        own = max(capacity(site) - sold * lot, 0.0)
        limits[NET, i], limits[OWN, i] = own + count_channels(site.term_leases) * terms.channel, own
        limits[LOT, i] = min(lot, own) if sold else lot
    return limits


@allocating_step
def _offer_town_wide(
    sites: Records,
    providers: Records,
    lots: Records,
    outlook: Floats,
    terms: Terms,
    sheet: _Sheet,
) -> None:
    """An owner with room to spare in the town as a whole offers its channels."""
    load, room = np.zeros(len(providers)), np.zeros(len(providers))
    for number in range(len(lots)):
        sheet.asks[number] = lots[number].holding_rate
    for i in range(len(sites)):
        site, provider = sites[i], providers[sites[i].provider]
        if site.up:
            load[site.provider] += outlook[LOAD, i]
            room[site.provider] += capacity(site)
            band = 0
            for channel in range(provider.first_channel, provider.first_channel + provider.channels):
                if not (site.barred | site.term_sales) >> channel & 1:
                    sheet.asks[channel] += site.value * outlook[LOSS + 2 * band, i]
                    band += 1
    for number in range(len(lots)):
        owner = lots[number].owner
        has_spare = load[owner] < terms.spare_below * room[owner] or load[owner] + room[owner] == 0
        sheet.offering[number] = providers[owner].can_sell and has_spare


@step
def _offer_site_by_site(
    sites: Records,
    providers: Records,
    lots: Records,
    sales: Records,
    outlook: Floats,
    handoffs: _Handoffs,
    terms: Terms,
    sheet: _Sheet,
) -> None:
    """A site offers each of its lots at the loss of one more band of its traffic."""
    band, handoff, bids = 0, 0.0, False
    for number in range(len(lots)):
        lot = lots[number]
        ask, offered, i = lot.holding_rate, providers[lot.owner].can_sell, lot.keeper
        if i < len(sites) and sites[i].up:
            if not lot.rank:  # A keeper's lots lie together.
                band, handoff = 0, vacating_cost(sites[i], outlook[LOAD, i], terms)
                bids = False
                for row in range(i * terms.slots, (i + 1) * terms.slots):
                    bids |= sheet.bidding[row]
            if not (sites[i].barred | sites[i].term_sales) >> lot.channel & 1:  # Or else it has left already.
                loss = sites[i].value * outlook[LOSS + 2 * band, i]
                ask += loss + handoff * (handoffs.to_stay if sales[number].sold else handoffs.to_enter)
                band += 1
            offered = offered and (terms.both_sides or not bids)
        sheet.asks[number], sheet.offering[number] = max(ask, 0.0), offered
