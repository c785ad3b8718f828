"""Places on a map for the sites of a conflict graph that has no positions."""

import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, shortest_path

from market.auction.graph import ConflictGraph, Floats

_PIVOTS = 50


def lay_out(graph: ConflictGraph) -> Floats:
    """Each connected component has a square of its own. They stand in rows, the largest first."""
    size, draws = len(graph), np.random.default_rng(0)
    matrix = csr_array((np.ones(len(graph.indices)), graph.indices, graph.indptr), shape=(size, size))
    component = connected_components(matrix, directed=False)[1]
    members = np.split(np.argsort(component, kind="stable"), np.cumsum(np.bincount(component))[:-1])
    places, width = np.zeros((size, 2)), 1.5 * math.sqrt(size)
    left = top = bottom = 0.0
    for sites in sorted(members, key=len, reverse=True):
        side = math.sqrt(len(sites))
        if left + side > width:
            left, top = 0.0, bottom
        inside = _spread(matrix[sites][:, sites], draws) if len(sites) > 1 else 0.0
        places[sites] = side * (0.7 * inside + np.array([0.5, -0.5])) + (left, top)
        left, bottom = left + side, min(bottom, top - side)
    return places


def _spread(matrix: csr_array, draws: np.random.Generator) -> Floats:
    """Places within ± 0.5, from the leading components of the hop counts to some of the sites."""
    hops = shortest_path(matrix, unweighted=True, indices=draws.permutation(matrix.shape[0])[:_PIVOTS]).T
    vectors, strength, _ = np.linalg.svd(hops - hops.mean(axis=0), full_matrices=False)
    places = (vectors * strength)[:, :2]
    places += draws.normal(0, 0.015 * np.ptp(places), places.shape)  # Twins would hide each other.
    return (places - (places.min(axis=0) + places.max(axis=0)) / 2) / np.ptp(places, axis=0).max()
