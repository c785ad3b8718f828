"""Charts with a row, a bar or a cell for each of some named things."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from market.reports.charts.chart import (
    LETTER,
    Chart,
    Names,
    Spec,
    amount,
    floats,
    shades,
    tips,
    whole_intervals,
)
from market.reports.charts.style import BLUE, COLOURS, GREEN, GREY, INK, RED
from market.wording import number

_ZERO = {"data": {"values": [{}]}, "mark": {"type": "rule", "color": GREY, "strokeWidth": 1.5}}


def _rows(names: Sequence[object], width: int) -> tuple[Names, float]:
    """The rows' labels, and the room that they leave."""
    rows = Names("row", names, width * 0.42)
    return rows, width - rows.width - 20


def _estimates(
    names: ArrayLike, by: ArrayLike | None, **values: ArrayLike
) -> tuple[pd.DataFrame, list[object], list[object]]:
    frame = whole_intervals(pd.DataFrame({name: floats(column) for name, column in values.items()}))
    frame["row"], rows = pd.factorize(np.asarray(names, dtype=str))
    frame["group"], groups = pd.factorize(np.asarray([""] * len(frame) if by is None else by, dtype=str))
    return frame, list(rows), list(groups)


def intervals(
    x: str,
    rows: ArrayLike,
    mean: ArrayLike,
    low: ArrayLike,
    high: ArrayLike,
    *,
    by: ArrayLike | None = None,
    colours: Mapping[str, str] | None = None,
    zero_line: bool = False,
) -> Chart:
    """A dot with whiskers for each estimate. `by` gives each a category, and they may then share rows."""
    data, names, groups = _estimates(rows, by, mean=mean, low=low, high=high)
    shared = bool(data.row.duplicated().any())

    def describe(width: int) -> Spec:
        row, room = _rows(names, width)
        group, across = Names("group", groups, room - 30), amount("mean", x, room, zero=zero_line, padding=8)
        place = {"y": row.down(grid=not shared), "color": group.colour(_palette(groups, colours))}
        place |= {"yOffset": {"field": "group", "type": "nominal"}} if shared else {}
        place["y"]["scale"] |= {"type": "band", "paddingInner": 0.35}
        told = tips(
            row_name="of", **({} if by is None else {"group_name": "as"}), mean=x, low="low", high="high"
        )
        whiskers = {"x": across | {"field": "low"}, "x2": {"field": "high"}}
        layers: list[Spec] = [
            *[_ZERO | {"encoding": {"x": {"datum": 0, "type": "quantitative"}}}] * zero_line,
            {"mark": "circle", "encoding": place | {"x": across, "tooltip": told}},
            {"mark": {"type": "rule", "strokeWidth": 1.6}, "encoding": place | whiskers},
        ]
        return _described(row.height(15 * len(groups) + 10 if shared else 26), layers, row, group)

    return Chart({"main": data}, describe)


def bars(
    x: str,
    y: str,
    names: ArrayLike,
    mean: ArrayLike,
    low: ArrayLike,
    high: ArrayLike,
    *,
    by: ArrayLike,
    colours: Mapping[str, str] | None = None,
) -> Chart:
    """Upright bars with whiskers: a cluster for each name, with a bar for each category in `by`."""
    data, clusters, groups = _estimates(names, by, mean=mean, low=low, high=high)

    def describe(width: int) -> Spec:
        row = Names("row", clusters, (width - 60) / max(len(clusters), 1))
        group, up = Names("group", groups, width - 90), amount("mean", y, 220)
        beside = {"field": "group", "type": "nominal", "scale": {"domain": list(range(len(groups)))}}
        place = {"x": row.across(x), "xOffset": beside}
        told = tips(row_name=x or "of", group_name="as", mean=y, low="low", high="high")
        bar = {"y": up, "color": group.colour(_palette(groups, colours)), "tooltip": told}
        whiskers = {"y": up | {"field": "low"}, "y2": {"field": "high"}}
        layers: list[Spec] = [
            {"mark": "bar", "encoding": place | bar},
            {"mark": {"type": "rule", "color": INK}, "encoding": place | whiskers},
        ]
        return _described(220, layers, row, group)

    return Chart({"main": data}, describe)


