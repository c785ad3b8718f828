"""Operators' cell plans and KPI exports: each site must get its own traffic."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import market
from market.inputs.account import is_warning
from market.network.build import build_network
from market.network.replay import build_replay
from market.scenario.sites import SiteSettings
from market.scenario.trace import TraceSettings
from market.scenario.units import DAY
from tests.inputs.samples import save

TIMES = pd.date_range("2024-03-11", periods=8, freq="3h")
RIGHT = [3, 30, 300, 3000]


def cells(stations=("NORD", "SUD", "EST", "OUEST")):
    """Two sectors at each station, which carry a third and two thirds of its load."""
    rows = [
        {"Cell Name": f"{name}_{sector}", "SITE": name, "cellId": sector, "eNB": 40_100 + 7 * n}
        | {"lat": 36.7001 + n / 200, "lon": 3.0501 + n / 300, "traffic": sector * 10.0**n}
        for n, name in enumerate(stations)
        for sector in (1, 2)
    ]
    return pd.DataFrame(rows).assign(ECI=lambda plan: 256 * plan.eNB + plan.cellId)


CELLS = cells()


def plan(*columns, of=CELLS):
    return of[[*columns, "lat", "lon"]].drop_duplicates()


def kpi(*columns, of=CELLS):
    means = of.groupby(list(columns), sort=False, as_index=False).traffic.sum()
    rows = [means.assign(time=t, traffic=means.traffic * (1 + (n - 3.5) / 16)) for n, t in enumerate(TIMES)]
    return pd.concat(rows, ignore_index=True)[["time", *columns, "traffic"]]


def joined(sites, trace, site_settings=None, **settings):
    network = build_network(
        SiteSettings(file=save(sites.to_csv(index=False), "s.csv"), **site_settings or {})
    )
    file = save(trace.to_csv(index=False))
    return build_replay(TraceSettings(file=file, scale=1.0, **settings), network, 1, DAY)


def warnings(replay):
    return " ".join(filter(is_warning, replay.notes))


PACKED = CELLS.assign(
    Cell=[f"eNodeB Name={s}, Local Cell ID={c}" for s, c in CELLS[["SITE", "cellId"]].values]
)
VENDOR = CELLS.assign(**{"SubNetwork ID": 500, "ManagedElement ID": CELLS.eNB % 90, "Function": CELLS.SITE})
PAIRS = {
    "by station": (plan("Cell Name", "SITE", "cellId"), kpi("SITE")),
    "by cell": (plan("Cell Name", "SITE", "cellId"), kpi("Cell Name")),
    "by station and sector": (plan("Cell Name", "SITE", "cellId"), kpi("cellId", "SITE")),
    "by a number of the station": (plan("SITE", "eNB"), kpi("eNB", "cellId")),
    "by a name that no series needs": (
        plan("SITE"),
        kpi("SubNetwork ID", "ManagedElement ID", "Function", "cellId", of=VENDOR),
    ),
    "station and sector in one column": (plan("SITE", "cellId"), kpi("Cell Name")),
    "station and sector in two": (plan("Cell Name"), kpi("SITE", "cellId")),
    "an LTE cell's number in the trace": (plan("eNB", "cellId"), kpi("ECI")),
    "an LTE cell's number in the plan": (plan("ECI"), kpi("eNB", "cellId")),
    "ids packed into a cell": (plan("SITE"), kpi("Cell", of=PACKED)),
    "a cell that the plan lacks": (plan("SITE", "Cell Name")[1:], kpi("Cell Name", "SITE")),
    "row numbers as ids": (plan("SITE").assign(id=[4, 3, 2, 1]).iloc[:, ::-1], kpi("cellId", "SITE")),
    "full-width names": (plan("SITE"), kpi("SITE").replace({"SUD": "ＳＵＤ", "EST": "est"})),
}


@pytest.mark.parametrize("pair", PAIRS)
def test_each_site_gets_its_own_traffic(pair):
    replay = joined(*PAIRS[pair])
    assert replay.means == approx(RIGHT) and not warnings(replay)


def test_sites_are_named_by_a_column_that_tells_them_apart():
    def names(*columns, **settings):
        return market.sites(plan(*columns), **settings).sites.site.tolist()

    assert names("Cell Name", "SITE", "cellId") == ["NORD", "SUD", "EST", "OUEST"]
    assert names("cellId", "Cell Name") == ["NORD_1", "SUD_1", "EST_1", "OUEST_1"]
    assert names("cellId", "SITE", id_column="cellId") == names("cellId") == ["1", "1 (2)", "1 (3)", "1 (4)"]
    # An id that told them apart in the first release still names them.
    assert market.sites(plan("SITE").assign(site_id=[9, 8, 7, 6])).sites.site.tolist() == list("9876")


@pytest.mark.parametrize("how", ["auto", "id"])
def test_a_join_that_puts_many_stations_on_one_site_is_refused(how):
    numbered = plan().assign(id=[1, 2, 3, 4])
    with pytest.raises(market.InputError, match=r"series of 4 stations \('EST'.* on the site '1'"):
        joined(numbered, kpi("SITE", "cellId"), join=how)
    assert "at random" in warnings(joined(numbered, kpi("SITE", "cellId"), join="deal"))


def test_two_matches_that_disagree_are_a_question():
    sites = plan("SITE").rename(columns={"SITE": "a"}).assign(b=["SUD", "EST", "OUEST", "NORD"])
    with pytest.raises(market.InputError, match="give series to different sites"):
        joined(sites, kpi("SITE"))
    assert joined(sites, kpi("SITE"), {"id_column": "a"}).means == approx(RIGHT)


def test_cells_named_after_their_station_are_joined_with_a_warning():
    replay = joined(plan("SITE"), kpi("Cell Name"))
    assert replay.means == approx(RIGHT) and "by chance" in warnings(replay)


def test_operators_may_number_their_sites_alike():
    both = cells([1, 2, 1, 2]).assign(operator=["Red"] * 4 + ["Blue"] * 4)
    assert joined(plan("operator", "SITE", of=both), kpi("SITE", "operator", of=both)).means == approx(RIGHT)
    red = joined(plan("operator", "SITE", of=both)[:2], kpi("SITE", "operator", of=both))
    assert red.means == approx(RIGHT[:2]) and not warnings(red)
    unnamed = joined(plan("SITE", of=both)[:2], kpi("SITE", "operator", of=both))
    assert "differ in 'operator'" in warnings(unnamed)


def test_a_stations_scattered_antennas_share_its_traffic():
    scattered = plan("SITE", "Cell Name", of=CELLS.assign(lat=CELLS.lat + CELLS.cellId / 10_000))
    by_station = joined(scattered, kpi("SITE"))
    assert by_station.means == approx(np.repeat(RIGHT, 2) / 2) and "equally" in warnings(by_station)
    assert joined(scattered, kpi("SITE", "Cell Name")).means == approx(CELLS.traffic.tolist())


def test_a_few_unmistakable_names_are_joined_and_a_count_of_rows_is_not():
    many = cells([f"ST{n}" for n in range(12)])
    few = joined(plan("SITE", of=many)[:8], kpi("SITE", of=many.drop(range(6, 16)).replace("ST11", "X")))
    assert few.means[:3] == approx(RIGHT[:3]) and few.join.unmatched_sites[0] == "ST3"
    counted = plan("SITE", of=many).assign(FID=range(1, 13))
    assert joined(counted, kpi("SITE", of=cells([1, 2, 3]))).join.sites == 0


def test_short_numbers_under_one_title_are_joined_though_few_match():
    listed, measured = cells(range(410, 420)), cells([410, 411, 412, *range(600, 607)])
    replay = joined(plan("SITE", of=listed), kpi("SITE", of=measured))
    assert replay.means[:3] == approx(RIGHT[:3]) and "by chance" in warnings(replay)


def test_the_report_warns_of_series_that_were_dealt():
    files = {"sites.count": 20, "trace.file": save(kpi("SITE").to_csv(index=False))}
    market.run("downtown", set=files | {"horizon": "3h"}, out="run")
    page = Path("run/report.html").read_text(encoding="utf-8")
    assert re.search(r'class="notes warnings">\s*<li>Warning: Dealt 4 series out to 20 sites', page)


@pytest.mark.parametrize("name", ["ALL", None])
def test_a_stations_total_beside_its_cells_is_not_added_to_them(name):
    both = pd.concat([kpi("SITE", "Cell Name"), kpi("SITE").assign(**{"Cell Name": name})])
    replay = joined(plan("SITE"), both)
    assert replay.means == approx(RIGHT) and any("Left out 4 series" in note for note in replay.notes)


def test_a_sector_that_carries_as_much_as_the_others_is_no_total():
    three = pd.concat([kpi("SITE", "cellId"), kpi("SITE").assign(cellId=3)])
    assert joined(plan("SITE"), three).means == approx(np.multiply(RIGHT, 2))


def test_a_cell_that_was_renamed_counts_once():
    trace = kpi("SITE", "Cell Name")
    for step, name in ((3, "SUD_1b"), (6, "SUD_1c")):
        trace.loc[(trace.time >= TIMES[step]) & trace["Cell Name"].str.startswith("SUD_1"), "Cell Name"] = (
            name
        )
    assert joined(plan("SITE"), trace).means == approx(RIGHT)


def test_a_town_that_has_one_listed_site_does_not_give_it_all_its_stations():
    towns = ["Oran", "Blida", "Setif", "Batna"]
    stations = cells([f"ST{n}" for n in range(8)]).assign(town=np.repeat(towns, 4))
    with pytest.raises(market.InputError, match="series of 2 stations"):
        joined(plan("SITE").assign(town=towns), kpi("SITE", "town", of=stations))


def test_several_measures_are_not_added_up_as_a_sites_cells():
    trace = kpi("SITE").rename(columns={"SITE": "where", "traffic": "a"}).assign(b=0.5)
    with pytest.raises(market.InputError, match="would be added up"):
        joined(plan("SITE"), trace)
    assert joined(plan("SITE"), trace, shape="wide").means == approx(np.add(RIGHT, 0.5))


def test_check_shows_what_was_matched(cli):
    save(plan("SITE").to_csv(index=False), "s.csv")
    save(kpi("SITE").replace("SUD", "X1").to_csv(index=False))
    command = ["check", "downtown", "--set=sites.file=s.csv", "--set=trace.file=file.csv", "--set=horizon=1d"]
    lines = cli(*command).out.splitlines()
    assert "Sites with a series: 3 of 4. Not matched: 'SUD'" in lines
    assert "Series with a site: 3 of 4. Not matched: 'X1'" in lines
    assert lines[-1].startswith("Warning: Dealt 1 series")
    join = json.loads(cli(*command, "--json").out)["join"]
    assert (join["sites"], join["series"], join["unmatched_series"]) == (3, 3, ["X1"])


TITLES = [
    "id",
    "name",
    "code",
    "no",
    "ref",
    "Cell ID",
    "a",
    "b",
    "c",
    "col1",
    "col2",
    "PCI",
    "status",
    "index",
    "site",
    "sector",
    "备注",
]
USELESS = {
    "row numbers": lambda rows, random: np.arange(1, rows + 1),
    "rows backwards": lambda rows, random: np.arange(rows, 0, -1),
    "a cycle": lambda rows, random: np.arange(rows) % 4 + 1,
    "one number": lambda rows, random: 1,
    "one word": lambda rows, random: "Algiers",
    "small numbers": lambda rows, random: random.integers(1, 5, rows),
    "large numbers": lambda rows, random: random.integers(0, 1000, rows),
    "decimals": lambda rows, random: random.random(rows).round(2),
    "words": lambda rows, random: random.choice(["ok", "late", "lost"], rows),
    "a rare word": lambda rows, random: random.choice(["ok", "late"], rows, p=[0.9, 0.1]),
}


@st.composite
def disguised(draw, table, kept):
    """With a useless column, some columns renamed, and all in any order."""
    titles = [title for title in draw(st.permutations(TITLES)) if title not in table]
    if useless := draw(st.sampled_from([None, *USELESS])):
        random = np.random.default_rng(draw(st.integers(0, 9)))
        table = table.assign(**{titles.pop(): USELESS[useless](len(table), random)})
    names = {title: titles.pop() for title in table if title not in kept and draw(st.booleans())}
    return table[draw(st.permutations(list(table)))].rename(columns=names)


@settings(max_examples=80)
@given(
    data=st.data(),
    stations=st.sampled_from(
        [("NORD", "SUD", "EST", "OUEST"), (70_412, 70_398, 71_005, 70_007), (3, 1, 4, 2)]
    ),
    listed=st.sampled_from([("SITE",), ("Cell Name", "SITE", "cellId"), ("SITE", "cellId")]),
    measured=st.sampled_from(
        [("SITE",), ("Cell Name",), ("SITE", "cellId"), ("SITE", "cellId", "Cell Name")]
    ),
)
def test_columns_renamed_moved_or_added_never_silently_move_traffic(data, stations, listed, measured):
    sites = data.draw(disguised(plan(*listed, of=cells(stations)), kept=("lat", "lon")))
    trace = data.draw(disguised(kpi(*measured, of=cells(stations)), kept=()))
    # With words for names and a title on the traffic, nothing is left in doubt.
    plain = stations[0] == "NORD" and "traffic" in trace and (listed, measured) != (("SITE",), ("Cell Name",))
    try:
        replay = joined(sites, trace)
    except market.InputError:
        assert not plain
        return
    assert replay.means == approx(RIGHT) or (warnings(replay) and not plain)
