"""Truthful bids and asks: who takes which side, and what the forecast says a channel is worth to it."""

import numpy as np

from market.auction.graph import Flags, Floats
from market.kernels import allocating_step, kernel, step
from market.simulation.demand.forecast import GAIN, LOAD, LOSS, forecast
from market.simulation.state import Records
from market.simulation.terms import Terms
from market.simulation.trading.capacity import capacity
from market.simulation.trading.handoffs import handoff_cost, vacating_cost


@kernel
def make_bids(
    sites: Records,
    providers: Records,
    lots: Records,
    sales: Records,
    usual: Floats,
    last: Floats,
    now: int,
    seasonal: bool,
    packed: Records,
    bids: Floats,
    bidding: Flags,
    asks: Floats,
    offering: Flags,
) -> None:
    """Fill in the last four, per hour. A site bids if it expects congestion worth more than the handoff."""
    terms = packed[0]
    outlook = forecast(sites, usual, last, now, seasonal, terms)
    if not terms.by_site:
        _offer_town_wide(sites, providers, lots, outlook, terms, asks, offering)
    for i in range(len(sites)):
        site, provider = sites[i], providers[sites[i].provider]
        is_seller = not terms.by_site and provider.channels and offering[provider.first_channel]
        may_bid = site.up and not is_seller and not provider.stays_out
        for k in range(terms.slots):
            bid = 0.0
            if may_bid and outlook[GAIN + 2 * k, i] > 0:
                handoff = handoff_cost(site, outlook[LOAD, i], terms) * terms.handoffs_per_hour
                bid = site.value * outlook[GAIN + 2 * k, i] + (handoff if k < site.leased else -handoff)
            bids[i * terms.slots + k], bidding[i * terms.slots + k] = max(bid, 0.0), bid > 0
    if terms.by_site:
        _offer_site_by_site(sites, providers, lots, sales, outlook, terms, bidding, asks, offering)


@allocating_step
def _offer_town_wide(
    sites: Records,
    providers: Records,
    lots: Records,
    outlook: Floats,
    terms: Terms,
    asks: Floats,
    offering: Flags,
) -> None:
    """An owner with room to spare in the town as a whole offers its channels, and none of its sites bids."""
    load, room = np.zeros(len(providers)), np.zeros(len(providers))
    for number in range(len(lots)):
        asks[number] = lots[number].holding_rate
    for i in range(len(sites)):
        site, provider = sites[i], providers[sites[i].provider]
        if site.up:
            load[site.provider] += outlook[LOAD, i]
            room[site.provider] += capacity(site)
            band = 0
            for channel in range(provider.first_channel, provider.first_channel + provider.channels):
                if not site.barred >> channel & 1:
                    asks[channel] += site.value * outlook[LOSS + 2 * band, i]
                    band += 1
    for number in range(len(lots)):
        owner = lots[number].owner
        has_spare = load[owner] < terms.spare_below * room[owner] or load[owner] + room[owner] == 0
        offering[number] = providers[owner].can_sell and has_spare


@step
def _offer_site_by_site(
    sites: Records,
    providers: Records,
    lots: Records,
    sales: Records,
    outlook: Floats,
    terms: Terms,
    bidding: Flags,
    asks: Floats,
    offering: Flags,
) -> None:
    """Every site that does not bid offers its lots, each at the loss of one more band of its traffic."""
    band = 0
    for number in range(len(lots)):
        lot = lots[number]
        band = band if lot.rank else 0  # A keeper's lots lie together.
        ask, offered, i = lot.holding_rate, providers[lot.owner].can_sell, lot.keeper
        if i < len(sites) and sites[i].up:
            if not sites[i].barred >> lot.channel & 1:  # Or else it has left already, for an incumbent.
                handoff = vacating_cost(sites[i], outlook[LOAD, i], terms) * terms.handoffs_per_hour
                handoff = -handoff if sales[number].sold else handoff
                ask += sites[i].value * outlook[LOSS + 2 * band, i] + handoff
                band += 1
            offered = offered and not bidding[i * terms.slots]
        asks[number], offering[number] = max(ask, 0.0), offered
