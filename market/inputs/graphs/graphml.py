"""Conflict graphs in GraphML, as NetworkX, igraph, Gephi and yEd write it."""

import math
from dataclasses import replace
from xml.etree.ElementTree import Element

from market.errors import InputError, suggestion
from market.inputs.account import listed
from market.inputs.graphs.listing import Listing, NamedGraph
from market.inputs.labels import Label, names_id
from market.inputs.tables.documents import GRAPHML, Document, elements


def _data(element: Element, titles: dict[str, str]) -> dict[str, str]:
    return {
        titles.get(key := data.get("key", ""), key): "".join(data.itertext()).strip()
        for data in element.findall("data")
    }


def _number(text: str) -> float:
    try:
        return float(text) if math.isfinite(float(text)) else math.nan
    except ValueError:
        return math.nan


def read_graphml(document: Document, listing: Listing) -> NamedGraph:
    listing.refuse_choices(GRAPHML, weighted=True)
    choices, name = listing.choices, document.name
    weight = choices.weight or "weight"
    titles: dict[str, str] = {}
    nodes: dict[str, dict[str, str]] = {}
    edges: list[tuple[str, str, str | None]] = []
    default, graphs = "", 0
    for element in elements(document.text(), name, {"key", "node", "edge", "hyperedge"}, {"graph"}):
        graphs += element.tag == "graph"
        if element.tag == "hyperedge" or graphs > 1 or element.find("graph") is not None:
            raise InputError(f"{name}: it has hyperedges or several graphs. Save one graph of plain edges.")
        if element.tag == "key":
            title = titles[element.get("id", "")] = element.get("attr.name") or element.get("id", "")
            if title == weight and element.get("for") != "node":
                default = element.findtext("default", "")
        elif element.tag == "node":
            nodes[element.get("id", "")] = _data(element, titles)
            listing.site(element.get("id", ""), exact=True)
        elif element.tag == "edge":
            edges.append(
                (element.get("source", ""), element.get("target", ""), _data(element, titles).get(weight))
            )
    if choices.weighs and weight not in titles.values():
        raise InputError(
            f"{name}: its edges have no {weight!r}. Name their weight with "
            f"{document.options.setting('weight_column')}. {suggestion(weight, titles.values())}"
        )
    for number, (source, target, text) in enumerate(edges, start=1):
        if unknown := [end for end in (source, target) if not end or end not in nodes]:
            raise InputError(
                f"{name}: edge {number} ends at {listed(unknown)}, which is not one of its nodes."
            )
        value = _number(default if text is None else text)
        if choices.weighs and math.isnan(value):
            raise InputError(f"{name}: edge {number} has no number as its {weight!r}.")
        listing.add_row(listing.site(source), listing.site(target), number, value)
    document.account.note(f"Read as {GRAPHML}: each node is a site, and each edge a conflict.")
    named = listing.graph(weight, weigh=choices.weighs)
    if named.weighted and not choices.weighs:
        document.account.note(
            f"The weights were ignored; {document.options.setting('threshold')} applies them."
        )
    labels = [
        Label(title, [data.get(title, "") for data in nodes.values()])
        for title in dict.fromkeys(titles.values())
        if names_id(title) or title.lower() == "label"
    ]
    return replace(named, label_sites=list(range(len(nodes))), labels=labels)
