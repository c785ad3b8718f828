import json
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import typer

import market
from market.cli.files import commands
from market.scenario.sites import SiteSettings
from market.scenario.trace import TraceSettings
from tests.inputs.samples import CLEAN, LOADS, assert_the_towers, long_form, save


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_sites_as_json(cli):
    file = save(CLEAN + "C1,Réseau,0,0\n")
    found = json.loads(cli("sites", file, "--json").out)
    assert [found[key] for key in ("rows", "skipped", "sites", "conflicts")] == [6, 1, 5, 2]
    assert found["providers"] == {"Öst Tel": 3, "Réseau": 2}
    assert found["skipped_rows"] == [{"reason": "at 0,0", "rows": 1, "lines": [7]}]
    cut = cli("sites", file, "--centre", "53.35,-6.26", "--size", "1km", "--range", "100m", "--json")
    assert [json.loads(cut.out)[key] for key in ("sites", "conflicts", "outside")] == [2, 0, 3]


@pytest.mark.parametrize("ids", [("", "", ""), ("A", "", "B"), ("A", "A", "B")])
def test_sites_leads_to_the_names_that_metro_gives(cli, ids):
    file = save("id,lat,lon\n" + "".join(f"{id},53.34,-6.2{n}\n" for n, id in enumerate(ids)))
    assert "--reader 3" in cli("sites", file, "--csv", "numbered.csv").out
    assert "--reader 3" not in cli("sites", "numbered.csv").out  # Its numbers are now its own ids.
    assert "--reader 3" not in cli("sites", file, "--reader", "3", "--csv", "named.csv").out
    run = market.simulate("metro", set={"sites.file": file, "sites.operators": 2, "horizon": "1h"})
    assert pd.read_csv("named.csv").site.tolist() == run.sites.site.tolist()


def test_sites_says_what_was_found_and_skipped(cli):
    printed = cli("sites", save(CLEAN + "C1,Réseau,,\n")).out
    for part in ("5 sites with 2 conflicts", "operator is 'operator'", "1 row without a position (line 7)"):
        assert part in printed


def test_names_stay_text_in_the_terminal_the_map_and_the_export(cli):
    names = CLEAN.replace("Réseau", "<img src=x onerror=alert(1)>[red]\x1b[2J").replace("A1", "=1+1")
    printed = cli("sites", save(names), "--map", "map.html", "--csv", "kept.csv")
    assert printed.code == 0 and "[red]" in printed.out and "\x1b" not in printed.out
    assert "<img src=x" not in Path("map.html").read_text()
    assert pd.read_csv("kept.csv").site[0] == "'=1+1"


@pytest.mark.parametrize(
    "content", [CLEAN, "x,y,range,capacity,region\n0,0,1200,40,N\n1000,0,100,,\n1400,0,700,2.5,S\n"]
)
def test_an_export_reads_back(content):
    reading = market.sites(save(content))
    again = market.sites(reading.write_csv("kept.csv"))
    pd.testing.assert_frame_equal(again.sites, reading.sites)


def test_the_file_that_was_read_is_never_overwritten(cli):
    file = save(CLEAN)
    assert cli("sites", file, "--csv", file).code == cli("sites", file, "--map", "no/map.html").code == 2
    assert_the_towers(market.sites(file))


def test_a_graph_is_drawn_and_run_without_positions(cli):
    file = save("a b\nb c\nc d\n")
    assert cli("sites", file, "--map", "map.html").code == 0
    ran = cli("run", "downtown", "--set", f"sites.file={file}", "--set", "horizon=6h", "--out", "run")
    assert ran.code == 0 and "the first row is a conflict too" in ran.err
    assert market.load("run").sites.degree.tolist() == [1, 2, 2, 1]


def test_traffic_as_json(cli):
    file = save(long_form("time,cell,kpi,value", "{t},{cell},load,{v}\n{t},{cell},users,7"))
    found = json.loads(cli("traffic", file, "--where", "kpi=load", "--where", "cell=north", "--json").out)
    assert [found[key] for key in ("series", "start", "end")] == [
        1,
        "2024-03-11T00:00:00",
        "2024-03-13T23:00:00",
    ]
    assert found["profile"] == pytest.approx([(hour + 0.5) / 12 for hour in range(24)])


