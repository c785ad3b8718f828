"""Scenarios of the COST 259 frequency-assignment benchmark: cells at sites, and how they interfere."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from market.errors import InputError
from market.inputs.account import listed
from market.inputs.graphs.listing import Listing, NamedGraph
from market.inputs.labels import Label
from market.inputs.tables.documents import COST_259, Document

_REMARK = re.compile(r"\|[^|]*\||#.*")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PLACE = re.compile(rf"\bLOC\s*\(\s*({_NUMBER})\s*,\s*({_NUMBER})\s*\)")
_RELATION = re.compile(rf"(DA|S|H)\s+({_NUMBER})(?:\s+{_NUMBER})*")

Entry = tuple[int, list[str], str]
"""A line, the names before a pair of braces, and the text between them."""


def _entries(document: Document, text: str, section: str) -> Iterator[Entry]:
    start = re.search(rf"\b{section}\s*\{{", text)
    if not start:
        raise InputError(f"{document.name}: this COST 259 file has no {section}, so it is no whole scenario.")
    at, line = start.end(), text.count("\n", 0, start.end()) + 1
    entry = re.compile(r"\s*+([^{}]*+)(?:\{([^{}]*+)\}|(\}))")
    while (found := entry.match(text, at)) and not found[3]:
        yield line + text.count("\n", at, found.start(1)), found[1].split(), found[2]
        at, line = found.end(), line + text.count("\n", at, found.end())
    if not found or found[1]:
        raise InputError(f"{document.name}, line {line}: {section} breaks off. The file may be cut short.")


def _weights(document: Document, line: int, body: str, parting: set[str]) -> Iterator[float]:
    """`parting` are the relations that demand separation. The adjacent channel's value does not count."""
    for statement in filter(None, map(str.strip, body.split(";"))):
        if not (found := _RELATION.fullmatch(statement)):
            raise InputError(
                f"{document.name}, line {line}: {listed([statement])} is not a DA, S or H value."
            )
        if found[1] == "DA":
            yield float(found[2])
        elif found[1] in parting and float(found[2]) > 0:
            yield math.inf


def read_cost259(document: Document, listing: Listing) -> NamedGraph:
    listing.refuse_choices(COST_259, weighted=True)
    if (listing.choices.weight or "DA").upper() != "DA":
        raise InputError(
            f"{document.name}: its only weight is DA. Leave out {document.options.setting('weight_column')}."
        )
    text = _REMARK.sub(lambda remark: "\n" * remark[0].count("\n"), document.text())
    separation = re.search(r"\bHANDOVER_SEPARATION\b[^;{}]*[1-9]", text)
    parting = {"S", "H"} if separation and document.options.reader > 1 else {"S"}
    cells: dict[str, int] = {}
    places: dict[int, tuple[float, float]] = {}
    for line, names, body in _entries(document, text, "CELLS"):
        site = body.partition(";")[0].strip()
        if len(names) != 1 or not site or names[0] in cells:
            raise InputError(
                f'{document.name}, line {line}: expected a new cell, such as "7 {{ A; 1; 2; }}".'
            )
        cells[names[0]] = listing.site(site, exact=True)
        if place := _PLACE.search(body):
            here = float(place[1]), float(place[2])
            first = places.setdefault(cells[names[0]], here)
            if document.options.sorts:
                places[cells[names[0]]] = min(first, here)
    for line, names, body in _entries(document, text, "CELL_RELATIONS"):
        if len(names) != 2 or not cells.keys() >= set(names):
            raise InputError(
                f"{document.name}, line {line}: {listed(names)} are not two of the file's cells."
            )
        document.account.rows += 1
        for weight in _weights(document, line, body, parting):
            if cells[names[0]] != cells[names[1]]:
                listing.add(cells[names[0]], cells[names[1]], weight)
    document.account.note(
        f"Read as {COST_259}, with {len(cells):,} cells. Sites conflict where their cells must be "
        f"separated ({' or '.join(sorted(parting, reverse=True))}), or by their co-channel interference (DA)."
    )
    named = listing.graph("DA", weigh=True, tell_repeats=False)
    if 0 < len(places) < len(named.sites):
        document.account.note("Only some sites have a position, so none was kept.")
    located = np.array([places[site] for site in sorted(places)]) if len(places) == len(named.sites) else None
    return replace(
        named, places=located, label_sites=list(cells.values()), labels=[Label("cell", list(cells))]
    )
