"""A synthetic downtown, as dense and as clustered as real ones."""

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates
from scipy.spatial import KDTree

from market.auction.graph import Floats, Indices
from market.network.conflicts import nearby
from market.network.network import Network
from market.scenario.sites import SiteSettings

SITES_PER_SQUARE_METRE = 250 / 5000**2
MEAN_DEGREE, AT_RANGE = 11.0, 500.0
SHARED_MASTS = 0.06
"""The share of sites that stand on another operator's mast, as in Dublin."""
_FITS_THE_CACHE = 1000  # Sites.
_DISTRICT, _PIXEL = 500.0, 250.0


def deal_operators(sites: int, operators: int, layout: int) -> tuple[list[str], Indices]:
    """Names, and each site's operator. Four operators hold about 35, 26, 21 and 18% of the sites."""
    operators = min(operators, sites)
    weights = 1 / (np.arange(operators) + 3)
    counts = 1 + np.floor((sites - operators) * weights / weights.sum()).astype(int)
    counts[: sites - counts.sum()] += 1
    owners = np.repeat(np.arange(operators, dtype=np.int32), counts)
    letters = [chr(ord("A") + number) for number in range(26)]
    names = [f"Operator {first}{second}" for first in ["", *letters] for second in letters]
    return names[:operators], np.random.default_rng([layout, 0]).permutation(owners)


def _busyness(places: Floats, side: float, random: np.random.Generator) -> Floats:
    """A smooth random landscape of busy and quiet districts, with a core in the middle."""
    pixels = int(side / _PIXEL) + 2
    landscape = gaussian_filter(random.normal(size=(pixels, pixels)), _DISTRICT / _PIXEL, mode="wrap")
    districts = map_coordinates(landscape / landscape.std(), (places.T + side / 2) / _PIXEL, order=1)
    return districts + 3 * np.exp(-(places**2).sum(axis=1) / (2 * 1200.0**2))


def _place(operator: Indices, layout: int) -> Floats:
    """Draw sites from many vacant lots, favouring busy ones just enough to give the real mean degree."""
    count = len(operator)
    random = np.random.default_rng([layout, 1])
    side = np.sqrt(count / SITES_PER_SQUARE_METRE)
    lots = random.uniform(-side / 2, side / 2, (8 * count, 2)).round(1)
    busyness, luck = _busyness(lots, side, random), random.gumbel(size=len(lots))
    guests, hosts = random.permutation(count)[: 2 * int(SHARED_MASTS * count / 0.75)].reshape(2, -1)
    rivals = operator[guests] != operator[hosts]
    low, high = 0.0, 2.0
    for _ in range(12):
        pull = (low + high) / 2
        positions = lots[np.sort(np.argpartition(-pull * busyness - luck, count)[:count])]
        positions[guests[rivals]] = positions[hosts[rivals]]
        degree = 2 * len(KDTree(positions).query_pairs(AT_RANGE, output_type="ndarray")) / count
        if abs(degree - MEAN_DEGREE) < 0.4:
            break
        low, high = (pull, high) if degree < MEAN_DEGREE else (low, pull)
    return positions


def synthetic_downtown(settings: SiteSettings) -> Network:
    operators, operator = deal_operators(settings.count, settings.operators, settings.layout)
    positions = _place(operator, settings.layout)
    if settings.reader >= 3 and settings.count > _FITS_THE_CACHE:
        # West to east, as a file's are, so that neighbours lie together in memory.
        order = np.lexsort(positions.T[::-1])
        positions, operator = positions[order], operator[order]
    ranges = np.full(settings.count, settings.conflict_range)
    digits = len(str(settings.count))
    return Network(
        sites=[f"site-{number + 1:0{digits}}" for number in range(settings.count)],
        operators=operators,
        operator=operator,
        graph=nearby(positions, ranges),
        positions=positions,
        ranges=ranges,
    )
