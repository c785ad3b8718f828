import numpy as np
import pandas as pd

from market import ConflictGraph
from market.reports.charts.categories import bars, heat_map, intervals, stacks, waterfall
from market.reports.charts.flows import flows
from market.reports.charts.lines import Series, lines
from market.reports.site_map import SiteMap

NASTY = "=1+1</text> </script><img src=x onerror='alert(1)'> \\\"]) a.b[0] \x07"


def every_kind(text):
    """A chart of each kind, with `text` wherever a user's could stand."""
    names, mean = [text, "constructor"], np.array([2.0, 3])
    table = pd.DataFrame([[1, 20], [3, 0]], names, names)
    site_map = SiteMap(ConflictGraph.from_edges(2, [[0, 1]]), None)
    return {
        "lines": lines(text, text, [Series(text, [1, 2], mean, mean - 1, mean + 1)], {1: text[:11]}),
        "intervals": intervals(text, names, mean, mean - 1, mean + 1, by=names),
        "bars": bars(text, text, names, mean, mean - 1, mean + 1, by=names),
        "stacks": stacks(text, names, dict.fromkeys(names, mean)),
        "waterfall": waterfall(text, {text: 1}, (text, 1)),
        "heat map": heat_map(text, table, text, text),
        "flows": flows(text, table, text, text),
        "kinds of site": site_map.chart(text, [0, 1], {text: names}, names=names),
        "sized sites": site_map.chart(text, [0, 1], {text: names}, names=names, areas=(text, mean)),
        "shaded sites": site_map.chart(text, mean, {text: names}, ringed=("starved", [True, False])),
    }
