"""A run's years, and what their costs are worth today."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from market.auction.graph import Floats
from market.results.run import Run
from market.scenario.units import DAY, YEAR

YEAR_DAYS = YEAR // DAY
OF_A_YEAR = ("demand", "lost", "built", "capacity_added", "build_cost", "cost")


def discount(year: ArrayLike, horizon_days: float, rate: float) -> Floats:
    """What 1 is worth at the start if it falls in the middle of that year, from 1, or of the part played."""
    start = np.asarray(year, dtype=float) - 1
    return np.asarray((1 + rate) ** -((start + np.minimum(start + 1, horizon_days / YEAR_DAYS)) / 2))


def by_party(run: Run, capacity_added: list[Floats]) -> pd.DataFrame:
    """A row per year and provider, and one with no provider for the auctioneer. Their costs add up.

    `capacity_added` has each provider's by the end of each year.
    """
    hours, years = run.timeline, run.table("years").astype({"provider": object})
    years["capacity_added"] = np.diff(capacity_added, axis=0, prepend=0).ravel()
    costs = np.bincount(hours.time // YEAR, hours.auction_cost - hours.revenue + hours.seller_payments)
    nothing_else = dict.fromkeys(OF_A_YEAR, 0.0) | {"cost": costs}
    auctioneer = pd.DataFrame({"year": np.arange(len(costs)) + 1, "provider": None, **nothing_else})
    rows = pd.concat([years[auctioneer.columns], auctioneer], ignore_index=True)
    return rows.assign(discount=discount(rows.year, run.summary["hours"] / 24, run.scenario.discount_rate))
