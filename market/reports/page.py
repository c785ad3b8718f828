"""A self-contained HTML page: the answer in words, then sections of figures and tables."""

import html
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from market.errors import MarketError
from market.results.folders import csv_text, replacing
from market.version import __version__
from market.wording import number

# Okabe and Ito's colours, which the colour-blind can tell apart.
BLUE, RED, GREEN, ORANGE, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
GREY = "#8a94a0"
COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, "#5d4a9c", GREY)
MAX_SHOWN_ROWS = 200

_AXIS = {"gridcolor": "#e9edf1", "zerolinecolor": "#c5ccd4", "automargin": True, "title": {"standoff": 8}}
_STYLE = {
    "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#1c2530"},
    "colorway": COLOURS,
    "height": 360,
    "margin": {"l": 10, "r": 10, "t": 36, "b": 10},
    "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
    "xaxis": _AXIS,
    "yaxis": _AXIS,
}


@dataclass(frozen=True)
class Figure:
    title: str
    plot: go.Figure
    caption: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    frame: pd.DataFrame
    caption: str = ""


@dataclass(frozen=True)
class Listing:
    """Text to copy, such as settings."""

    text: str


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[str | Figure | Table | Listing]
    """A string is a paragraph."""


def new_plot(x: str = "", y: str = "", **layout: Any) -> go.Figure:
    """An empty plot in the reports' style, with its axes named."""
    plot = go.Figure(layout={"template": {"layout": _STYLE}, "xaxis_title": x, "yaxis_title": y})
    return plot.update_layout(height=_STYLE["height"]).update_layout(**layout)


def label(text: object) -> str:
    """A user's text for use inside a plot, where Plotly would otherwise read tags in it."""
    return html.escape(str(text), quote=False).replace("%{", "%&#123;")


def translucent(colour: str, opacity: float = 0.18) -> str:
    """For the band around a line."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def write_page(
    path: Path,
    title: str,
    answer: Sequence[str],
    sections: Sequence[Section],
    *,
    tiles: Mapping[str, str] | None = None,
    notes: Sequence[str] = (),
) -> Path:
    """`answer` opens the page, and `notes` are warnings shown beneath it. All text is escaped.

    The reader can save each figure as SVG and each table as CSV.
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("market.reports"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"cell": _cell, "csv": csv_text, "plain": lambda plot: json.loads(plot.to_json())}
    environment.tests["numeric"] = pd.api.types.is_numeric_dtype
    pieces = environment.get_template("page.html").generate(
        title=title,
        answer=answer,
        sections=sections,
        tiles=tiles,
        notes=notes,
        max_rows=MAX_SHOWN_ROWS,
        plotly=get_plotlyjs(),
        version=__version__,
    )
    try:
        with replacing(path) as file:
            file.writelines(piece.encode() for piece in pieces)
    except OSError as error:
        raise MarketError(f"{path} cannot be written: {error.strerror}") from None
    return path


def _cell(value: Any) -> str:
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    return number(value) if isinstance(value, Real) else str(value)  # type: ignore[arg-type]
