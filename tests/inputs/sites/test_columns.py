"""Operators, ids, ranges, capacities and regions."""

import pytest

from tests.inputs.samples import CLEAN, refusal, sites, towers_as

DUMP = "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal"
# eNodeB 1000 has three cells, and another operator uses the same number. GSM cells are never grouped.
CELLS = [
    ("LTE", 1, 256_001, 13.400, 52.500),
    ("LTE", 1, 256_002, 13.402, 52.504),
    ("LTE", 1, 256_003, 13.409, 52.501),
    ("LTE", 2, 256_001, 13.420, 52.500),
    ("GSM", 1, 256_004, 13.450, 52.500),
]
ROWS = "".join(
    f"{r},262,{net},7,{cell},0,{x},{y},9000,5,1,1458613761,1491242559,0\n" for r, net, cell, x, y in CELLS
)
API = (
    "lat,lon,mcc,mnc,lac,cellid,averageSignalStrength,range,samples,changeable,radio,rnc,cid,tac\n"
    + "".join(f"{y},{x},262,{net},7,{cell},,9000,5,1,{radio},,,\n" for radio, net, cell, x, y in CELLS)
)


@pytest.mark.parametrize("content", [f"{DUMP}\n{ROWS}", ROWS, API], ids=["dump", "headless", "api"])
def test_opencellid_cells_are_grouped_into_masts(content):
    reading = sites(content)
    assert reading.providers == {"262-01": 2, "262-02": 1}
    assert reading.sites.loc[0, ["latitude", "longitude"]].tolist() == [52.501, 13.402]
    assert reading.conflicts.empty, "its range column is no conflict range"
    assert sites(content, group="position").providers == {"262-01": 4, "262-02": 1}


def test_a_mast_stands_in_one_place_whatever_the_box():
    reading = sites(ROWS, centre=(52.501, 13.402), size="50m")
    assert (reading.sites.site.tolist(), reading.outside) == (["eNB 1000"], 2)


def test_a_reused_mast_number_far_away_is_another_site():
    assert len(sites(ROWS + "LTE,262,1,7,256009,0,11.57,48.13,9000,5,1,1,1,0\n").sites) == 4


def test_one_operators_rows_merge_and_two_operators_on_a_mast_conflict():
    reading = sites(CLEAN + "A1-5G,Öst Tel,53.35000,-6.26\n")
    assert (reading.rows, len(reading.sites)) == (6, 5)
    assert reading.conflicts.to_numpy().tolist() == [["A1", "A2"], ["A3", "B1"]]


def test_a_row_may_name_several_operators():
    names = ["Red", "Blue", "Red/Blue", "Green; Red", "AT&T", "Blue, Inc."]
    reading = sites("operator,lat,lon\n" + "".join(f'"{name}",5{n}.1,8.1\n' for n, name in enumerate(names)))
    assert reading.providers == {"Red": 3, "Blue": 2, "AT&T": 1, "Blue, Inc.": 1, "Green": 1}
    assert (len(reading.conflicts), reading.rows, reading.outside) == (2, 6, 0)


def masts(cells):
    return "operator,lat,lon\n" + "".join(f'"{cell}",50.{n + 10}1,8.1\n' for n, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "providers"),
    [
        ("A|B|A,B|2&2,A|2&2,A,B", {"A": 4, "B": 3, "2&2": 2}),
        ("A|B|2&2|2&2,A|A,B", {"A": 3, "B": 2, "2&2": 2}),
        ("A|B|A / B|C / A", {"A": 3, "B": 2, "C": 1}),
        ("A|B|C+A|C+B", {"A": 2, "B": 2, "C": 2}),
        ("A,B|B,C|A,C", {"A": 2, "B": 2, "C": 2}),
        ("A|B|A & B|A & AT&T|A, B and C|A, B|A and B", {"A": 6, "B": 5, "AT&T": 1, "C": 1}),
        ("A|B|A,B|A, Blue, Inc.|A, S.A.", {"A": 3, "B": 2, "Blue, Inc.": 1, "A, S.A.": 1}),
        ("262/01|262/02|208/01", {"262/01": 1, "262/02": 1, "208/01": 1}),
        ("Red, LLC|Blue, LLC|Red|Blue", {"Red, LLC": 1, "Blue, LLC": 1, "Red": 1, "Blue": 1}),
    ],
)
def test_shared_masts_are_divided_by_the_marks_that_the_column_shows(cells, providers):
    reading = sites(masts(cells.split("|")))
    assert reading.providers == providers
    assert not any(note.startswith("Warning") for note in reading.notes)


