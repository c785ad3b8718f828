"""Groups: independent sets inside a subgraph, formed without sight of the bids.

Each way of grouping takes the conflicts inside subgraphs, and returns the buyers in service sorted by group
within each subgraph, and each buyer's group. A buyer's lot is addressed by its number, so the groups of a
subgraph do not depend on any other.
"""

import numpy as np

from market.auction.draws import group_lot
from market.auction.graph import Floats, Indices
from market.auction.matching import Words
from market.auction.sorting import sort_falling
from market.kernels import kernel, step, trailing_zeros, word

EXACT_LIMIT = 32
"""The largest subgraph whose heaviest independent sets are searched for exactly."""
_UNGROUPED, _CANDIDATE = -1, -2


@kernel
def first_fit_groups(
    indptr: Indices,
    indices: Indices,
    members: Indices,
    starts: Indices,
    cut_edges: Indices,
    seed: int,
    epoch: int,
) -> tuple[Indices, Indices]:
    """Put each buyer in the first group where it has no conflict, in a random order.

    Buyers with few cut edges tend to come first. They then fill the large groups, which win most often,
    and the merge has fewer winners to drop.
    """
    order, keys = members.copy(), np.empty(len(members))
    group, barred_for = np.empty(len(cut_edges), np.int32), np.empty(len(members) + 1, np.int32)
    group[:] = len(members)
    barred_for[:] = -1
    for place in range(len(order)):
        keys[place] = -(cut_edges[order[place]] + 1) * (0.5 + group_lot(seed, epoch, order[place]))
    for subgraph in range(len(starts) - 1):
        start, stop = word(starts[subgraph]), word(starts[subgraph + 1])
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


@kernel
def heaviest_groups(
    indptr: Indices,
    indices: Indices,
    members: Indices,
    starts: Indices,
    values: Floats,
    seed: int,
    epoch: int,
) -> tuple[Indices, Indices]:
    """Take a maximum-weight independent set as the first group, then one of the rest (section V)."""
    order, keys = members.copy(), np.empty(len(members))
    weights, group = np.empty(len(values)), np.empty(len(values), np.int32)
    spare, words = np.empty((2, len(values)), np.int32), np.empty((3, EXACT_LIMIT + 2), np.int64)
    for buyer in members:  # The lot breaks ties, and lets a buyer of no value join a group.
        weights[buyer] = (values[buyer] + 1e-100) * (1 + 1e-9 * group_lot(seed, epoch, buyer))
        group[buyer] = _UNGROUPED
    for subgraph in range(len(starts) - 1):
        start, stop = word(starts[subgraph]), word(starts[subgraph + 1])
        if stop - start <= EXACT_LIMIT:
            _group_exactly(indptr, indices, members[start:stop], weights, spare[0], words, group)
        else:
            _group_greedily(indptr, indices, members[start:stop], weights, spare[0], spare[1], group)
        for place in range(start, stop):
            keys[place] = -group[order[place]]
        sort_falling(keys, order, start, stop)
    return order, group


@step
def _group_exactly(
    indptr: Indices,
    indices: Indices,
    buyers: Indices,
    weights: Floats,
    bit: Indices,
    words: Words,
    group: Indices,
) -> None:
    """Sets of buyers are words here, and the first row of `words` has each buyer's neighbours."""
    for place in range(len(buyers)):
        bit[buyers[place]] = place
    for place in range(len(buyers)):
        words[0, place] = 0
        for edge in range(indptr[buyers[place]], indptr[buyers[place] + 1]):
            words[0, place] |= 1 << word(bit[indices[edge]])
    left, number = (1 << len(buyers)) - 1, 0
    while left:
        heaviest = _heaviest_set(left, buyers, weights, words)
        for place in range(len(buyers)):
            if heaviest >> place & 1:
                group[buyers[place]] = number
        left, number = left ^ heaviest, number + 1


@step
def _heaviest_set(among: int, buyers: Indices, weights: Floats, words: Words) -> int:
    """Branch and bound, with the last two rows of `words` as a stack of (taken, undecided)."""
    best, best_weight = 0, -1.0
    words[1, 0], words[2, 0], depth = 0, among, 1
    while depth:
        depth -= 1
        taken, undecided = words[1, depth], words[2, depth]
        bound, hopeful = 0.0, taken | undecided
        while hopeful:
            bound += weights[buyers[trailing_zeros(hopeful)]]
            hopeful &= hopeful - 1
        if bound <= best_weight:
            continue
        if not undecided:
            best, best_weight = taken, bound
            continue
        place = trailing_zeros(undecided)
        undecided ^= 1 << place
        if undecided & words[0, place]:  # Leaving a buyer out can only pay if it has a rival.
            words[1, depth], words[2, depth] = taken, undecided
            depth += 1
        words[1, depth], words[2, depth] = taken | 1 << place, undecided & ~words[0, place]
        depth += 1
    return best


@step
def _group_greedily(
    indptr: Indices,
    indices: Indices,
    buyers: Indices,
    weights: Floats,
    candidates: Indices,
    rivals: Indices,
    group: Indices,
) -> None:
    """Fill each group by taking the candidate with most weight for each candidate that it rules out."""
    for number in range(len(buyers)):
        count = 0
        for buyer in buyers:
            if group[buyer] == _UNGROUPED:
                candidates[count], group[buyer] = buyer, _CANDIDATE
                count += 1
        if not count:
            return
        for buyer in candidates[:count]:
            rivals[buyer] = 0
            for other in indices[indptr[buyer] : indptr[buyer + 1]]:
                rivals[buyer] += group[other] == _CANDIDATE
        while count:
            best = candidates[0]
            for buyer in candidates[:count]:
                if weights[buyer] * (rivals[best] + 1) > weights[best] * (rivals[buyer] + 1):
                    best = buyer
            group[best] = number
            for ruled_out in indices[indptr[best] : indptr[best + 1]]:
                if group[ruled_out] == _CANDIDATE:
                    group[ruled_out] = _UNGROUPED
                    for other in indices[indptr[ruled_out] : indptr[ruled_out + 1]]:
                        rivals[other] -= 1
            count = _keep_candidates(candidates, count, group)


@step
def _keep_candidates(candidates: Indices, count: int, group: Indices) -> int:
    kept = 0
    for place in range(count):
        candidates[kept] = candidates[place]
        kept += group[candidates[place]] == _CANDIDATE
    return kept
