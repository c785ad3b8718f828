import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import market
from market.simulation.world.provenance import provenance
from tests.inputs.samples import refusal, sites, workbook

# A triangle with a tail, and site 5 alone.
DIMACS = "c made up\np edge 5 4\ne 1 2\ne 2 3\ne 1 3\ne 3 4\n"
GRAPHML = (
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    '<key id="d0" for="edge" attr.name="weight"><default>0.5</default></key><graph edgedefault="directed">\n'
    '<edge source="1" target="2"><data key="d0">0.01</data></edge>\n'
    + "".join(f'<node id="{n}"/>' for n in "12345")
    + "".join(f'<edge source="{a}" target="{b}"/>' for a, b in ("23", "32", "13", "34"))
    + "\n</graph></graphml>\n"
)
COST_259 = """FORMAT { TYPE SCENARIO; VERSION 1.0; } # a remark with a }
GENERAL_INFORMATION { ANNOTATION |Made up; CELLS { are below|; }
CELLS {
  10 { 1; 1; 2; LOC (0, 0);
  }
  11 { 1; # the site
       2; 1; LOC (0, 0); LBC 5 6;
  }
  20 { 2; 1; 1; LOC (3.5, 0);
  }
  30 { 3; 1; 1; LOC (0, 4);
  }
  40 { 4; 1; 1; LOC (-2, 9);
  }
  50 { 5; 1; 1; LOC (20, 20);
  }
}
CELL_RELATIONS {
  10 11 { S 2; }
  11 20 { H 1; DA 0.05; }
  10 20 { DA 1e-03 0; }
  30 20 { DA 0.3 0.01; }
  10 30 { DA 0.08 0; }
  30 40 { S 1; }
  40 50 { H 1; DA 0.02 0.9; }
}
"""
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
    "pairs below the number of sites": "5\n1 2 > 40\n2 3 = 238\n1 3 > 9\n3 4 > 9\n",
    "pairs below the number of rows": "6\n1 2\n2 1\n2 3\n1 3\n3 4\n5\n",
    "neighbours with their controllers": "Source BSC,Source Cell,Target BSC,Target Cell\n"
    + "".join(f"B1,{a},B2,{b}\n" for a, b in ("12", "23", "13", "34", "55")),
    "neighbours with their sectors": "Source CellId,Target CellId,Source Site,Target Site\n"
    + "".join(f"7,8,{a},{b}\n" for a, b in ("12", "23", "13", "34", "55")),
    "neighbours with weights that look like degrees": "CITY,SCELL,NCELL,share,spread\n"
    + "".join(f"town,{a},{b},0.12{a},91.02{b}\n" for a, b in ("12", "23", "13", "34", "55")),
    "fcc": "CO,14,14,1,2,3,\nADJ+1,14,15,1,5\nCO,15,15,2,3,1\nADJ-1,15,14,5,1\nCO,14,14,4,3\n",
    "fcc padded by a spreadsheet": "CO,14,14,1,2,3.0\nADJ+1,14,15,1,5,\nCO,14,14,3,2,4.0\n",
    "pairs with a column of decimals": "source,target\n1,2.0\n2,3.0\n1,3.0\n3,4.0\n5,\n",
    "graphml": GRAPHML,
    "graphml with a prefix": GRAPHML.replace("<", "<g:").replace("<g:/", "</g:").replace("xmlns", "xmlns:g"),
    "cost 259": COST_259.replace("LOC", "# LOC"),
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
        ("0,2,1\n2,0,3\n1,3,0\n", "matrix"),
        ("Ann Lee\nBob Ray\nCat Fox\n", "share no names"),
        ("site,operator\nA1,Red\nA2,Red\nB1,Blue\n", "share no names"),
        ("It was a bright day\nand the towers hummed\n", "not a list of pairs"),
        ("name: x\nx: name:\n", "'name:' is no name"),
        ("*Vertices 2\n1 a\n2 b\n*Edges\n1 2\n2 1\n", "not a list of pairs"),
        ("".join(f"{n} {n % 3 + 1}\n" for n in range(1, 20)), "counts the rows"),
        ("".join(f"{n} {37 * n % 50} {91 * n % 70}\n" for n in range(1, 20)), "counts the rows"),
        ("".join(f"{cell},{hour},9\n" for cell in (1, 2, 3) for hour in range(24)), "comes with each"),
        ("DOMAIN,101,14,15,16\nDOMAIN,102,14,15,17\n", "not a list of pairs"),
        ("9\n1 2\n2 3\n1 3\n", "9 looks like a count"),
        ("CO,14,14,1,2\nCO,14,14,2,1\nCO,14\n", "line 3: expected a row"),
        ("C0,14,14,1,2\nCO,14,14,2,3\nCO,14,14,3,2\n", "line 1: expected a row"),
        (COST_259[:-20], "CELL_RELATIONS breaks off"),
        (COST_259.replace("40 50", "40 60"), "line 25: '40', '60' are not two of the file's cells"),
        (GRAPHML.replace('target="4"', 'target="9"'), "edge 5 ends at '9'"),
        (GRAPHML[:-12], "cut short"),
        (",a,b,c\na,0,1,1\nb,1,0,0\nc,1,0,0\n", "matrix"),
    ],
)
def test_what_is_not_a_list_of_pairs_is_refused(content, cause):
    assert cause in refusal(sites, content, kind="graph")


