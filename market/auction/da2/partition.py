"""Cutting the conflict graph into subgraphs: by spectral clustering, after a coarse cut if it is large."""

import hashlib
import heapq
from collections.abc import Iterator
from functools import cache
from typing import Literal

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph
from threadpoolctl import ThreadpoolController

from market.auction.graph import ConflictGraph, Flags, Floats, Indices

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


Rule = Literal["auto", "balanced", "eigengap"] | int
STARTS, BALANCED_STARTS = 3, 10
"""Of k-means. The best of more starts has subgraphs of more even size."""
EXACT_LIMIT = 500
"""The most buyers whose spectrum is computed at once. A larger component is first split coarsely."""
SIZE_LATITUDE = 1.2
"""How far, as a factor, the eigengap may take the mean size of subgraphs from the one aimed at."""
_REMEMBERED = 64
_known: dict[tuple[object, ...], Indices] = {}


def useful_size(graph: ConflictGraph) -> float:
    """The mean size of subgraph that suits the graph's density: rivals for everyone, and few cut edges."""
    degrees = graph.degrees[graph.degrees > 0]
    return 5 + float(degrees.sum()) / max(len(degrees), 1) / 3


def partition(
    graph: ConflictGraph, rule: Rule = "auto", size: float | None = None, exact_limit: int = EXACT_LIMIT
) -> Indices:
    """Each buyer's subgraph, numbered in the order of merging. It depends on the graph alone."""
    size = size or useful_size(graph)
    # Remembered by content, because each replication of a study builds its graph anew.
    key = hashlib.sha256(graph.indptr.tobytes() + graph.indices.tobytes()).digest(), rule, size, exact_limit
    if (labels := _known.pop(key, None)) is None:
        labels = np.zeros(len(graph), dtype=np.int32)
        everyone = np.arange(len(graph), dtype=np.int32)
        for label, members in enumerate(_subgraphs(_adjacency(graph), everyone, rule, size, exact_limit)):
            labels[members] = label
        labels = _in_merging_order(graph, labels)
    _known[key] = labels
    for stale in list(_known)[:-_REMEMBERED]:
        _known.pop(stale, None)
    return labels.copy()


def without_twins(graph: ConflictGraph) -> tuple[ConflictGraph, Indices]:
    """The graph with one buyer for each run of twins, and each buyer's number in it.

    Twins follow each other, conflict, and have the same other rivals, as the bidders of one site do.
    """
    marks = np.random.default_rng(0).integers(2**63, size=len(graph), dtype=np.uint64)
    sums = np.concatenate([np.zeros(1, np.uint64), np.cumsum(marks[graph.indices])])  # They wrap round.
    around = np.diff(sums[graph.indptr]) + marks
    first = np.ones(len(graph), np.bool_)
    first[1:] = around[1:] != around[:-1]
    number = (np.cumsum(first) - 1).astype(np.int32)
    pairs = graph.keeping(np.repeat(first, graph.degrees) & first[graph.indices]).edges()
    return ConflictGraph.from_edges(int(first.sum()), number[pairs]), number


def without_absent(graph: ConflictGraph, subgraphs: Indices, present: Flags) -> Indices:
    """Partition again the subgraphs that have lost a buyer. Having shrunk, they can only fall apart."""
    touched = np.flatnonzero(np.isin(subgraphs, subgraphs[~present]) & present)
    piece = np.zeros(len(graph), dtype=np.int64)
    if len(touched):
        remains = _adjacency(graph.within(subgraphs))[touched][:, touched]
        piece[touched] = csgraph.connected_components(remains, directed=False)[1]
    return np.unique(subgraphs.astype(np.int64) * len(graph) + piece, return_inverse=True)[1].astype(np.int32)


def _in_merging_order(graph: ConflictGraph, labels: Indices) -> Indices:
    """Renumber so that the next subgraph is the one most tied to those before it.

    The merged side then grows as one piece. Pieces merged apart could not be reordered to fit each other.
    """
    count = int(labels.max(initial=-1)) + 1
    ends = labels[graph.owners()], labels[graph.indices]
    ties = sparse.csr_array((ends[0] != ends[1], ends), shape=(count, count), dtype=np.int64)
    total, tied = ties.sum(axis=1).tolist(), [0] * count
    queue = sorted((0, -total[subgraph], subgraph) for subgraph in range(count))
    turns: dict[int, int] = {}
    while queue:
        if (subgraph := heapq.heappop(queue)[2]) not in turns:
            turns[subgraph] = len(turns)
            row = slice(ties.indptr[subgraph], ties.indptr[subgraph + 1])
            for other, edges in zip(ties.indices[row].tolist(), ties.data[row].tolist(), strict=True):
                tied[other] += edges
                heapq.heappush(queue, (-tied[other], -total[other], other))
    return np.array([turns[subgraph] for subgraph in range(count)], dtype=np.int32)[labels]


