from itertools import combinations

import numpy as np

from market import ConflictGraph
from market.reports.graph_layout import lay_out


def test_components_do_not_overlap_and_a_path_is_drawn_in_order():
    parts = [range(20), range(20, 23), range(23, 25), *([site] for site in range(25, 40))]
    edges = [(site, site + 1) for part in parts for site in part[:-1]]
    places = lay_out(ConflictGraph.from_edges(40, edges))
    for one, other in combinations((places[list(part)] for part in parts), 2):
        assert ((one.min(axis=0) > other.max(axis=0)) | (other.min(axis=0) > one.max(axis=0))).any()
    assert abs(np.corrcoef(places[:20, 0], np.arange(20))[0, 1]) > 0.95
