"""What a site can carry: what is built, less what is barred, less what is sold, plus what is leased.

It is derived whenever it is needed, and never stored. All amounts are in GB/h.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from market.auction.graph import Floats
from market.auction.matching import count_channels
from market.kernels import kernel, step
from market.simulation.state import REAL, Records, State, Visit


def build(sites: Records, added: Floats) -> None:
    """Add capacity to each site. Settle the accounts first."""
    sites["built"] += added


def bar(state: State, channels: NDArray[np.int64]) -> None:
    """Say which channels incumbents hold at each site. Its operator's are lost to it, as with no market."""
    state.sites["barred"] = state.unleased["barred"] = channels


def barred_by(visits: Iterable[Visit], sites: int) -> NDArray[np.int64]:
    barred = np.zeros(sites, np.int64)
    for visit in visits:
        barred[visit.sites] |= (np.int64(1) << np.array(visit.channels, np.int64)).sum()
    return barred


def as_expected(state: State, time: int) -> Records:
    """A copy of the sites as their operators expect them to be then: in service, with what is on order by
    then, and without the incumbents that will have left."""
    sites, plans = state.sites.copy(), state.plans[REAL]
    sites["up"], sites["barred"] = True, barred_by([v for v in state.visits if v.end > time], len(sites))
    if len(plans):
        build(sites, plans["ordered"] * (plans["due"] <= time))
    return sites


@step
def lot_width(site: Any) -> float:
    """What the site goes without for each of its own channels."""
    return min(site.lot_size, site.built)


@step
def capacity(site: Any) -> float:
    """Before any lease or sale."""
    if not site.barred:
        return site.built
    return max(site.built - count_channels(site.own & site.barred) * lot_width(site), 0.0)


@step
def sold_channels(site: Any) -> int:
    """One that an incumbent holds is lost to the site whether it is sold or not."""
    return count_channels(site.cleared & ~site.barred)


@step
def given_up(site: Any) -> float:
    """What its sales take."""
    return min(sold_channels(site) * lot_width(site), capacity(site)) if site.cleared else 0.0


@step
def traded(site: Any, channel: float) -> float:
    """What its leases add, less what its sales take."""
    return site.leased * channel - given_up(site)


@kernel
def capacities(sites: Records) -> Floats:
    each = np.empty(len(sites))
    for i in range(len(sites)):
        each[i] = capacity(sites[i])
    return each


def lots_sold(sites: Records) -> NDArray[np.int64]:
    """How many of its own lots each site has sold. A town-wide lot is its operator's."""
    sold = np.where(sites["is_keeper"], sites["cleared"] & ~sites["barred"], 0)
    return np.bitwise_count(sold.view(np.uint64)).astype(np.int64)