def _adjacency(graph: ConflictGraph) -> sparse.csr_array:
    weights = np.ones(len(graph.indices))
    return sparse.csr_array((weights, graph.indices, graph.indptr), shape=(len(graph), len(graph)), copy=True)


def _subgraphs(
    adjacency: sparse.csr_array, buyers: Indices, rule: Rule, size: float, exact_limit: int
) -> Iterator[Indices]:
    count, labels = csgraph.connected_components(adjacency, directed=False)
    if count == 1 and len(buyers) <= exact_limit:
        yield from (buyers[part] for part in _parts(_cluster(adjacency.toarray(), rule, size)))
        return
    parts = _parts(bisect(adjacency) if count == 1 else labels)
    rules = _share_out(rule, [len(part) for part in parts]) if isinstance(rule, int) else [rule] * len(parts)
    for part, part_rule in zip(parts, rules, strict=True):
        if _counts(len(part), part_rule, size)[-1] == 1:
            yield buyers[part]
        else:
            yield from _subgraphs(adjacency[part][:, part], buyers[part], part_rule, size, exact_limit)


def _parts(labels: Indices) -> list[Indices]:
    """The members of each label, the labels in the order of their first members."""
    order = np.argsort(labels, kind="stable").astype(np.int32)
    parts = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(labels) else []
    return sorted(parts, key=lambda part: part[0])


def _share_out(total: int, sizes: list[int]) -> list[Rule]:
    """Share a number of subgraphs among parts, at least one each, keeping their mean sizes level."""
    queue = [(-float(size), part, 1) for part, size in enumerate(sizes)]
    heapq.heapify(queue)
    for _ in range(min(total, sum(sizes)) - len(sizes)):
        _, part, count = queue[0]
        heapq.heapreplace(queue, (-sizes[part] / (count + 1), part, count + 1))
    return [count for _, _, count in sorted(queue, key=lambda entry: entry[1])]


def _counts(buyers: int, rule: Rule, size: float) -> range:
    """The numbers of subgraphs among which the eigengap chooses."""
    if rule == "eigengap":
        return range(1, max(buyers, 2))
    if isinstance(rule, str):
        fewest, most = round(buyers / size / SIZE_LATITUDE), round(buyers / size * SIZE_LATITUDE)
    else:
        fewest = most = rule
    return range(min(max(fewest, 1), buyers), min(max(most, 1), buyers) + 1)


def _cluster(weights: Floats, rule: Rule, size: float) -> Indices:
    """Cluster a connected graph by the first k eigenvectors of its random-walk Laplacian."""
    counts = _counts(len(weights), rule, size)
    if counts[-1] == 1:
        return np.zeros(len(weights), dtype=np.int32)
    if counts[0] == len(weights):
        return np.arange(len(weights), dtype=np.int32)
    from sklearn.cluster import KMeans  # It takes a second to import, and small graphs never need it.

    # Threads would add in another order, and the last bit can move a buyer to another subgraph.
    with _thread_pools().limit(limits=1):
        scale = 1 / np.sqrt(weights.sum(axis=1))
        values, vectors = linalg.eigh(np.eye(len(weights)) - scale[:, None] * weights * scale, driver="evd")
        if rule in ("auto", "balanced"):
            # An eigenvalue of 1 or more marks no cluster, so a clique or a star is never cut.
            useful = int(np.sum(values < 1 - 1e-9))
            counts = range(min(counts[0], useful), min(counts[-1], useful) + 1)
        gaps = np.diff(values)[counts[0] - 1 : counts[-1]]
        k = counts[int(np.argmax(gaps.round(9)))]
        # Two close buyers tie as a starting centre, and rounding would settle that differently in each
        # version of scikit-learn. A hair more weight gives it to the later one.
        hair = 1 + 1e-6 * np.arange(len(weights)) / len(weights)
        # On a symmetric graph a buyer can also lie exactly between two centres, so each is nudged outwards.
        points = scale[:, None] * vectors[:, :k] * (1 + 1e-4 * (hair - 1))[:, None]
        starts = BALANCED_STARTS if rule == "balanced" else STARTS
        return KMeans(k, n_init=starts, random_state=0).fit_predict(points, sample_weight=hair)


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding the loaded libraries takes longer than clustering a small graph, so it is done once."""
    return ThreadpoolController()
