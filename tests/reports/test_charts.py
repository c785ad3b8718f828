"""Each kind of chart is drawn, and its marks are measured against its own axes."""

import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from market import ConflictGraph
from market.reports.charts.categories import bars, heat_map, intervals, stacks, waterfall
from market.reports.charts.chart import COLUMN, PAGE
from market.reports.charts.flows import flows
from market.reports.charts.lines import Series, lines
from market.reports.site_map import SiteMap
from tests.reports.samples import NASTY, every_kind


def numbers(text):
    return [float(number) for number in re.findall(r"-?[\d.]+(?:e-?\d+)?", text)]


class Drawn:
    def __init__(self, chart, width=PAGE):
        self.root = ElementTree.fromstring(chart.svg(width))

    def items(self, *classes):
        groups = (g for g in self.root.findall(".//{*}g") if set(classes) <= set(g.get("class", "").split()))
        return [item for group in groups for item in group]

    def marks(self, kind):
        return self.items(f"mark-{kind}", "role-mark")

    def places(self, kind):
        return np.array([numbers(mark.get("transform")) for mark in self.marks(kind)])

    def ticks(self, *labels, axis=0):
        """Labels of the x axis are centred, and those of the y axis end at it."""
        texts = [t for t in self.items("role-axis-label") if t.get("text-anchor") == ("middle", "end")[axis]]
        found = {"".join(text.itertext()): numbers(text.get("transform"))[axis] for text in texts}
        return pytest.approx([found[label] - 4 * axis for label in labels], abs=1)


def test_dots_stand_at_their_ticks_and_missing_values_are_left_out():
    mean = np.array([20, np.nan, 40])
    drawn = Drawn(intervals("x", list("abc"), mean, mean - 10, [30, np.nan, np.inf]))
    x, y = drawn.places("symbol").T
    assert list(x) == drawn.ticks("20", "40") and list(y) == drawn.ticks("a", "c", axis=1)
    (whisker,) = drawn.marks("rule")
    start = numbers(whisker.get("transform"))[0]
    assert [start, start + float(whisker.get("x2"))] == drawn.ticks("10", "30")


def test_categories_that_share_a_row_stand_apart_in_their_colours():
    colours = {"on": "#111111", "off": "#222222"}
    drawn = Drawn(intervals("x", list("aab"), *[[1, 1, 2]] * 3, by=["on", "off", "off"], colours=colours))
    assert [dot.get("fill") for dot in drawn.marks("symbol")] == ["#111111", "#222222", "#222222"]
    assert np.diff(drawn.places("symbol")[:, 1]).min() > 10


def test_a_step_holds_until_the_next_point_on_a_logarithmic_axis():
    series = [Series("s", [1, 10, 100], [0.8, 0.6, 0.2], style="step")]
    drawn = Drawn(lines("x", "y", series, {1: "one", 10: "ten", 100: "many"}, log_x=True, from_zero=True))
    x, y = np.reshape(numbers(drawn.marks("line")[0].get("d")), (-1, 2)).T
    assert list(x) == drawn.ticks("one", "ten", "ten", "many", "many") and x[1] - x[0] == pytest.approx(
        x[3] - x[1], abs=0.1
    )
    assert list(y) == drawn.ticks("0.8", "0.8", "0.6", "0.6", "0.2", axis=1)


def test_a_line_of_one_point_shows_and_one_of_none_keeps_the_others_colours():
    drawn = Drawn(lines("x", "y", [Series("none", [1], [np.nan]), Series("one", [1], [1])]))
    assert [dot.get("fill") for dot in drawn.marks("symbol")] == ["#d55e00"]
    assert not Drawn(lines("x", "y", [])).marks("line")


def test_negative_parts_stack_to_the_left_of_zero():
    drawn = Drawn(stacks("x", ["row"], {"a": [20], "b": [-10], "c": [30]}))
    assert [numbers(bar.get("d"))[0] for bar in drawn.marks("rect")] == drawn.ticks("0", "−10", "20")


def test_a_waterfall_steps_down_to_its_total():
    drawn = Drawn(waterfall("x", {"gain": 100, "cost": -40}, ("net", 60)))
    left, _, length = np.array([numbers(bar.get("d"))[:3] for bar in drawn.marks("rect")]).T
    assert list(left) == drawn.ticks("0", "60", "0") and list(left + length) == drawn.ticks(
        "100", "100", "60"
    )


def test_bars_rise_to_their_means_in_the_order_given():
    drawn = Drawn(bars("x", "y", ["9", "9", "10"], *[[10, 40, 20]] * 3, by=["b", "a", "b"]))
    left, top = np.array([numbers(bar.get("d"))[:2] for bar in drawn.marks("rect")]).T
    assert list(top) == drawn.ticks("10", "40", "20", axis=1) and (np.diff(left) > 0).all()


def test_a_heat_map_has_each_number_in_its_cell_and_zero_has_no_hue():
    drawn = Drawn(heat_map("v", pd.DataFrame([[0, np.nan], [-5, 7]], ["b", "a"], ["q", "p"])))
    assert [text.text for text in drawn.marks("text")] == ["0", "−5", "7"]
    x, y = drawn.places("text").T
    assert list(x) == drawn.ticks("q", "q", "p") and list(y - 4) == drawn.ticks("b", "a", "a", axis=1)
    zero, loss, gain = (numbers(cell.get("fill")) for cell in drawn.marks("rect"))
    assert len(set(zero)) == 1 and loss[0] > loss[2] and gain[0] < gain[2]


def test_flows_are_as_thick_as_their_amounts_and_add_up_on_each_side():
    table = pd.DataFrame([[0, 30], [10, 60]], ["A", "B"], ["A", "B"])
    drawn = Drawn(flows("paid", table))
    assert [abs(float(end.get("y2"))) / 2 for end in drawn.marks("rule")] == pytest.approx([30, 70, 90, 10])
    assert len(drawn.marks("area")) == 3
    assert not Drawn(flows("paid", table * 0)).marks("area")
    with pytest.raises(ValueError, match="zero or more"):
        flows("paid", -table)


@pytest.mark.parametrize("width", [COLUMN, PAGE])
def test_a_map_has_one_scale_and_joins_the_sites_that_conflict(width):
    site_map = SiteMap(ConflictGraph.from_edges(3, [[1, 2]]), np.array([[0.0, 0], [3000, 0], [0, 1000]]))
    drawn = Drawn(site_map.chart("v", [1, np.nan, 2], {"site": list("abc")}), width)
    b, a, c = drawn.places("symbol")  # The highest value is drawn last, on top.
    assert b[0] - a[0] == pytest.approx(3 * (a[1] - c[1]))
    (conflict,) = drawn.marks("rule")
    assert [*drawn.places("rule")[0], float(conflict.get("x2"))] == pytest.approx([*b, c[0] - b[0]])
    assert drawn.marks("symbol")[0].get("fill") == "#8a94a0"


@pytest.mark.parametrize("kind", every_kind(NASTY))
def test_users_text_stays_text_and_fits_a_column(kind):
    drawn = Drawn(every_kind(NASTY)[kind], COLUMN)
    assert not drawn.root.findall(".//{*}script") and drawn.root.get("width") == str(COLUMN)
    assert "=1+1</text>" in "".join(drawn.root.itertext())
