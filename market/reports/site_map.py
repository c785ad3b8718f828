"""Maps of sites and their conflicts."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import plotly.graph_objects as go

from market.auction.graph import ConflictGraph, Floats
from market.network.network import Network
from market.reports.graph_layout import lay_out
from market.reports.page import COLOURS, Figure, Section, label, new_plot, write_page

MAX_DRAWN_SITES = 3_000
MAX_DRAWN_CONFLICTS = 20_000


class SiteMap:
    """A large network is cut to the sites around its middle, so that the page stays small."""

    def __init__(self, graph: ConflictGraph, positions: Floats | None) -> None:
        self._measured = positions is not None
        places = lay_out(graph) if positions is None else positions / 1000
        self.shown = np.sort(
            np.argsort(np.abs(places - np.median(places, axis=0)).max(axis=1))[:MAX_DRAWN_SITES]
        )
        self.places, edges = places.round(3), graph.edges()
        self.edges = edges[np.isin(edges, self.shown).all(axis=1)]
        self.caption = (
            "" if self._measured else "The sites have no positions, so conflicts draw them together. "
        )
        if len(self.shown) < len(graph):
            self.caption += f"Only the {len(self.shown):,} most central of {len(graph):,} sites are drawn. "
        if len(self.edges) > MAX_DRAWN_CONFLICTS:
            self.edges = self.edges[:0]
            self.caption += "There are too many conflicts to draw. "

    def plot(self, subgraph: Any = None) -> go.Figure:
        """The conflicts, with those on the cut between subgraphs set apart."""
        plot = new_plot("km east", "km north", height=620)
        plot.update_xaxes(visible=self._measured, zeroline=False)
        plot.update_yaxes(visible=self._measured, zeroline=False, scaleanchor="x")
        first, second = self.edges.T
        cut = np.zeros(len(first), bool) if subgraph is None else subgraph[first] != subgraph[second]
        for name, edges, colour in (("conflict", ~cut, "#b9c2cc"), ("conflict on the cut", cut, "#f0c090")):
            if edges.any():
                lines = np.full((edges.sum(), 3, 2), np.nan, dtype=np.float32)
                lines[:, :2] = self.places[self.edges[edges]]
                x, y = lines.reshape(-1, 2).T
                plot.add_scatter(
                    x=x, y=y, name=name, mode="lines", line={"color": colour, "width": 0.7}, hoverinfo="skip"
                )
        return plot

    def add_sites(
        self, plot: go.Figure, sites: Any, hover: Sequence[str], name: str = "", **marker: Any
    ) -> None:
        """Draw some of the shown sites. `hover` has every site's text, already made safe."""
        x, y = self.places[sites].T
        plot.add_scatter(
            x=x,
            y=y,
            mode="markers",
            name=name,
            showlegend=bool(name),
            marker={"size": 9, "line": {"color": "white", "width": 0.8}} | marker,
            hovertext=[hover[site] for site in sites],
            hoverinfo="text",
        )


def write_site_map(network: Network, path: Path, title: str) -> Path:
    """A page with the map of a network as it was read, coloured by operator."""
    site_map = SiteMap(network.graph, network.positions)
    plot, degrees = site_map.plot(), network.graph.degrees
    hover = [
        f"{label(site)}<br>{label(network.operators[operator])}<br>{degree} conflicts"
        for site, operator, degree in zip(network.sites, network.operator, degrees, strict=True)
    ]
    kinds = np.minimum(network.operator, len(COLOURS) - 1)[site_map.shown]
    for kind in np.unique(kinds):
        lumped = kind == len(COLOURS) - 1 and len(network.operators) > len(COLOURS)
        name = "others" if lumped else label(network.operators[kind])
        # Later operators are drawn smaller, so that each one on a shared mast shows.
        site_map.add_sites(
            plot, site_map.shown[kinds == kind], hover, name, color=COLOURS[kind], size=max(11 - 2 * kind, 5)
        )
    answer = f"{len(degrees):,} sites have {degrees.sum() // 2:,} conflicts, {degrees.mean():.1f} per site."
    figure = Figure("Sites by operator", plot, site_map.caption)
    return write_page(path, title, [answer], [Section("Map", [figure])], notes=network.notes)
