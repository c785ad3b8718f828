"""Maps of sites and their conflicts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from market.auction.graph import ConflictGraph, Floats
from market.network.network import Network
from market.reports.charts.chart import LIVE, PAGE, ZOOM, Chart, Names, Spec, amount, shades, tips, wrapped
from market.reports.charts.style import COLOURS, GREY, INK
from market.reports.graph_layout import lay_out
from market.reports.page import Figure, Report, Section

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

    def chart(
        self,
        title: str,
        values: Any,
        details: Mapping[str, Any],
        *,
        names: Sequence[str] | None = None,
        colours: Sequence[str] = COLOURS,
        nested: bool = False,
        subgraph: Any = None,
        ringed: tuple[str, Any] | None = None,
        areas: tuple[str, Any] | None = None,
    ) -> Chart:
        """Sites shaded by a number or, with `names`, coloured by their place in that list.

        `values`, the tooltip's `details`, `subgraph` and the mask in `ringed` have an item for every site.
        `nested` draws later kinds smaller, so that each shows on a shared mast. With `subgraph`, the
        conflicts on the cut are set apart. A site whose value is NaN is grey. `areas` names an amount and
        gives each site's, which sizes its dot; the conflicts are then left out.
        """
        x, y = self.places[self.shown].T
        sites = pd.DataFrame(
            {"id": np.arange(len(x)), "x": x, "y": y, "value": np.asarray(values)[self.shown]}
        )
        told = {}
        for k, (name, detail) in enumerate(details.items()):
            column = pd.Series(np.asarray(detail)[self.shown])
            field = f"d{k}" if pd.api.types.is_numeric_dtype(column) else f"d{k}_name"
            sites[field], told[field] = column if field == f"d{k}" else column.astype(str).str[:60], name
        edges = pd.DataFrame(np.searchsorted(self.shown, self.edges), columns=["a", "b"])
        edges["cut"] = 0 if subgraph is None else (np.diff(subgraph[self.edges])[:, 0] != 0).astype(int)
        if areas:
            sites["area"], edges = np.asarray(areas[1], float)[self.shown], edges[:0]
        rings = sites.loc[np.asarray(ringed[1], bool)[self.shown] if ringed else [], ["x", "y"]]
        keys = {"conflict": "#b9c2cc"} if len(edges) else {}
        keys |= {"conflict on the cut": "#f0c090"} if edges.cut.any() else {}

        def describe(width: int) -> Spec:
            height = int(np.clip(width * np.ptp(y) / (np.ptp(x) or 1), 200, min(width - 60, 580)))
            size = float(np.clip(0.07 * width * height / len(x), 12, 75))
            # A kilometre is as long on one axis as on the other, whatever room the labels leave.
            pixel = f"max({max(np.ptp(x), 0.1)} / max(width - 20, 1), {max(np.ptp(y), 0.1)} / (height - 20))"
            place = {}
            for axis, at, side, name in (("x", x, "width", "km east"), ("y", y, "height", "km north")):
                ends = [{"expr": f"{(at.min() + at.max()) / 2} {to} {pixel} * {side} / 2"} for to in "-+"]
                place[axis] = amount(axis, name, height, domain=ends, nice=False, zero=False)
                place[axis] |= {} if self._measured else {"axis": None}
            kind = Names("value", names or [], width - 90)
            fill = (
                kind.colour(colours, symbolType="circle")
                if names
                else shades("value", title, sites.value, width - 90)
            )
            dots = {"fill": fill | {"condition": {"test": "!isValid(datum.value)", "value": GREY}}}
            # On a shared mast, the smaller dot or the stronger shade is on top.
            dots["order"] = {"field": "value", "type": "quantitative"}
            if nested:
                dots["size"] = {"value": {"expr": f"{size} * max(1.4 - 0.45 * datum.value, 0.25)"}}
            if areas:
                key = {
                    "title": wrapped(areas[0], width - 90),
                    "titleLimit": 0,
                    "orient": "bottom",
                    "tickCount": 3,
                    "symbolFillColor": GREY,
                }
                area = {"field": "area", "type": "quantitative"}
                dots["size"] = area | {"scale": {"range": [6, 0.9 * width]}, "legend": key}
                dots |= {"order": area | {"sort": "descending"}, "opacity": {"value": 0.8}}
            rim = {"stroke": "white" if names else GREY, "strokeWidth": 0.4, "invalid": None, "clip": True}
            ends_of = [
                {
                    "lookup": end,
                    "from": {"data": {"name": "main"}, "key": "id", "fields": ["x", "y"]},
                    "as": to,
                }
                for end, to in (("a", ["x", "y"]), ("b", ["x2", "y2"]))
            ]
            line = Names("cut", keys, width - 90)
            stroke = line.colour(
                list(keys.values()), orient="bottom", symbolType="stroke", symbolStrokeWidth=2
            )
            layers: list[Spec] = [
                {
                    "data": {"name": "edges"},
                    "transform": ends_of,
                    "mark": {"type": "rule", "strokeWidth": 0.7 if width >= PAGE else 0.35, "clip": True},
                    "encoding": {"x2": {"field": "x2"}, "y2": {"field": "y2"}, "stroke": stroke},
                },
                {
                    "mark": {"type": "circle", "size": size, **rim},
                    "encoding": dots | {"tooltip": tips(**told)},
                },
                LIVE | {"data": {"values": []}, "mark": "point", "params": [ZOOM]},
            ]
            if ringed and len(rings):
                ring = {"datum": ringed[0], "legend": {"orient": "bottom", "symbolStrokeColor": INK}}
                mark = {"type": "point", "size": 2.6 * size, "stroke": INK, "strokeWidth": 1, "clip": True}
                layers.append({"data": {"name": "rings"}, "mark": mark, "encoding": {"shape": ring}})
            shape = {"height": height, "usermeta": {"map": True}}  # A page lets a map grow both ways.
            return shape | {"params": [kind.param, line.param], "encoding": place, "layer": layers}

        return Chart({"main": sites, "edges": edges, "rings": rings}, describe)


def by_operator(operator: Any, names: Sequence[str]) -> tuple[Any, Sequence[str]]:
    """Each site's colour, and their names. If there are too few, the last operators share one."""
    last = len(COLOURS) - 1
    return np.minimum(operator, last), names if len(names) <= len(COLOURS) else [*names[:last], "others"]


def sites_report(network: Network, title: str) -> Report:
    """The map of a network as it was read, coloured by operator."""
    site_map, degrees = SiteMap(network.graph, network.positions), network.graph.degrees
    colour, names = by_operator(network.operator, network.operators)
    operator = np.array(network.operators, dtype=object)[network.operator]
    details = {"site": network.sites, "operator": operator, "conflicts": degrees}
    chart = site_map.chart("operator", colour, details, names=names, nested=True)
    answer = f"{len(degrees):,} sites have {degrees.sum() // 2:,} conflicts, {degrees.mean():.1f} per site."
    caption = "Each dot is a site in its operator's colour, and lines join sites that conflict. "
    figure = Figure("Sites by operator", chart, caption + site_map.caption)
    return Report(title, [answer], [Section("Map", [figure])], notes=network.notes)
