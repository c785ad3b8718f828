"""Each provider takes a side, then bids or asks what the forecast says a channel is worth."""

import numpy as np

from market.auction.graph import Flags, Floats, Indices
from market.auction.jit import kernel
from market.auction.round import NO_CHANNEL
from market.simulation.forecast import GAIN, LOAD, LOSS, forecast
from market.simulation.handoffs import handoff_cost
from market.simulation.state import Records
from market.simulation.terms import Terms


@kernel
def make_bids(
    sites: Records,
    providers: Records,
    channel: Indices,
    usual: Floats,
    last: Floats,
    now: int,
    seasonal: bool,
    terms: Terms,
    bids: Floats,
    bidding: Flags,
    asks: Floats,
    offering: Flags,
) -> None:
    """Fill in the last four, per hour. A site bids if it expects congestion worth more than the handoff."""
    outlook = forecast(sites, usual, last, now, seasonal, terms)
    _take_sides(sites, providers, outlook, terms, asks, offering)
    for i in range(len(sites)):
        site, bid = sites[i], 0.0
        is_seller = site.provider < len(offering) and offering[site.provider]
        if site.up and not is_seller and outlook[GAIN, i] > 0:
            handoff = handoff_cost(site, outlook[LOAD, i], terms) * terms.handoffs_per_hour
            bid = site.value * outlook[GAIN, i] + (-handoff if channel[i] == NO_CHANNEL else handoff)
        bids[i], bidding[i] = max(bid, 0.0), bid > 0


@kernel
def _take_sides(
    sites: Records, providers: Records, outlook: Floats, terms: Terms, asks: Floats, offering: Flags
) -> None:
    load, capacity = np.zeros(len(asks)), np.zeros(len(asks))
    for seller in range(len(asks)):
        asks[seller] = providers[seller].holding_rate
    for i in range(len(sites)):
        site = sites[i]
        if site.up and site.provider < len(asks):
            load[site.provider] += outlook[LOAD, i]
            capacity[site.provider] += site.capacity
            asks[site.provider] += site.value * outlook[LOSS, i]
    for seller in range(len(asks)):
        has_spare = (
            load[seller] < terms.spare_below * capacity[seller] or load[seller] + capacity[seller] == 0
        )
        offering[seller] = providers[seller].can_sell and has_spare
