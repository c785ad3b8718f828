"""All that is settled before any bid, as the kernels read it: regions, subgraphs, the cut and groups."""

from typing import NamedTuple

import numpy as np

from market.auction.graph import ConflictGraph, Flags, Indices


class Layout(NamedTuple):
    members: Indices
    """The buyers in service: region by region, subgraph by subgraph, group by group."""
    group: Indices
    """Each buyer's group. The numbers need only differ within a subgraph."""
    subgraph_start: Indices
    """Where each subgraph begins in `members`."""
    region: Indices
    """Each buyer's region."""
    region_start: Indices
    """Each region's first subgraph."""
    cut_indptr: Indices
    cut_indices: Indices
    """In CSR form, each buyer's neighbours in earlier subgraphs and in other regions."""


def lay_out(
    graph: ConflictGraph, subgraphs: Indices, regions: Indices, present: Flags, groups: Indices
) -> tuple[Layout, ConflictGraph]:
    """The layout, and the graph of the conflicts inside its subgraphs. A border splits a subgraph."""
    members = np.lexsort((groups, subgraphs, regions)).astype(np.int32)
    members = members[present[members]]
    opens = np.ones(len(members), dtype=np.bool_)
    opens[1:] = (np.diff(subgraphs[members]) != 0) | (np.diff(regions[members]) != 0)
    turn = np.full(len(graph), -1)
    turn[members] = np.cumsum(opens) - 1
    starts = np.append(np.flatnonzero(opens), len(members)).astype(np.int32)
    region_start = np.searchsorted(regions[members[opens]], np.arange(regions.max(initial=-1) + 2))

    own, other = graph.owners(), graph.indices
    live = present[own] & present[other]
    cut = graph.keeping(live & ((turn[other] < turn[own]) | (regions[other] != regions[own])))
    layout = Layout(members, groups, starts, regions, region_start.astype(np.int32), cut.indptr, cut.indices)
    return layout, graph.keeping(live & (turn[other] == turn[own]))
