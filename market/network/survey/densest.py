"""The box that holds the most sites, found without holding a whole country's rows."""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from market.auction.graph import Flags, Floats
from market.network.earth import Earth, Ground
from market.network.survey.area import Area
from market.network.survey.rows import SiteList

_BUSY_CUBES, _STARTS, _EDGES = 100, 8, 1000
_PACKING = np.array([1, 2**21, 2**42])


def _cubes(places: Floats, area: Area) -> NDArray[np.int64]:
    """A number for the cube of space, at least as wide as the box, that each place is in."""
    points = area.ground.points(places)
    return np.floor(points / max(area.size, 20)).astype(np.int64) @ _PACKING[: points.shape[1]]


def busy_parts(sites: SiteList, area: Area) -> Callable[[Floats], Flags]:
    """One pass that counts rows. Gives a test for being in or beside one of the fullest cubes."""
    counts = pd.Series(dtype=np.int64)
    for _, places in sites.places([]):
        places = places[np.isfinite(places[:, 0])]
        counts = counts.add(
            pd.Series(_cubes(places[area.contains(places)], area)).value_counts(), fill_value=0
        )
    if sites.table.options.sorts:
        counts = counts.sort_index()  # Of cubes that tie, the first are taken.
    beside = np.array(list(product((-1, 0, 1), repeat=3))) @ _PACKING
    busy = np.unique(counts.nlargest(_BUSY_CUBES).index.to_numpy(np.int64)[:, None] + beside)
    return lambda places: np.isin(_cubes(places, area), busy)


def _fullest_square(offsets: Floats, side: float) -> Floats:
    """The middle of the sites in it."""
    offsets = offsets[np.argsort(offsets[:, 1])]
    (x, y), held = offsets.T, offsets[:0]
    for west in np.unique(np.quantile(x, np.linspace(0, 1, _EDGES), method="nearest")):
        strip = np.flatnonzero((x >= west) & (x <= west + side))
        counts = np.searchsorted(y[strip], y[strip] + side, side="right") - np.arange(len(strip))
        if counts.max() > len(held):
            held = offsets[strip[counts.argmax() :][: counts.max()]]
    return (held.min(axis=0) + held.max(axis=0)) / 2


def _boxes_near(start: Floats, places: Floats, ground: Ground, size: float) -> Iterator[tuple[int, Floats]]:
    places = places[ground.roughly_within(places, [start] * 2, 1.5 * size)]
    offsets = ground.flatten(places, start)
    # A tight fit may lose a site, since north turns a little between here and the box's own centre.
    for side in (size, 0.999 * size):
        centre = ground.unflatten(_fullest_square(offsets, side)[None], start)[0]
        # Rounded to a metre, so that the centre printed gives the same box when it is typed in.
        centre = centre.round(5 if isinstance(ground, Earth) else 0)
        yield Area(ground, centre, size, None).contains(places).sum(), centre


def densest_centre(places: Floats, ground: Ground, size: float) -> Floats:
    """Slides the box from site to site, around each of the most crowded spots."""
    points = ground.points(places)
    tried = np.arange(0, len(places), 1 + len(places) // 5000)
    crowding = KDTree(points).query_ball_point(points[tried], 0.56 * size, return_length=True)
    tried = tried[np.argsort(-crowding, kind="stable")]
    boxes: list[tuple[int, Floats]] = []
    while len(tried) and len(boxes) < 2 * _STARTS:
        boxes += _boxes_near(places[tried[0]], places, ground, size)
        tried = tried[np.linalg.norm(points[tried] - points[tried[0]], axis=1) > size]
    return max(boxes, key=lambda box: box[0])[1]
