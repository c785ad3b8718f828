"""A coarse cut of a large connected graph, in time and memory proportional to its edges."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from market.auction.graph import Floats, Indices

SMOOTHING_STEPS = 30


def bisect(adjacency: sparse.csr_array) -> Indices:
    """Label each buyer 0 or 1: the least normalised cut across the graph's length, in its middle third."""
    order = np.argsort(_position(adjacency), kind="stable")
    turn = np.argsort(order)
    own, other = adjacency.nonzero()
    # Moving a buyer across cuts its edges to those still to come, and mends those to the earlier ones.
    cut = np.cumsum(np.bincount(turn[own], weights=np.sign(turn[other] - turn[own]), minlength=len(order)))
    volume = np.cumsum(np.diff(adjacency.indptr)[order], dtype=np.float64)
    middle = np.arange(len(order) // 3, max(2 * len(order) // 3, 1))
    last = middle[np.argmin(cut[middle] / (volume[middle] * (volume[-1] - volume[middle])))]
    return (turn > last).astype(np.int32)


def _position(adjacency: sparse.csr_array) -> Floats:
    """A stand-in for the second eigenvector: the place between two far ends, smoothed by a lazy walk."""
    from_start = csgraph.dijkstra(adjacency, indices=0)
    from_one_end = csgraph.dijkstra(adjacency, indices=np.argmax(from_start))
    position = from_one_end - csgraph.dijkstra(adjacency, indices=np.argmax(from_one_end))
    degrees = np.diff(adjacency.indptr)
    for _ in range(SMOOTHING_STEPS):
        position = (position + adjacency @ position / degrees) / 2
    return position
