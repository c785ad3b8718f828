"""Charts as plain data, so that one chart can be both a plot in a page and an SVG file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from market.auction.graph import Floats
from market.reports.page import COLOURS, GREY, label, new_plot, translucent

ROW_HEIGHT = 26
Style = Literal["line", "step", "points"]


def _floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=float)


class Series:
    """`low` and `high` are a band around a line or step, and whiskers on points. NaN leaves a point out."""

    def __init__(
        self,
        name: str,
        x: ArrayLike,
        y: ArrayLike,
        low: ArrayLike | None = None,
        high: ArrayLike | None = None,
        style: Style = "line",
        colour: str | None = None,
    ) -> None:
        kept = ~np.isnan(_floats(x)) & ~np.isnan(_floats(y))
        self.name, self.style, self.colour = name, style, colour
        self.x, self.y = _floats(x)[kept], _floats(y)[kept]
        edges = (self.y if edge is None else _floats(edge)[kept] for edge in (low, high))
        self.low, self.high = (np.where(np.isnan(edge), self.y, edge) for edge in edges)

    def path(self, y: Floats) -> tuple[Floats, Floats]:
        """The corners of the line through `y`."""
        return (np.repeat(self.x, 2)[1:], np.repeat(y, 2)[:-1]) if self.style == "step" else (self.x, y)

    def band(self) -> tuple[Floats, Floats]:
        (x, low), (_, high) = self.path(self.low), self.path(self.high)
        return np.concatenate([x, x[::-1]]), np.concatenate([low, high[::-1]])


@dataclass(frozen=True)
class Lines:
    x: str
    y: str
    series: Sequence[Series]
    ticks: Mapping[float, str] = field(default_factory=dict)
    """Names for places on the x axis."""
    log_x: bool = False
    from_zero: bool = False

    def coloured(self) -> list[tuple[Series, str]]:
        return [(s, s.colour or COLOURS[k % len(COLOURS)]) for k, s in enumerate(self.series) if len(s.x)]

    def plot(self) -> go.Figure:
        plot = new_plot(label(self.x), label(self.y), showlegend=True, height=380)
        for series, colour in self.coloured():
            name = label(series.name)
            if series.style == "points":
                bars = _whiskers(series.y, series.low, series.high)
                marker = {"color": colour, "size": 9}
                plot.add_scatter(
                    x=series.x, y=series.y, name=name, mode="markers", marker=marker, error_y=bars
                )
                continue
            x, y = series.band()
            band = {"fill": "toself", "fillcolor": translucent(colour), "hoverinfo": "skip"}
            plot.add_scatter(x=x, y=y, mode="none", showlegend=False, legendgroup=name, **band)
            line = {"color": colour, "shape": "hv" if series.style == "step" else "linear"}
            plot.add_scatter(x=series.x, y=series.y, name=name, legendgroup=name, mode="lines", line=line)
        if self.ticks:
            plot.update_xaxes(tickvals=list(self.ticks), ticktext=[label(t) for t in self.ticks.values()])
        if len(spread := np.unique(np.concatenate([[], *(s.x for s in self.series)]))) > 1:
            # Plotly ends a line at the very edge, and then drops the tick there.
            low, high = np.log10(spread[[0, -1]]) if self.log_x else spread[[0, -1]]
            plot.update_xaxes(range=[low - (high - low) * 0.03, high + (high - low) * 0.03])
        plot.update_yaxes(rangemode="tozero" if self.from_zero else "normal")
        return plot.update_xaxes(type="log" if self.log_x else "linear")


@dataclass(frozen=True)
class Intervals:
    """A row for each estimate: a dot, and whiskers to the ends of its interval."""

    x: str
    rows: Sequence[str]
    mean: Floats
    low: Floats
    high: Floats
    colours: Sequence[str]
    zero_line: bool = False

    def plot(self) -> go.Figure:
        plot = _rows_plot(self.x, self.rows).update_layout(showlegend=False)
        for colour in dict.fromkeys(self.colours):
            rows = np.flatnonzero(np.array(self.colours) == colour)
            bars = _whiskers(self.mean[rows], self.low[rows], self.high[rows])
            marker = {"color": colour, "size": 9}
            plot.add_scatter(
                x=self.mean[rows], y=rows, mode="markers", marker=marker, error_x=bars, hoverinfo="x"
            )
        if self.zero_line:
            plot.update_xaxes(rangemode="tozero", zerolinecolor=GREY, zerolinewidth=2)
        return plot


@dataclass(frozen=True)
class Stacks:
    """A bar for each row, made of named parts."""

    x: str
    rows: Sequence[str]
    parts: Mapping[str, Floats]

    def plot(self) -> go.Figure:
        plot = _rows_plot(self.x, self.rows).update_layout(barmode="relative", legend_traceorder="normal")
        for name, widths in self.parts.items():
            plot.add_bar(
                x=widths, y=np.arange(len(widths)), name=label(name), orientation="h", hoverinfo="x+name"
            )
        return plot


Chart = Lines | Intervals | Stacks


def _whiskers(middle: Floats, low: Floats, high: Floats) -> dict[str, object]:
    return {"array": high - middle, "arrayminus": middle - low, "thickness": 1.6, "width": 0}


def _rows_plot(x: str, rows: Sequence[str]) -> go.Figure:
    return new_plot(label(x), height=110 + ROW_HEIGHT * len(rows)).update_yaxes(
        tickvals=list(range(len(rows))),
        ticktext=[label(row) for row in rows],
        range=[len(rows) - 0.5, -0.5],
        zeroline=False,
        ticklabelstandoff=8,
    )
