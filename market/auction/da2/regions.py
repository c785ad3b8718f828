"""Local sellers (section IV, Fig. 5): budget balance across regions, and a price for each seller."""

import numpy as np

from market.auction.da2.budget import balances, may_balance
from market.auction.da2.buyers import Ranking, cancel, most_revenue, pick_winners
from market.auction.da2.layout import Layout
from market.auction.da2.merge import Cut, merge
from market.auction.da2.seating import Buyers
from market.auction.da2.sellers import Sellers, cheapest, sell
from market.auction.draws import merge_stream
from market.auction.graph import Flags, Indices
from market.kernels import step, word


@step
def regional_auction(
    layout: Layout,
    buyers: Buyers,
    sellers: Sellers,
    ranking: Ranking,
    cut: Cut,
    stream: int,
    covered: Flags,
    settled: Indices,
) -> None:
    """Drop the dearest unpaid seller, and try each open region at its ask, until every region is settled.

    A region pays only for the channels that no other has paid for, and gets the use of the rest.
    """
    regions = len(layout.region_start) - 1
    if covered.shape[0] != len(sellers.asks) or covered.shape[1] < regions:
        raise ValueError("regions.covered needs a row for each seller and a column for each region")
    for region in range(regions):
        settled[region] = False
    place = len(sellers.order)
    remaining, paid, price = cheapest(sellers, place), 0, sellers.prices[place]
    must_drop, open_regions = price == np.inf, regions
    while open_regions:
        if must_drop and remaining & ~paid:
            place -= 1
            while sellers.sold[sellers.order[place]]:
                place -= 1
            remaining, price = remaining ^ 1 << word(sellers.order[place]), sellers.prices[place]
        must_drop = True
        for region in range(regions):
            if settled[region]:
                continue
            subgraphs = word(layout.region_start[region]), word(layout.region_start[region + 1])
            channels, count = _usable(remaining, covered, region)
            unpaid = channels & ~paid
            if count and may_balance(most_revenue(ranking, subgraphs, count), sellers, unpaid, price):
                pick_winners(ranking, subgraphs, count, buyers)
                merge(layout, ranking, subgraphs, channels, merge_stream(stream, count), cut, buyers)
                settled[region] = balances(ranking, subgraphs, buyers, sellers, unpaid, price)
            if settled[region]:
                sell(sellers, unpaid, price)
                paid |= unpaid
            else:
                cancel(ranking, subgraphs, buyers)
                settled[region] = not unpaid  # With no seller left to drop, it would never end.
            open_regions -= settled[region]


@step
def _usable(channels: int, covered: Flags, region: int) -> tuple[int, int]:
    """Those of the channels that may be used in a region, and how many they are."""
    usable = count = 0
    for seller in range(len(covered)):
        if channels >> seller & 1 and covered[seller, region]:
            usable |= 1 << seller
            count += 1
    return usable, count
