"""Groups: independent sets inside a subgraph, formed without sight of the bids."""

import numpy as np

from market.auction.draws import GROUPS, draw
from market.auction.graph import Indices
from market.auction.jit import kernel
from market.auction.sorting import sort_falling


@kernel
def greedy_groups(
    indptr: Indices, indices: Indices, members: Indices, starts: Indices, seed: int, epoch: int
) -> tuple[Indices, Indices]:
    """Put each buyer in the first group where it has no conflict, taking those with fewest conflicts first.

    Returns the members, sorted by group within each subgraph, and each buyer's group.
    """
    stream = draw(draw(seed, GROUPS), epoch)
    order, keys = members.copy(), np.empty(len(members))
    group = np.full(len(indptr) - 1, len(members), np.int32)
    barred_for = np.full(len(members) + 1, -1, np.int32)
    for subgraph in range(len(starts) - 1):
        start, stop = np.int64(starts[subgraph]), np.int64(starts[subgraph + 1])
        for place in range(start, stop):
            buyer = order[place]
            keys[place] = draw(stream, buyer) / 2.0**63 - (indptr[buyer + 1] - indptr[buyer])
        sort_falling(keys, order, start, stop)
        for place in range(start, stop):
            buyer = order[place]
            for edge in range(indptr[buyer], indptr[buyer + 1]):
                barred_for[group[indices[edge]]] = buyer
            first = 0
            while barred_for[first] == buyer:
                first += 1
            group[buyer], keys[place] = first, -first
        sort_falling(keys, order, start, stop)
    return order, group