def test_other_pairs_are_not_taken_for_a_graph():
    assert "no position" in refusal(sites, "hour,users\n1,3\n2,1\n3,2\n")
    assert "Take out the comment" in refusal(sites, '// saved\n{"a": "b", "id": 1}\n{"a": "b", "id": 2}\n')
    assert "no position" in refusal(sites, "".join(f"{n} {1000 + 37 * n} {900 - n}\n" for n in range(30)))


@pytest.mark.parametrize("shape", ["tree", "ring", "path"])
def test_a_graph_whose_first_column_counts_up_is_still_one(shape):
    other = {"tree": lambda n: n // 2, "ring": lambda n: n % 12 + 1, "path": lambda n: n + 1}[shape]
    assert len(sites("".join(f"{n} {other(n)}\n" for n in range(1, 13))).conflicts) == 12


def test_a_dimacs_file_that_is_cut_short_says_so():
    assert "declares 4 conflicts, but 3 follow" in " ".join(sites(DIMACS[:-6]).notes)
    assert "declares" not in " ".join(sites(DIMACS).notes)


@pytest.mark.parametrize(
    ("threshold", "expected"), [(0.01, "12 23 13 34 45"), (None, "12 23 13 34"), (0.1, "23 34"), (1.0, "34")]
)
def test_cost_259_sites_conflict_by_their_worst_cells(threshold, expected):
    assert pairs(sites(COST_259, threshold=threshold)) == set(map(frozenset, expected.split()))


def test_cost_259_positions_place_the_sites_and_not_the_conflicts():
    reading = sites(COST_259, crs="km")
    assert reading.sites[["x", "y"]].to_numpy().tolist()[1:4] == [[3500, 0], [0, 4000], [-2000, 9000]]
    run = market.simulate("downtown", set={"sites.file": reading.file, "horizon": "1h"})
    assert run.sites.x.notna().all() and "sites and conflicts" in provenance(run.scenario)[0]


WEIGHTED = "town,a,b,share,metres\nX,P1,Q1,0.2,900\nX,Q1,R1,0.04,300\nX,R1,Q1,0.01,300\nX,R1,P1,,100\n"


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ({}, "PQ QR RP"),
        ({"weight_column": "share"}, "PQ"),
        ({"weight_column": "4", "threshold": 0.04}, "PQ QR"),
        ({"weight_column": "metres", "threshold": 300.0}, "PQ QR"),
        ({"weight_column": "metres", "threshold": 300.0, "conflict_if": "at-most"}, "QR RP"),
    ],
)
@pytest.mark.parametrize("columns", ["a,b", "2,3"])
def test_pairs_come_from_a_wider_table_by_their_weight(columns, flags, expected):
    reading = sites(WEIGHTED, pair_columns=columns, **flags)
    assert reading.sites.site.tolist() == ["P1", "Q1", "R1"]
    assert pairs(reading) == {frozenset((f"{a}1", f"{b}1")) for a, b in expected.split()}


