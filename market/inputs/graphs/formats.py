"""From a file of any known format to its conflict graph."""

from market.inputs.graphs.cost259 import read_cost259
from market.inputs.graphs.dimacs import is_dimacs, read_dimacs
from market.inputs.graphs.doubts import looks_like_pairs, names_shared_ends
from market.inputs.graphs.fcc import is_fcc, read_fcc
from market.inputs.graphs.graphml import read_graphml
from market.inputs.graphs.listing import Listing, NamedGraph, PairChoices
from market.inputs.graphs.ordering import in_order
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
    return in_order(named) if table.options.sorts else named


def _as_listed(table: Table, listing: Listing) -> NamedGraph:
    if isinstance(table, Document):
        return (read_cost259 if table.kind == COST_259 else read_graphml)(table, listing)
    if is_dimacs(table):
        return read_dimacs(table, listing)
    return (read_fcc if is_fcc(table) and not listing.choices.columns else read_pairs)(table, listing)
