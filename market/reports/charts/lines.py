"""Charts of one amount against another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from market.reports.charts.chart import (
    LIVE,
    ZOOM,
    Chart,
    Names,
    Spec,
    amount,
    floats,
    param,
    plain,
    tips,
    whole_intervals,
)
from market.reports.charts.style import COLOURS
from market.scenario.units import DAY, HOUR, YEAR

Style = Literal["line", "dotted", "step", "points", "stack"]

_STROKE, _DOTS = "M-1.3-.25H1.3V.25H-1.3Z", "M-1.3-.2h.6v.4h-.6ZM-.3-.2h.6v.4h-.6ZM.7-.2h.6v.4h-.6Z"
_SYMBOLS = {"line": _STROKE, "step": _STROKE, "dotted": _DOTS, "points": "circle", "stack": "square"}
_PICKED = {"name": "picked", "select": {"type": "point", "fields": ["series"]}, "bind": "legend"}
# The legend takes its look from the first layer. This empty one makes it solid, whatever the bands are.
_KEY = {"data": {"values": []}, "mark": "square", "params": [_PICKED]}
_FADED = {"opacity": {"condition": {"param": "picked", "value": 1}, "value": 0.12}}


@dataclass(frozen=True, eq=False)
class Series:
    """`low` and `high` are a band around a line or step, and whiskers on points. NaN leaves a point out."""

    name: str
    x: ArrayLike
    y: ArrayLike
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    style: Style = "line"
    colour: str | None = None

    def frame(self) -> pd.DataFrame:
        given = {"x": self.x, "y": self.y, "low": self.low, "high": self.high}
        frame = pd.DataFrame({name: floats(v) for name, v in given.items() if v is not None})
        return whole_intervals(frame)[np.isfinite(frame.x) & np.isfinite(frame.y)]


def lines(
    x: str,
    y: str,
    series: Sequence[Series],
    ticks: Mapping[float, str] | None = None,
    *,
    log_x: bool = False,
    from_zero: bool = False,
    height: int = 280,
) -> Chart:
    """`x` and `y` name the axes, and `ticks` names places on the first."""
    coloured = [(s, s.colour or COLOURS[k % len(COLOURS)], s.frame()) for k, s in enumerate(series)]
    drawn = [each for each in coloured if len(each[2])]
    frames = [frame.assign(series=k) for k, (_, _, frame) in enumerate(drawn)]
    data = pd.concat(frames) if frames else pd.DataFrame({"x": [], "y": [], "series": []})
    # A line through one point would not show.
    styles = ["points" if len(frame) == 1 and s.style != "stack" else s.style for s, _, frame in drawn]
    at, banded = [float(tick) for tick in ticks or {}], "low" in data and "high" in data
    named = {"values": at, "labelExpr": "tick_names[indexof(tick_places, datum.value)]"} if at else {}
    x_scale: Spec = {"type": "log"} if log_x else {"zero": False}
    params = [param("tick_places", at), param("tick_names", [plain(name) for name in (ticks or {}).values()])]
    x_title = f"{x} (logarithmic scale)" if log_x else x
    params.append(param("symbols", [_SYMBOLS[style] for style in styles]))

    def describe(width: int) -> Spec:
        names, tall = (
            Names("series", [s.name for s, _, _ in drawn], width - 90),
            min(height, int(width * 0.6)),
        )
        across = amount(
            "x", x_title, width - 60, named | {"labelOverlap": "greedy"}, nice=False, padding=8, **x_scale
        )
        up = amount("y", y, tall, zero=from_zero, range=[tall - 4, 4])  # Room for a dot on the edge.
        layers = [_KEY]
        for style in dict.fromkeys(styles):
            only = [{"filter": {"field": "series", "oneOf": [k for k, s in enumerate(styles) if s == style]}}]
            for mark, place in _marks(style, up, banded):
                layers.append({"transform": only, "mark": mark | {"clip": True}, "encoding": place | _FADED})
        told = tips(series_name="series", x=x, y=y, **({"low": "low", "high": "high"} if banded else {}))
        pointer = {
            "transform": [names.lookup],
            "mark": {"type": "circle", "size": 250, "opacity": 0, "clip": True},
        }
        place = _marks("stack" if "stack" in styles else "points", up, False)[0][1] | {"tooltip": told}
        layers.append(LIVE | pointer | {"encoding": place, "params": [ZOOM]})
        key = {"symbolType": {"expr": "symbols[datum.value]"}, "symbolStrokeWidth": 0, "symbolSize": 120}
        colour = names.colour([colour for _, colour, _ in drawn], **key)
        encoding = {"x": across, "color": colour}
        return {"height": tall, "params": [names.param, *params], "encoding": encoding, "layer": layers}

    return Chart({"main": data}, describe)


def time_axis(seconds: float) -> tuple[str, int]:
    """The unit in which a span so long is best read, and its length."""
    if seconds >= 2 * YEAR:
        return "years", YEAR
    return ("hours", HOUR) if seconds <= 3 * DAY else ("days", DAY)


def _marks(style: str, up: Spec, banded: bool) -> list[tuple[Spec, Spec]]:
    """Each mark that draws a style, with its place on the upright axis."""
    if style == "stack":
        return [
            (
                {"type": "area", "interpolate": "step"},
                {"y": up | {"stack": "zero"}, "order": {"field": "series"}},
            )
        ]
    shape = {"interpolate": "step-after" if style == "step" else "linear"}
    band: Spec = {"type": "area", "fillOpacity": 0.18, **shape}
    line: Spec = {"type": "line", "strokeDash": [3, 3] * (style == "dotted"), **shape}
    if style == "points":
        band, line = {"type": "rule", "strokeWidth": 1.6}, {"type": "circle"}
    return [*[(band, {"y": up | {"field": "low"}, "y2": {"field": "high"}})] * banded, (line, {"y": up})]