def test_a_threshold_needs_a_weight_that_is_plain():
    assert "several columns could be the weight" in refusal(
        sites, WEIGHTED, pair_columns="a,b", threshold=1.0
    )
    assert "run from 100 to 900" in refusal(sites, WEIGHTED, pair_columns="a,b", weight_column="metres")
    assert "no meaning for a DIMACS graph" in refusal(sites, DIMACS, threshold=1.0)
    assert len(sites("no,share,from,to\n1,0.5,a,b\n2,0.1,b,c\n", threshold=0.2).conflicts) == 1
    assert len(sites(GRAPHML, threshold=0.1).conflicts) == 3


RING = [(n, (n + step) % 9) for step in (1, 4) for n in range(9)]


def test_advice_to_read_a_graph_leads_to_the_right_one():
    beside = "".join(f"town,S{a},S{b},0.12{a},0.34{b}\n" for a, b in RING)
    advice = refusal(sites, beside)
    assert "--kind (sites.kind) to graph" in advice and "--order" not in advice
    assert sites(beside, kind="graph").sites.degree.tolist() == [4] * 9
    numbered = "".join(f"{n},{a},{b}\n" for n, (a, b) in enumerate(RING))
    assert "(sites.pair_columns) to 2,3" in refusal(sites, numbered)
    assert sites(numbered, pair_columns="2,3").sites.degree.tolist() == [4] * 9


@pytest.mark.parametrize(
    "content",
    [
        "site,operator\nA1,Red\nA2,Red\nB1,Blue\n",
        "cell,demand\n" + "".join(f"{n},{n % 4 + 1}\n" for n in range(1, 20)),
        "".join(f"{n} {37 * n % 100} {91 * n % 70}\n" for n in range(1, 30)),
        "0,2,3,4\n2,0,6,1\n3,6,0,5\n4,1,5,0\n",
        "It was a bright day\nand the towers hummed\n",
    ],
)
def test_no_advice_to_read_other_tables_as_a_graph(content):
    advice = refusal(sites, content)
    assert "--kind" not in advice and "--pair-columns" not in advice


def test_a_graph_cannot_be_cut_to_a_box():
    assert "no positions" in refusal(sites, DIMACS, centre="densest")
    assert "no effect" in sites(DIMACS, conflict_range="1km").notes[-1]


@settings(max_examples=15)
@given(edges=st.lists(st.tuples(st.integers(1, 9), st.integers(1, 9)), min_size=1, max_size=20))
def test_a_graph_reads_back(edges):
    expected = {frozenset(map(str, edge)) for edge in edges if edge[0] != edge[1]}
    assert pairs(sites(f"p edge 9 {len(edges)}\n" + "".join(f"e {a} {b}\n" for a, b in edges))) == expected
    assert pairs(sites("source,target\n" + "".join(f"{a},{b}\n" for a, b in edges))) == expected


@pytest.mark.parametrize(("separation", "expected"), [("2 1 2 1", "12 34 45"), ("0 0 0 0", "34")])
def test_cost_259_handovers_conflict_where_they_demand_separation(separation, expected):
    content = COST_259.replace("ANNOTATION", f"HANDOVER_SEPARATION {separation}; ANNOTATION")
    assert pairs(sites(content, threshold=1.0)) == set(map(frozenset, expected.split()))


def test_totals_remarks_and_a_stray_full_stop_in_a_list_of_pairs():
    reading = sites("source,target,note\nQuay,Mill,x\nMill,Park,x\nPark,Quay.,x\nDepot,,x\nTotal,,3\n")
    assert reading.sites.site.tolist() == ["Quay", "Mill", "Park", "Quay.", "Depot"]
    assert "Warning: 'Quay', 'Quay.' differ only in a full stop, and were kept apart." in reading.notes
    assert reading.skipped.reason.tolist() == ["of totals"]
