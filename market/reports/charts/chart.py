"""A chart, and the pieces of Vega-Lite that its kinds share.

Users' text is only ever a value, never part of an expression or a field's name. So the data hold a number
for each row or series, and its name is looked up in a list when it is drawn.
"""

import re
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson
import pandas as pd

from market.reports.charts.engine import convert
from market.reports.charts.style import COLOURS, CONFIG

Spec = dict[str, Any]

PAGE, COLUMN = 720, 336
"""Widths in pixels, at 96 to the inch. A journal's column of 3.5 inches is also about a phone's width."""
LETTER = 6.4  # The mean width of one, in pixels.
LIVE = {"description": "live"}
"""Marks a layer that only answers the pointer, and is left out of files."""
ZOOM = {"name": "zoom", "bind": "scales", "select": {"type": "interval", "zoom": "wheel![event.ctrlKey]"}}


@dataclass(frozen=True, eq=False)
class Chart:
    data: Mapping[str, pd.DataFrame]
    """By the names that the description uses. The one named `main` is its default."""
    describe: Callable[[int], Spec]
    """The layers, height and params for a width, since labels wrap and legends fold to fit."""

    def layout(self, width: int) -> Spec:
        """The description without its data."""
        fit = {"type": "fit-x", "contains": "padding"}
        frame = {"width": width, "autosize": fit, "config": CONFIG, "data": {"name": "main"}}
        return frame | self.describe(width)

    def columns(self) -> dict[str, dict[str, bytes]]:
        """The data, with each column as a JSON list in which null stands for what is not finite."""
        return {name: {key: _json(frame[key]) for key in frame} for name, frame in self.data.items()}

    def spec(self, width: int = PAGE) -> Spec:
        """Vega-Lite that stands alone, for a still picture."""
        spec, datasets = self.layout(width), {}
        for name, columns in self.columns().items():
            rows = zip(*map(orjson.loads, columns.values()), strict=True)
            datasets[name] = [dict(zip(columns, row, strict=True)) for row in rows]
        layers = [layer for layer in spec["layer"] if not LIVE.items() <= layer.items()]
        schema = "https://vega.github.io/schema/vega-lite/v6.json"
        return {"$schema": schema, **spec, "layer": layers, "datasets": datasets}

    def svg(self, width: int = PAGE, title: str = "") -> str:
        heading = {"title": wrapped(title, width * 0.85)} if title else {}
        # A viewer without Helvetica or Arial sets the labels wider than they were measured.
        margin = {"padding": {"left": 45, "right": 20, "top": 5, "bottom": 5}} if width >= PAGE else {}
        return convert("vegalite_to_svg", vl_spec=self.spec(width) | heading | margin, allowed_base_urls=[])


def _json(column: pd.Series) -> bytes:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return orjson.dumps(np.ascontiguousarray(column), option=orjson.OPT_SERIALIZE_NUMPY)
    return orjson.dumps([None if pd.isna(value) else plain(value) for value in column])


def floats(values: Any) -> np.ndarray:
    """Single precision is kept, since it takes half the room in a page."""
    return np.asarray(values, dtype=np.float32 if getattr(values, "dtype", None) == np.float32 else float)


def whole_intervals(frame: pd.DataFrame) -> pd.DataFrame:
    """Without the intervals that lack an end, which would be drawn as if it were zero."""
    if "low" in frame and "high" in frame:
        frame.loc[~np.isfinite(frame.high - frame.low), ["low", "high"]] = np.nan
    return frame


def plain(text: object) -> str:
    """Without control characters, which XML cannot hold."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def wrapped(text: object, room: float) -> list[str]:
    return textwrap.wrap(plain(text), max(int(room / LETTER), 6), break_on_hyphens=False) or [""]


def param(name: str, value: Any) -> Spec:
    return {"name": name, "value": value}


def amount(field: str, title: str, room: float, axis: Spec | None = None, **scale: Any) -> Spec:
    """A numeric axis that is about `room` pixels long."""
    guide = {"title": wrapped(title, room) if title else None, "tickCount": max(int(room / 70), 4)}
    return {"field": field, "type": "quantitative", "axis": guide | (axis or {}), "scale": scale}


def tips(**titles: str) -> list[Spec]:
    """A tooltip of these fields. Those that `Names` gives are text, and the rest are numbers."""
    text, number = {"type": "nominal"}, {"type": "quantitative", "format": ",.5~r"}
    return [
        # Vega-Lite writes these titles into an expression.
        {"field": field, "title": re.sub(r"""["'\\]""", "", plain(title)) + ":"}
        | (text if field.endswith("_name") else number)
        for field, title in titles.items()
    ]


class Names:
    """The names of the numbers 0, 1, 2… in a field, wrapped to `room` pixels."""

    def __init__(self, field: str, names: Iterable[object], room: float) -> None:
        self.field, self.room, self.lines = field, room, [wrapped(name, room) for name in names]
        self.depth = max(map(len, self.lines), default=1)
        self.width = LETTER * max((len(line) for lines in self.lines for line in lines), default=0)
        self.param = param(f"{field}_names", self.lines)
        self.lookup = {"calculate": f"join({field}_names[datum.{field}], ' ')", "as": f"{field}_name"}
        self._label = f"{field}_names[datum.value]"

    def _encoding(self, **scale: Any) -> Spec:
        domain = list(range(len(self.lines)))
        return {"field": self.field, "type": "nominal", "scale": {"domain": domain, **scale}}

    def across(self, title: str = "") -> Spec:
        axis = {"title": plain(title) or None, "labelExpr": self._label, "labelAngle": 0}
        return self._encoding() | {"axis": axis}

    def down(self, title: str = "", grid: bool = False) -> Spec:
        encoding = self.across(title)
        centred = {"expr": f"-7 * (length({self._label}) - 1)"}
        encoding["axis"] |= {"labelOffset": centred, "labelLineHeight": 14, "grid": grid, "maxExtent": 999}
        return encoding

    def height(self, least: int = 26) -> int:
        """Of a chart with a row for each."""
        return max(14 * self.depth + 10, least) * max(len(self.lines), 1)

    def colour(self, colours: Sequence[str] = COLOURS, **legend: Any) -> Spec:
        widths = [LETTER * max(map(len, lines)) + 28 for lines in self.lines]
        counts = range(2, len(widths) + 1)
        columns = max([1, *(n for n in counts if sum(max(widths[k::n]) for k in range(n)) <= self.room + 28)])
        key = {"title": None, "labelExpr": self._label, "columns": columns} | legend
        return self._encoding(range=list(colours)) | {"legend": key if any(map(any, self.lines)) else None}


def shades(field: str, title: str, values: Any, room: float) -> Spec:
    """From zero, in one hue for each sign, so that a colour's strength is always a value's size."""
    known = np.asarray(values, dtype=float)
    known = known[np.isfinite(known)]
    most = float(np.abs(known).max(initial=0)) or 1.0
    scale = {"scheme": "yelloworangered", "domain": [0, most]}
    if (known < 0).any():
        scale = {"range": ["#b2400c", "#f7f7f7", "#0072b2"], "domain": [-most, 0, most], "interpolate": "lab"}
    key = {"title": wrapped(title, room), "titleLimit": 0, "gradientLength": min(room, 260), "tickCount": 4}
    return {"field": field, "type": "quantitative", "scale": scale, "legend": key}
