"""From a file of any known format to its conflict graph."""

import re
from dataclasses import replace

import numpy as np

from market.auction.graph import ConflictGraph
from market.inputs.graphs.cost259 import read_cost259
from market.inputs.graphs.dimacs import is_dimacs, read_dimacs
from market.inputs.graphs.doubts import looks_like_pairs, names_shared_ends
from market.inputs.graphs.fcc import is_fcc, read_fcc
from market.inputs.graphs.graphml import read_graphml
from market.inputs.graphs.listing import Listing, NamedGraph, PairChoices
from market.inputs.graphs.pairs import read_pairs
from market.inputs.tables.documents import COST_259, Document
from market.inputs.tables.table import Table


def declares_graph(table: Table) -> bool:
    """Whether the file's format is one that holds nothing else, or its header names the ends of pairs."""
    return isinstance(table, Document) or is_dimacs(table) or is_fcc(table) or names_shared_ends(table)


def looks_like_graph(table: Table) -> bool:
    return declares_graph(table) or looks_like_pairs(table)


def read_graph(table: Table, choices: PairChoices) -> NamedGraph:
    named = _as_listed(table, Listing(table, choices))
    return _in_order(named) if table.options.sorts else named


def _as_listed(table: Table, listing: Listing) -> NamedGraph:
    if isinstance(table, Document):
        return (read_cost259 if table.kind == COST_259 else read_graphml)(table, listing)
    if is_dimacs(table):
        return read_dimacs(table, listing)
    return (read_fcc if is_fcc(table) and not listing.choices.columns else read_pairs)(table, listing)


def _as_counted(name: str) -> tuple[str, str]:
    """A key that puts "s9" before "s10", so that numbered sites keep their order."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name


def _in_order(named: NamedGraph) -> NamedGraph:
    """In an order that owes nothing to the file's: sites by name, and each pair from earlier to later."""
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
