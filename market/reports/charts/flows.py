"""A chart of what passes from some parties to others."""

import numpy as np
import pandas as pd

from market.reports.charts.chart import Chart, Spec, tips, wrapped
from market.reports.charts.style import COLOURS, GREY
from market.wording import number

_DEPTH, _GAP = 200, 28  # Pixels: of all the ribbons together, and between parties.


def flows(value: str, table: pd.DataFrame, source: str = "from", target: str = "to") -> Chart:
    """Ribbons as thick as a table's numbers, from its rows on the left to its columns on the right."""
    cells = np.nan_to_num(table.to_numpy(float))
    if (cells < 0).any() or not np.isfinite(table.fillna(0).to_numpy(float)).all():
        raise ValueError("a flow is a finite amount of zero or more")
    giver, taker = np.nonzero(cells)
    ribbons = pd.DataFrame({"from_name": table.index[giver], "to_name": table.columns[taker]}).astype(str)
    ribbons["value"] = cells[giver, taker]
    # A party has one colour, on either side.
    colours = dict(zip(dict.fromkeys(map(str, [*table.index, *table.columns])), COLOURS, strict=False))
    thickness = ribbons.value / ribbons.value.sum() * _DEPTH
    edges, parties = [], []
    for side, (name, order) in enumerate((("from_name", giver), ("to_name", taker))):
        rank = np.unique(order, return_inverse=True)[1]
        high = thickness.iloc[np.argsort(order, kind="stable")].cumsum().sort_index() + _GAP * rank
        end = ribbons.assign(low=high - thickness, high=high, ribbon=ribbons.index)
        edges += [end.assign(x=abs(side - inset)) for inset in (0, 0.12)]
        party = end.groupby(name, sort=False).agg({"low": "min", "high": "max", "value": "sum"})
        parties.append(party.rename_axis("name").reset_index().assign(x=side))
    data, ends = pd.concat(edges), pd.concat(parties)
    data["fill"], ends["fill"] = (
        [colours.get(n, GREY) for n in names] for names in (data.from_name, ends.name)
    )
    height = int(max([_DEPTH, *ends.high])) + 1

    def describe(width: int) -> Spec:
        x = {"field": "x", "type": "quantitative", "axis": None, "scale": {"domain": [0, 1]}}
        y = {"field": "low", "type": "quantitative", "scale": None}
        span = {"x": x, "y": y, "y2": {"field": "high"}, "color": {"field": "fill", "scale": None}}
        ribbon = {
            "detail": {"field": "ribbon"},
            "tooltip": tips(from_name=source, to_name=target, value=value),
        }
        layers: list[Spec] = [
            {"mark": {"type": "area", "interpolate": "basis", "opacity": 0.45}, "encoding": span | ribbon},
            {"data": {"name": "ends"}, "mark": {"type": "rule", "strokeWidth": 8}, "encoding": span},
        ]
        for side, (align, title) in enumerate((("right", source), ("left", target))):
            own = ends[ends.x == side]
            labels = [{"x": side, "low": -22, "text": wrapped(title, width / 4)[:1]}] + [
                {
                    "x": side,
                    "low": (p.low + p.high) / 2 - 7,
                    "text": [" ".join(wrapped(p.name, width)), number(p.value)],
                }
                for p in own.itertuples()
            ]
            bold = {"expr": "datum.low == -22 ? 'bold' : 'normal'"}
            mark = {
                "type": "text",
                "align": align,
                "dx": 20 * side - 10,
                "limit": width / 4,
                "fontWeight": bold,
            }
            layers.append(
                {
                    "data": {"values": labels},
                    "mark": mark,
                    "encoding": {"x": x, "y": y, "text": {"field": "text"}},
                }
            )
        return {
            "height": height,
            "title": {
                "text": wrapped(value, width / 2),
                "anchor": "middle",
                "frame": "group",
                "orient": "bottom",
                "fontWeight": "normal",
            },
            "layer": layers,
        }

    return Chart({"main": data, "ends": ends}, describe)
