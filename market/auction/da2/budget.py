"""Budget balance, on the real amounts and to the last bit."""

import numpy as np

from market.auction.da2.buyers import Ranking, bidder_places
from market.auction.da2.seating import Buyers
from market.auction.da2.sellers import Sellers, pay
from market.kernels import step

SUMMING_ERROR = 1e-9  # Far more than a plain sum of payments can be out by, as a share of it.


@step
def may_balance(revenue: float, sellers: Sellers, channels: int, price: float) -> bool:
    """Whether the revenue before the merge leaves hope. Merging only takes from it, so most are skipped."""
    cost = 0.0
    for seller in range(len(sellers.asks)):
        if channels >> seller & 1:
            cost += pay(sellers, seller, price)
    return revenue >= cost * (1 - SUMMING_ERROR)


@step
def balances(
    ranking: Ranking,
    subgraphs: tuple[int, int],
    buyers: Buyers,
    sellers: Sellers,
    channels: int,
    price: float,
) -> bool:
    """Whether the winners' payments cover the channels. Nothing is bought where nobody bids."""
    places = bidder_places(ranking, subgraphs)
    if channels and not len(places):
        return False
    for rounded_up in (False, True):
        surplus = error = 0.0
        for seller in range(len(sellers.asks)):
            if channels >> seller & 1:
                surplus, error = _add(surplus, error, -pay(sellers, seller, price))
        cost = -surplus
        for place in places:
            surplus, error = _add(surplus, error, buyers.payments[ranking.bidders[place]])
        if rounded_up or not -cost * SUMMING_ERROR <= surplus + error < 0:
            break
        # Three thirds of a price must buy a channel at that price, even if each third was rounded down.
        for place in places:
            buyer = ranking.bidders[place]
            if buyers.payments[buyer]:
                buyers.payments[buyer] = np.nextafter(buyers.payments[buyer], buyers.bids[buyer])
    return surplus + error >= 0


@step
def _add(total: float, error: float, amount: float) -> tuple[float, float]:
    """Add to a sum and keep what rounding loses (Knuth's two-sum), so that the order does not matter."""
    result = total + amount
    added = result - total
    return result, error + ((total - (result - added)) + (amount - added))
