import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.inputs.samples import refusal, sites, workbook

# A triangle with a tail, and site 5 alone.
DIMACS = "c made up\np edge 5 4\ne 1 2\ne 2 3\ne 1 3\ne 3 4\n"
GRAPHS = {
    "dimacs": DIMACS,
    "dimacs both ways": "p col 5 8\n" + DIMACS[20:] + "e 2 1\ne 3 2\ne 3 1\ne 4 3\n",
    "dimacs from windows": DIMACS.upper().replace("\n", " \r\n\r\n").encode("utf-16"),
    "dimacs with commas in comments": "c one, two, three\nc a; b, c\nc x, y\n" + DIMACS,
    "dimacs packed": gzip.compress(DIMACS.encode()),
    "pairs": "1 2\n2 3\n1 3\n3 4\n5\n",
    "pairs with comments": "# Nodes: 5\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n1\t3\n3\t4\n5\t5\n",
    "pairs with a header": "Source;Target\n1;2\n2;3\n1;3\n3;4\n5;\n",
    "pairs with a title and weights": "Links\n\nsite_a,site_b,dB\n1,2,-8\n2,3,-7.5\n1,3,-90\n3,4,-60\n5,,\n",
    "pairs with the ends turned": "target,source\n1,2\n2,3\n1,3\n3,4\n5,\n",
    "pairs with an index": ",from,to\n0,1,2\n1,2,3\n2,1,3\n3,3,4\n4,5,\n",
    "pairs with a verdict": "u,v,conflict\n1,2,1\n2,3,1\n1,3,1\n3,4,1\n4,5,0\n",
    "pairs below their counts": "5 4\n1 2\n2 3\n1 3\n3 4\n",
    "networkx": "1 2 {}\n2 3 {'weight': 2}\n1 3 {}\n3 4 {}\n5 5 {}\n",
    "matrix market": "%%MatrixMarket matrix coordinate pattern symmetric\n5 5 4\n2 1\n3 2\n3 1\n4 3\n",
}


def pairs(reading):
    return {frozenset(pair) for pair in reading.conflicts.to_numpy().tolist()}


@pytest.mark.parametrize("form", GRAPHS)
def test_every_form_gives_the_same_graph(form):
    reading = sites(GRAPHS[form])
    assert sorted(reading.sites.site) == list("12345") and "x" not in reading.sites
    assert pairs(reading) == {frozenset(pair) for pair in ("12", "23", "13", "34")}


def test_named_sites_in_a_workbook():
    reading = sites(workbook(Links=[["cell", "neighbour"], ["Quay St", "Mill"], ["Mill", "Park"]]))
    assert reading.sites.degree.tolist() == [1, 2, 1]


def test_sites_named_like_a_header_are_not_lost():
    assert len(sites("site3,site1\nsite1,site2\nsite2,site3\n").conflicts) == 3
    assert len(sites("tower1,tower2\nQuay,Mill\nMILL,Park\n").sites) == 3


def test_the_kind_can_be_stated():
    content = "one,two\n1,2\n3,4\n"
    assert "no position" in refusal(sites, content)
    assert len(sites(content, kind="graph").conflicts) == 2
    assert "no position" in refusal(sites, DIMACS, kind="sites")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (DIMACS + "e 1 9\n", "line 7: sites are numbered from 1 to 5"),
        (DIMACS + "e 1\n", "line 7: expected a conflict"),
        ("1 2 3\n2 3\n3 4\n4\n", "lists of neighbours"),
        ("site,neighbours\na,b;c\nb,a\nc,a\n", "lists of neighbours"),
        ("0,1,1,0\n1,0,1,0\n1,1,0,1\n0,0,1,0\n", "matrix"),
        ("0,1,1\n1,0,0\n1,0,0\n", "matrix"),
        (",a,b,c\na,0,1,1\nb,1,0,0\nc,1,0,0\n", "matrix"),
    ],
)
def test_what_is_not_a_list_of_pairs_is_refused(content, cause):
    assert cause in refusal(sites, content, kind="graph")


def test_other_pairs_are_not_taken_for_a_graph():
    assert "no position" in refusal(sites, "hour,users\n1,3\n2,1\n3,2\n")
    assert "no position" in refusal(sites, '// saved\n{"a": "b", "id": 1}\n{"a": "b", "id": 2}\n')
    assert "no position" in refusal(sites, "".join(f"{n} {1000 + 37 * n} {900 - n}\n" for n in range(30)))


def test_a_graph_cannot_be_cut_to_a_box():
    assert "no positions" in refusal(sites, DIMACS, centre="densest")
    assert "no effect" in sites(DIMACS, conflict_range="1km").notes[-1]


@settings(max_examples=15)
@given(edges=st.lists(st.tuples(st.integers(1, 9), st.integers(1, 9)), min_size=1, max_size=20))
def test_a_graph_reads_back(edges):
    expected = {frozenset(map(str, edge)) for edge in edges if edge[0] != edge[1]}
    assert pairs(sites(f"p edge 9 {len(edges)}\n" + "".join(f"e {a} {b}\n" for a, b in edges))) == expected
    assert pairs(sites("source,target\n" + "".join(f"{a},{b}\n" for a, b in edges))) == expected
