"""All that is settled before any bid, as the kernels read it: regions, subgraphs, the cut and groups."""

from typing import NamedTuple

import numpy as np

from market.auction.graph import ConflictGraph, Flags, Indices


class Layout(NamedTuple):
    """The buyers in service have seats: region by region, subgraph by subgraph."""

    members: Indices
    """The seats, and within each subgraph group by group."""
    group: Indices
    """Each seat's group. The numbers need only differ within a subgraph."""
    buyer: Indices
    """Who has each seat."""
    subgraph_start: Indices
    """Each subgraph's first seat."""
    region: Indices
    """Each seat's region."""
    region_start: Indices
    """Each region's first subgraph."""
    cut_indptr: Indices
    cut_indices: Indices
    """In CSR form, each seat's neighbours in earlier subgraphs and in other regions."""
    size: int
    """The number of buyers, in service or not."""


def lay_out(
    graph: ConflictGraph, subgraphs: Indices, regions: Indices, present: Flags, groups: Indices
) -> tuple[Layout, ConflictGraph]:
    """The layout, and the graph of the conflicts inside its subgraphs. A border splits a subgraph."""
    seated = np.lexsort((groups, subgraphs, regions)).astype(np.int32)
    seated = seated[present[seated]]
    opens = np.ones(len(seated), dtype=np.bool_)
    opens[1:] = (np.diff(subgraphs[seated]) != 0) | (np.diff(regions[seated]) != 0)
    turn = np.full(len(graph), -1)
    turn[seated] = np.cumsum(opens) - 1
    region_start = np.searchsorted(regions[seated[opens]], np.arange(regions.max(initial=-1) + 2))

    own, other = graph.owners(), graph.indices
    live = present[own] & present[other]
    on_cut = live & ((turn[other] < turn[own]) | (regions[other] != regions[own]))
    seat = seats(seated, len(graph))
    near, far = seat[own[on_cut]], seat[other[on_cut]]
    order = np.argsort(near, kind="stable")
    layout = Layout(
        members=np.arange(len(seated), dtype=np.int32),
        group=groups[seated],
        buyer=seated,
        subgraph_start=np.append(np.flatnonzero(opens), len(seated)).astype(np.int32),
        region=regions[seated],
        region_start=region_start.astype(np.int32),
        cut_indptr=np.searchsorted(near[order], np.arange(len(seated) + 1)).astype(np.int32),
        cut_indices=far[order],
        size=len(graph),
    )
    return layout, graph.keeping(live & (turn[other] == turn[own]))


def seats(seated: Indices, size: int) -> Indices:
    """Each buyer's seat, or -1."""
    seat = np.full(size, -1, dtype=np.int32)
    seat[seated] = np.arange(len(seated))
    return seat
