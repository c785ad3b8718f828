"""Sets of buyers that all conflict, and so hold at most one user of each channel."""

from collections.abc import Iterator
from itertools import islice
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from market.auction.graph import ConflictGraph

# A graph that is not geometric can have exponentially many cliques. Leaving some out only loosens the bound.
MAX_CLIQUES_PER_BUYER = 200

_cliques: WeakKeyDictionary[ConflictGraph, sparse.csr_array] = WeakKeyDictionary()


def maximal_cliques(graph: ConflictGraph) -> sparse.csr_array:
    """Cliques × buyers, with 1 for a member. Found once for each graph."""
    if graph not in _cliques:
        rivals = [set(graph.neighbours(buyer).tolist()) for buyer in range(len(graph))]
        found: list[list[int]] = []
        done: set[int] = set()
        for buyer in np.argsort(graph.degrees, kind="stable").tolist():
            around = _extend([buyer], rivals[buyer] - done, rivals[buyer] & done, rivals)
            found.extend(islice(around, MAX_CLIQUES_PER_BUYER))
            done.add(buyer)
        members = np.array([member for clique in found for member in clique], dtype=np.int32)
        starts = np.cumsum([0, *map(len, found)], dtype=np.int32)
        shape = (len(found), len(graph))
        _cliques[graph] = sparse.csr_array((np.ones(len(members)), members, starts), shape=shape)
    return _cliques[graph]


def _extend(clique: list[int], open: set[int], done: set[int], rivals: list[set[int]]) -> Iterator[list[int]]:
    """Bron and Kerbosch's search with a pivot, on a stack because a clique can outgrow Python's recursion."""
    stack = [(clique, open, done)]
    while stack:
        clique, open, done = stack.pop()
        if not open and not done:
            yield clique
            continue
        pivot = max(open | done, key=lambda buyer: len(rivals[buyer] & open))
        for buyer in open - rivals[pivot]:
            stack.append(([*clique, buyer], open & rivals[buyer], done & rivals[buyer]))
            open, done = open - {buyer}, done | {buyer}
