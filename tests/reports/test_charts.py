from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from market.reports.charts import Intervals, Lines, Series, Stacks
from market.reports.studies.publishing import Drawing, Part, publish
from market.reports.svg import svg_text

NASTY = '=1+1</text><script>alert("x")</script>\x07'


def shapes(chart, tag):
    return ElementTree.fromstring(svg_text(chart)).findall(f"{{*}}{tag}")


def place_of(chart, tick):
    return next(float(text.get("x")) for text in shapes(chart, "text") if text.text == tick)


def test_dots_stand_at_their_ticks_and_missing_values_are_left_out():
    mean = np.array([20, np.nan, 40])
    chart = Intervals("x", list("abc"), mean, mean - 10, mean + 10, ["#000000"] * 3)
    assert [float(dot.get("cx")) for dot in shapes(chart, "circle")] == [
        place_of(chart, t) for t in ("20", "40")
    ]
    assert "nan" not in svg_text(chart)


def test_a_step_holds_until_the_next_point_on_a_logarithmic_axis():
    chart = Lines("x", "y", [Series("s", [1, 10, 100], [0.9, 0.5, 0.2], style="step")], log_x=True)
    x, y = np.array([p.split(",") for p in shapes(chart, "polyline")[0].get("points").split()], float).T
    assert x == pytest.approx([place_of(chart, tick) for tick in ("1", "10", "10", "100", "100")], abs=0.1)
    assert y[0] == y[1] < y[2] == y[3] < y[4]


def test_negative_parts_stack_to_the_left_of_zero():
    chart = Stacks("x", ["row"], {name: np.array([w]) for name, w in (("a", 2.0), ("b", -1.0), ("c", 3.0))})
    starts = [float(bar.get("x")) for bar in shapes(chart, "rect")[-3:]]
    assert starts == [place_of(chart, tick) for tick in ("0", "−1", "2")]


def test_users_text_stays_text_in_every_file(tmp_path):
    parts = [Part(NASTY, [Drawing(f"../{NASTY}", Lines(NASTY, NASTY, [Series(NASTY, [1], [1])]))])]
    page = publish(tmp_path / "page.html", NASTY, [NASTY], parts, {"t": pd.DataFrame({"name": [NASTY]})})
    drawn = ElementTree.parse(next(tmp_path.glob("figures/*.svg"))).getroot()
    assert not drawn.findall(".//{*}script") and NASTY[:-1] + " " in drawn.itertext()
    assert pd.read_csv(tmp_path / "tables" / "t.csv").name[0] == f"'{NASTY}"
    assert '<script>alert("x")' not in page.read_text()
