"""Which sites are near enough to conflict."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from market.auction.graph import ConflictGraph, Floats
from market.errors import InputError
from market.inputs.limits import MAX_CONFLICTS


def _refuse_crowding() -> InputError:
    return InputError(
        f"The sites have more than {MAX_CONFLICTS:,} pairs in reach of each other, which is the limit. "
        "Shorten --range (sites.conflict_range) or keep fewer sites with --centre (sites.centre)."
    )


def nearby(points: Floats, ranges: Floats) -> ConflictGraph:
    """Two sites conflict if they are closer than the longer of their two ranges."""
    tree = KDTree(points)
    radii = np.nextafter(ranges, 0)
    # Counted first, and in parts, so that a refusal comes before the time and the memory are spent.
    found = 0
    for start in range(0, len(points), 1024):
        part = slice(start, start + 1024)
        found += (tree.query_ball_point(points[part], radii[part], return_length=True) - 1).sum()
        if found > 2 * MAX_CONFLICTS:
            raise _refuse_crowding()
    if np.ptp(radii) == 0:
        return ConflictGraph.from_edges(len(points), tree.query_pairs(radii[0], output_type="ndarray"))
    pairs = []
    for start in range(0, len(points), 1024):
        near = tree.query_ball_point(points[start : start + 1024], radii[start : start + 1024])
        owners = np.repeat(start + np.arange(len(near)), [len(sites) for sites in near])
        pairs.append(np.column_stack([owners, np.concatenate(near)]))
    return ConflictGraph.from_edges(len(points), np.concatenate(pairs))


def within_hops(graph: ConflictGraph, hops: int) -> ConflictGraph:
    size = len(graph)
    reached = sparse.eye_array(size, dtype=bool, format="csr")
    step = reached + sparse.csr_array(
        (np.ones(len(graph.indices), dtype=bool), graph.indices, graph.indptr), shape=(size, size)
    )
    for _ in range(hops):
        parts, found = [], 0
        for start in range(0, size, 256):
            parts.append(reached[start : start + 256] @ step)
            found += parts[-1].nnz
            if found > 2 * MAX_CONFLICTS + size:
                raise _refuse_crowding()
        if found == reached.nnz:
            break
        reached = sparse.vstack(parts, format="csr")
    return ConflictGraph.from_edges(size, np.column_stack(sparse.triu(reached).coords))