def stacks(
    x: str, rows: Sequence[object], parts: Mapping[str, ArrayLike], colours: Sequence[str] = COLOURS
) -> Chart:
    """A bar for each row, made of named parts. Negative parts stack to the left of zero."""
    sizes = pd.DataFrame({k: floats(part) for k, part in enumerate(parts.values())})
    data = sizes.rename_axis("row").reset_index().melt("row", var_name="part").astype({"part": int})

    def describe(width: int) -> Spec:
        row, room = _rows(rows, width)
        part = Names("part", parts, room - 30)
        encoding = {"x": amount("value", x, room), "y": row.down(), "color": part.colour(colours)}
        encoding |= {"order": {"field": "part"}}
        told = {"tooltip": tips(row_name="of", part_name="part", value=x)}
        return _described(row.height(), [{"mark": "bar", "encoding": encoding | told}], row, part)

    return Chart({"main": data}, describe)


def waterfall(x: str, steps: Mapping[str, float], total: tuple[str, float]) -> Chart:
    """Each step starts where the last ended, and the total starts from zero."""
    sizes = np.array([*steps.values(), total[1]], dtype=float)
    ends = np.append(sizes[:-1].cumsum(), total[1])
    data = pd.DataFrame({"start": ends - sizes, "end": ends, "right": np.maximum(ends, ends - sizes)})
    data = data.assign(row=data.index, text=[number(size) for size in sizes])
    data["fill"] = [*np.where(sizes[:-1] < 0, RED, GREEN), BLUE]

    def describe(width: int) -> Spec:
        row, room = _rows([*steps, total[0]], width)
        across, fill = amount("start", x, room - 40, nice=False), {"field": "fill", "scale": None}
        label = {"x": across | {"field": "right"}, "y": row.down(), "text": {"field": "text"}}
        layers: list[Spec] = [
            {
                "mark": "bar",
                "encoding": {"x": across, "x2": {"field": "end"}, "y": row.down(), "color": fill},
            },
            {"mark": {"type": "text", "align": "left", "dx": 5}, "encoding": label},
        ]
        return _described(row.height(30), layers, row)

    return Chart({"main": data}, describe)


def heat_map(value: str, table: pd.DataFrame, x: str = "", y: str = "") -> Chart:
    """A shaded cell for each number of a table, whose index and columns are the labels. NaN is left blank."""
    cells = table.to_numpy(float)
    down, across = np.nonzero(np.isfinite(cells))
    data = pd.DataFrame({"row": down, "column": across, "value": cells[down, across]})
    dark = data.value.abs() > 0.65 * data.value.abs().max()
    data = data.assign(text=data.value.map(number), ink=np.where(dark, "white", INK))

    def describe(width: int) -> Spec:
        row, room = _rows(list(table.index), width)
        cell = (room - 20 * bool(y)) / max(table.shape[1], 1)
        words = [len(word) for name in table.columns for word in str(name).split()]
        upright = LETTER * max(words, default=0) > cell - 4
        column = Names("column", table.columns, 400 if upright else cell - 4)
        place = {"x": column.across(x), "y": row.down(y)}
        place["x"]["axis"] |= {"labelAngle": -90, "labelOverlap": True} if upright else {}
        shade = {"color": shades("value", value, cells, room - 30)}
        told = {"tooltip": tips(row_name=y or "row", column_name=x or "column", value=value)}
        layers: list[Spec] = [{"mark": {"type": "rect", "stroke": "white"}, "encoding": place | shade | told}]
        if LETTER * max(map(len, data.text), default=0) < cell - 4:
            text = {"text": {"field": "text"}, "fill": {"field": "ink", "scale": None}}
            layers.append({"mark": "text", "encoding": place | text | told})
        return _described(row.height(), layers, row, column)

    return Chart({"main": data}, describe)


def _palette(groups: Sequence[object], colours: Mapping[str, str] | None) -> list[str]:
    return [(colours or {}).get(str(name), COLOURS[k % len(COLOURS)]) for k, name in enumerate(groups)]


def _described(height: int, layers: list[Spec], *names: Names) -> Spec:
    params, lookups = [each.param for each in names], [each.lookup for each in names]
    return {"height": height, "params": params, "transform": lookups, "layer": layers}