def test_what_traffic_prints_is_a_scenario(cli):
    printed = cli("traffic", save(LOADS.rename(columns={"north": "a\nseed = 7"}).to_csv()), "--scale", 2).out
    assert list(tomllib.loads(printed)) == ["demand"]
    demand = market.check(save(printed, "fitted.toml")).scenario.demand
    assert demand.mean_load == pytest.approx(2 * LOADS.to_numpy().mean(), rel=0.05)
    assert list(demand.profile) == tomllib.loads(printed)["demand"]["profile"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["sites", "--centre", "north"], "sites.centre"),
        (["sites", "--range", "500"], "with a unit"),
        (["sites", "--group", "mast"], "'auto' or 'position'"),
        (["sites", "--encoding", "hex"], "not an encoding"),
        (["traffic", "--timezone", "Paris"], "not a time zone"),
        (["traffic", "--where", "north"], "COLUMN=VALUE"),
        (["traffic"], "no times were found"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(cli, arguments, cause):
    printed = cli(*arguments, save(CLEAN), "--json")
    assert (printed.code, printed.out, printed.err.count("\n")) == (2, "", 1) and cause in printed.err


def test_an_unknown_keyword_suggests_the_nearest():
    with pytest.raises(market.InputError, match="Did you mean operator_column"):
        market.sites(save(CLEAN), operator_colum="id")


@pytest.mark.parametrize(
    ("command", "model", "only_in_runs"),
    [("sites", SiteSettings, {"count", "operators", "layout"}), ("traffic", TraceSettings, {"join", "loop"})],
)
def test_every_setting_that_a_message_may_name_has_a_flag(command, model, only_in_runs):
    flags = {flag.name for flag in typer.main.get_command(commands).commands[command].params}
    assert set(model.model_fields) - flags == only_in_runs


def test_columns_can_be_ignored_or_numbered_with_set():
    changes = {"sites.file": save(CLEAN), "sites.operator_column": "ignore", "sites.id_column": "1"}
    assert market.check("downtown", set=changes).sites == 4


@pytest.mark.parametrize("command", ["sites t.csv --csv", "sites t.csv --edges", "sites t.csv --map", "init"])
@pytest.mark.parametrize("before", [None, "kept"])
def test_on_a_full_disk_a_file_is_whole_or_absent(cli, tmp_path, monkeypatch, command, before):
    resource = pytest.importorskip("resource")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text(CLEAN, encoding="utf-8")
    if before:
        (tmp_path / "out").write_text(before)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (12, limits[1]))
    try:
        printed = cli(*command.split(), "out")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert printed.code and "out cannot be" in printed.err
    left = {path.name: path.read_text() for path in tmp_path.iterdir() if path.name != "t.csv"}
    assert left == ({"out": before} if before else {})


def test_a_run_prints_the_notes_that_bear_on_its_result_and_keeps_them_all(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text(
        f"Masts\n\n{CLEAN}A1,Öst Tel,53.35,-6.26\nC1,Réseau,0,0\n", encoding="utf-8"
    )
    (tmp_path / "l.csv").write_text(
        long_form("time,cell,load", "{t},{cell},{v}").replace("north", "A1").replace("south", "A2")
    )
    sets = ["--set", "sites.file=t.csv", "--set", "trace.file=l.csv", "--set", "horizon=1h"]
    printed = cli("run", "downtown", *sets, "--out", "run", "--no-report").err.splitlines()
    told = [line.removeprefix("note: ").split()[0] for line in printed if "Compiling" not in line]
    assert told == ["Skipped", "Joined", "Sites", "Loads", "The", "Warning:"]
    kept, checked = market.load("run").notes, cli("check", "downtown", *sets).out
    assert "The operator is 'operator'." in kept and all(note in checked for note in kept)
