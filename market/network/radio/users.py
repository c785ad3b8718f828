"""Where a site's users are: evenly over the ground on which it is its own operator's strongest site."""

import numpy as np
from scipy.spatial import KDTree

from market.auction.graph import Flags, Floats
from market.kernels import bare_kernel
from market.network.radio.transmitters import Sites, Transmitters, offset, signal

SMALLEST_CELL, LARGEST_CELL = 100.0, 3000.0
_NEIGHBOURS, _SECTORS = 3, 8
_COUNT = np.arange(256)
_ANGLES = _COUNT * np.pi * (3 - np.sqrt(5))
SPIRAL = np.sqrt((_COUNT + 0.5) / len(_COUNT))[:, None] * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
"""Spots that fill the unit disc evenly, from the middle out, as the seeds of a sunflower do."""


def cell_radii(radio: Transmitters) -> Floats:
    """The mean distance to the three nearest sites of the same operator, or to as many as it has."""
    radii = np.full(len(radio), LARGEST_CELL)
    for operator in np.flatnonzero(np.bincount(radio.operator) > 1):
        own = np.flatnonzero(radio.operator == operator)
        distances, _ = KDTree(radio.points[own]).query(radio.points[own], min(_NEIGHBOURS + 1, len(own)))
        radii[own] = distances[:, 1:].mean(axis=1)
    return radii.clip(SMALLEST_CELL, LARGEST_CELL)


def served_spots(radio: Transmitters, radii: Floats) -> Flags:
    """Sites × SPIRAL: where a site has users. One that is drowned everywhere keeps those at its foot."""
    served = np.ones((len(radio), len(SPIRAL)), np.bool_)
    for site, other in radio.heard(radii, radio.level(radii)):
        own = radio.operator[site] == radio.operator[other]
        _give_way(radio.curves, radio.places, radii, SPIRAL, site[own], other[own], served)
    served[:, 0] |= ~served.any(axis=1)
    return served


@bare_kernel
def _give_way(
    curves: Floats, places: Floats, radii: Floats, spiral: Floats, sites: Sites, others: Sites, served: Flags
) -> None:
    for pair in range(len(sites)):
        site, other = sites[pair], others[pair]
        east, north = offset(places, site, other)
        for spot in range(len(spiral)):
            if served[site, spot]:
                x, y = radii[site] * spiral[spot, 0], radii[site] * spiral[spot, 1]
                served[site, spot] = signal(curves, site, x, y) >= signal(curves, other, x - east, y - north)


def sample_users(radio: Transmitters, count: int) -> Floats:
    """Sites × count × (metres east, metres north of the site): some of its users, who stand for them all.

    They are taken from the middle outwards in each of some sectors that have equally many users.
    """
    radii, round_about = cell_radii(radio), np.argsort(_ANGLES % (2 * np.pi))
    # Each sector starts at another depth, or nobody would be chosen near the edge.
    shares = (
        np.arange(count) + (np.arange(count) * _SECTORS // count * 3 % _SECTORS + 0.5) / _SECTORS
    ) / count
    spots = np.empty((len(radio), count), np.int64)
    for site, served in enumerate(served_spots(radio, radii)):
        own = round_about[served[round_about]]
        in_order = np.sort(np.arange(len(own)) * _SECTORS // len(own) * len(SPIRAL) + own) % len(SPIRAL)
        spots[site] = in_order[(shares * len(own)).astype(np.int64)]
    return radii[:, None, None] * SPIRAL[spots]
