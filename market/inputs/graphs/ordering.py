"""A conflict graph in an order that owes nothing to its file's."""

import re
from dataclasses import replace

import numpy as np

from market.auction.graph import ConflictGraph
from market.inputs.graphs.listing import NamedGraph


def _as_counted(name: str) -> tuple[str, str]:
    """A key that puts "s9" before "s10", so that numbered sites keep their order."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name


def in_order(named: NamedGraph) -> NamedGraph:
    """The sites by name, and each pair from its earlier site to its later."""
    order = sorted(range(len(named.sites)), key=lambda site: _as_counted(named.sites[site]))
    number = np.argsort(order).astype(np.int32)
    if weighted := named.weighted:
        pairs = np.sort(number[weighted.pairs], axis=1)
        by_pair = np.lexsort((weighted.weights, pairs[:, 1], pairs[:, 0]))
        weighted = replace(weighted, pairs=pairs[by_pair], weights=weighted.weights[by_pair])
    rows = sorted(
        zip(number[named.label_sites].tolist(), *(label.cells for label in named.labels), strict=True)
    )
    return NamedGraph(
        sites=[named.sites[site] for site in order],
        graph=ConflictGraph.from_edges(len(order), number[named.graph.edges()]),
        weighted=weighted,
        places=None if named.places is None else named.places[order],
        label_sites=[row[0] for row in rows],
        labels=[replace(label, cells=[row[n] for row in rows]) for n, label in enumerate(named.labels, 1)],
    )
