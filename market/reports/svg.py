"""A chart as an SVG file. Plotly can export one only through a browser, which a server may lack."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from market.auction.graph import Floats
from market.reports.charts import ROW_HEIGHT, Chart, Intervals, Lines, Stacks
from market.reports.page import COLOURS, GREY

PLOT_WIDTH, LINES_HEIGHT = 560, 300
LETTER = 7  # A generous mean width: text cannot be measured without its font.
GRID = "#e2e7ec"


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    start: float
    end: float
    log: bool = False

    @classmethod
    def around(cls, values: Iterable[Any], start: float, end: float, log: bool = False) -> "Axis":
        numbers = np.concatenate([np.zeros(0), *map(np.ravel, values)])
        numbers = numbers[np.isfinite(numbers)]
        numbers = np.log10(numbers) if log else numbers
        low, high = (float(numbers.min()), float(numbers.max())) if len(numbers) else (0.0, 1.0)
        margin = (high - low) * 0.04 if high - low > 1e-9 * abs(high) else abs(high) * 0.1 or 1.0
        return cls(low - margin, high + margin, start, end, log)

    def __call__(self, value: Any) -> Any:
        share = ((np.log10(value) if self.log else value) - self.low) / (self.high - self.low)
        return self.start + share * (self.end - self.start)

    def ticks(self) -> dict[float, str]:
        if self.log:
            powers = range(math.floor(self.low), math.ceil(self.high) + 1)
            marks = [k * 10.0**power for power in powers for k in (1, 2, 5)]
            return {mark: f"{mark:,.10g}" for mark in marks if self.low <= math.log10(mark) <= self.high}
        unit = 10.0 ** math.floor(math.log10((self.high - self.low) / 7))
        step = next(k * unit for k in (1, 2, 5, 10) if (self.high - self.low) / (k * unit) <= 7.5)
        marks = [k * step for k in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]
        return {mark: f"{mark:,.10g}".replace("-", "−") for mark in marks}


class Canvas:
    """The frame of a chart: its title, legend and x axis. The plot lies between `left` and `right`."""

    def __init__(self, title: str, legend: Sequence[tuple[str, str]], left: float, height: float) -> None:
        self.root = Element("svg", {"xmlns": "http://www.w3.org/2000/svg", "font-family": "sans-serif"})
        self.left, self.right = left, left + PLOT_WIDTH
        self.add("rect", width="100%", height="100%", fill="white")
        self.text(title, 10, 20, "start", font_weight="bold")
        x, y, width = 10, 42, max(self.right + 24, 20 + 1.1 * LETTER * len(title))
        for name, colour in legend:
            room = 34 + LETTER * len(name)
            x, y = (10, y + 18) if x > 10 and x + room > width else (x, y)
            self.add("rect", x=x, y=y - 9, width=11, height=11, fill=colour)
            self.text(name, x + 16, y, "start")
            x, width = x + room, max(width, room)
        self.top = y + (14 if legend else -8)
        self.bottom = self.top + height
        size = {"width": f"{width:.0f}", "height": f"{self.bottom + 48:.0f}"}
        self.root.attrib |= size | {"viewBox": f"0 0 {' '.join(size.values())}", "font-size": "12"}

    def add(self, tag: str, **attributes: Any) -> Element:
        written = {
            k.replace("_", "-"): v if isinstance(v, str) else f"{v:.2f}" for k, v in attributes.items()
        }
        return SubElement(self.root, tag, written)

    def text(self, words: str, x: float, y: float, anchor: str = "middle", **more: Any) -> None:
        shown = "".join(
            letter if letter.isprintable() else " " for letter in words
        )  # XML has no such others.
        self.add("text", x=x, y=y, text_anchor=anchor, fill="#1c2530", **more).text = shown

    def line(self, x1: float, y1: float, x2: float, y2: float, colour: str, width: float = 1) -> None:
        if math.isfinite(x1 + y1 + x2 + y2):
            self.add("line", x1=x1, y1=y1, x2=x2, y2=y2, stroke=colour, stroke_width=width)

    def dot(self, x: float, y: float, colour: str) -> None:
        if math.isfinite(x + y):
            self.add("circle", cx=x, cy=y, r=4.5, fill=colour)

    def x_axis(self, name: str, axis: Axis, ticks: Mapping[float, str]) -> None:
        for value, words in (ticks or axis.ticks()).items():
            self.line(axis(value), self.top, axis(value), self.bottom, GRID)
            self.text(words, axis(value), self.bottom + 16)
        self.text(name, (self.left + self.right) / 2, self.bottom + 38)

    def row(self, number: int) -> float:
        return self.top + (number + 0.5) * ROW_HEIGHT


def svg_text(chart: Chart, title: str = "") -> str:
    match chart:
        case Lines():
            canvas = _lines(chart, title)
        case Intervals():
            canvas = _intervals(chart, title)
        case Stacks():
            canvas = _stacks(chart, title)
    return tostring(canvas.root, encoding="unicode") + "\n"


def _lines(chart: Lines, title: str) -> Canvas:
    drawn = chart.coloured()
    canvas = Canvas(title, [(series.name, colour) for series, colour in drawn], 84, LINES_HEIGHT)
    x = Axis.around((series.x for series, _ in drawn), canvas.left, canvas.right, chart.log_x)
    heights = [edge for series, _ in drawn for edge in (series.low, series.high)]
    y = Axis.around([*heights, [0] * chart.from_zero], canvas.bottom, canvas.top)
    canvas.x_axis(chart.x, x, chart.ticks)
    for value, words in y.ticks().items():
        canvas.line(canvas.left, y(value), canvas.right, y(value), GRID)
        canvas.text(words, canvas.left - 6, y(value) + 4, "end")
    canvas.text(chart.y, -(canvas.top + canvas.bottom) / 2, 18, transform="rotate(-90)")

    def points(xs: Floats, ys: Floats) -> str:
        return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x(xs), y(ys), strict=True))

    for series, colour in drawn:
        if series.style == "points":
            for at, middle, low, high in zip(
                x(series.x), *map(y, (series.y, series.low, series.high)), strict=True
            ):
                canvas.line(at, low, at, high, colour, 1.6)
                canvas.dot(at, middle, colour)
        else:
            canvas.add("polygon", points=points(*series.band()), fill=colour, fill_opacity=0.18)
            canvas.add(
                "polyline", points=points(*series.path(series.y)), fill="none", stroke=colour, stroke_width=2
            )
    return canvas


def _rows(title: str, legend: Sequence[tuple[str, str]], rows: Sequence[str]) -> Canvas:
    canvas = Canvas(title, legend, 20 + LETTER * max(map(len, rows), default=0), ROW_HEIGHT * len(rows))
    for number, name in enumerate(rows):
        canvas.text(name, canvas.left - 8, canvas.row(number) + 4, "end")
    return canvas


def _intervals(chart: Intervals, title: str) -> Canvas:
    canvas = _rows(title, [], chart.rows)
    x = Axis.around([chart.mean, chart.low, chart.high, [0] * chart.zero_line], canvas.left, canvas.right)
    canvas.x_axis(chart.x, x, {})
    if chart.zero_line:
        canvas.line(x(0), canvas.top, x(0), canvas.bottom, GREY, 2)
    for number, colour in enumerate(chart.colours):
        y = canvas.row(number)
        canvas.line(x(chart.low[number]), y, x(chart.high[number]), y, colour, 1.6)
        canvas.dot(x(chart.mean[number]), y, colour)
    return canvas


def _stacks(chart: Stacks, title: str) -> Canvas:
    canvas = _rows(title, list(zip(chart.parts, COLOURS, strict=False)), chart.rows)
    parts = np.nan_to_num(np.array(list(chart.parts.values())))
    right, left = parts.clip(min=0).cumsum(axis=0), parts.clip(max=0).cumsum(axis=0)
    x = Axis.around([left, right, [0]], canvas.left, canvas.right)
    canvas.x_axis(chart.x, x, {})
    starts = np.where(parts > 0, right - parts, left)
    for (part, row), start in np.ndenumerate(starts):
        width = x(start + abs(parts[part, row])) - x(start)
        canvas.add("rect", x=x(start), y=canvas.row(row) - 9, width=width, height=18, fill=COLOURS[part])
    return canvas