@pytest.mark.parametrize("cells", ["A|B|A,C", "A|B|A,B|C,D"])
def test_a_name_that_may_be_two_operators_gets_a_warning(cells):
    *_, last = cells = cells.split("|")
    assert f"Warning: {last!r} may name several operators" in " ".join(sites(masts(cells)).notes)


def test_an_id_is_found_among_other_words_and_a_missing_one_is_noted():
    def read(title):
        return sites(CLEAN.replace("id,", f"{title},", 1))

    assert read("NUM STATION ANFR").sites.site[0] == "A1"
    missed = read("Site postal code")
    assert missed.sites.site[0] == "site-1" and "No column of ids was found" in " ".join(missed.notes)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("owner,operator", "Masts Ltd,{op}"),
        ("operator_code,operator_name", lambda op, **_: f"{len(op)},{op}"),
        ("network,operating since,carrier", "4G,2019,{op}"),
        ("Operator Ref,Operator", "{id},{op}"),
    ],
)
def test_the_operator_is_told_from_columns_like_it(header, row):
    write = row if callable(row) else row.format
    content = towers_as(f"{header},lat,lon", lambda **t: f"{write(**t)},{t['lat']},{t['lon']}")
    assert list(sites(content).providers) == ["Öst Tel", "Réseau"]


def test_operators_are_known_by_their_brands_under_any_header():
    assert list(sites("nom,lat,lon\nORANGE,48.1,2.1\nSFR,48.2,2.2\n").providers) == ["ORANGE", "SFR"]


def test_two_unrelated_operator_columns_are_a_question():
    content = "operator 1,operator 2,lat,lon\nA,C,50.1,8\nA,D,50.2,8\nB,C,50.3,8\n"
    assert "--operator-column" in refusal(sites, content)
    assert sites(content, operator_column="operator 2").providers == {"C": 2, "D": 1}
    assert sites(content, operator_column="ignore").providers == {"(not named)": 3}


def test_ids_stay_text_and_become_unique():
    content = "site_id,code,operator,lat,lon\n007,w,A,50.1,8\n1e5,x,A,50.2,8\n1e5,y,B,50.2,8\n,z,B,50.3,8\n"
    assert sites(content).sites.site.tolist() == ["007", "A 1e5", "B 1e5", "site-4"]
    assert sites(content, id_column="code").sites.site.tolist() == list("wxyz")


def test_a_range_capacity_and_region_for_each_site():
    content = (
        "x,y,range,capacity,region\n0,0,1.2km,40,North\n1000,0,100,,north\n1400,0,,2.5,\n1850,0,100,1,\n"
    )
    found = sites(content).sites
    assert found.range.tolist() == [1200, 100, 500, 100] and found.degree.tolist() == [1, 2, 2, 1]
    assert found.capacity.fillna(-1).tolist() == [40, -1, 2.5, 1]
    assert found.region.tolist() == ["North", "North", "", ""]
    ignored = sites(content, range_column="ignore", capacity_column="ignore", region_column="ignore").sites
    assert ignored.degree.tolist() == [0, 1, 2, 1] and not {"capacity", "region"} & set(ignored)


def test_units_come_from_the_header():
    found = sites("lat,lon,Range (km),Capacity (Mbps)\n50.1,8.1,0.75,100\n").sites
    assert (found.range[0], found.capacity[0]) == (750, 45)


def test_a_coverage_radius_is_used_only_if_named():
    content = "lat,lon,radius\n50.1,8.1,3000\n50.11,8.1,3000\n"
    assert [len(sites(content, range_column=name).conflicts) for name in (None, "radius")] == [0, 1]


def test_a_doubtful_amount_is_refused():
    assert "too short to be metres" in refusal(sites, "lat,lon,range\n50.1,8.1,2.5\n50.2,8.1,1\n")
    assert "line 3: '-4'" in refusal(sites, "lat,lon,capacity\n50.1,8.1,2\n50.2,8.1,-4\n")
    thousands = 'x,y,capacity\n0,0,"1,250"\n700,0,"2,500"\n'
    assert "--decimal" in refusal(sites, thousands)
    assert [sites(thousands, decimal=mark).sites.capacity[0] for mark in ("point", "comma")] == [1250, 1.25]
