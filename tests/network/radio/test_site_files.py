"""Power, height and measured interference in users' files."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import market
from market import InputError

# Along a street, at 0, 400, 1,100 and 3,000 m.
PLACES = ["NORD,0,0", "MITTE,400,0", "SUED,1100,0", "FERN,3000,0"]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def towers(title=None, cells=()):
    rows = [f"{place},{cell}" for place, cell in zip(PLACES, cells, strict=True)] if title else PLACES
    Path("towers.csv").write_text("\n".join(["site,x_m,y_m" + f",{title}" * bool(title), *rows]) + "\n")
    return "towers.csv"


def pairs(reading):
    return {f"{one}-{other}" for one, other in reading.conflicts.to_numpy()}


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("power_dbm", [30, "", 47, 30]),
        ("EIRP (dBm)", [30, "n/a", 47, 30]),
        ("txPowerdBm", [30, "", "47 dBm", 30]),
        ("eirp_dBW", [0, "", 17, 0]),
        ("Power (W)", [1, "", 50.12, 1]),
        ("power_mW", [1000, "", 50120, 1000]),
        ("ERP_dBm", [27.85, "", 44.85, 27.85]),
        ("power", ["1W", "", "47dBm", "30 dBm"]),
    ],
)
def test_a_site_has_its_own_power_in_any_unit(title, cells):
    reading = market.sites(towers(title, cells), conflicts="contour")
    assert reading.sites.power_dbm.tolist() == approx([30, np.nan, 47, 30], abs=0.01, nan_ok=True)
    assert pairs(reading) == {"NORD-MITTE", "NORD-SUED", "MITTE-SUED"}
    assert "For 1 site without a power, radio.power was taken." in reading.notes


def test_a_site_has_its_own_height_which_can_choose_its_model():
    file = towers("Antenna height (ft)", [33, 33, 82, 33])
    reading = market.sites(file, conflicts="contour", radio={"model": "by-height", "power": "36dBm"})
    assert reading.sites.height_m.tolist() == approx([10, 10, 25, 10], abs=0.1)
    assert not any("was made for" in note for note in reading.notes)
    assert "at 1 site they are" in " ".join(market.sites(file, conflicts="contour").notes)


@pytest.mark.parametrize(
    ("title", "cells", "message"),
    [
        ("power_dbm", [30, 30, 200, 30], "line 4: '200' in column 'power_dbm' looks like watts"),
        ("power_dbm", [30, "20 W", 30, 30], "line 3: '20 W' in column 'power_dbm' looks like watts"),
        ("power", [40, 40, 20, 20], "line 2: '40' in column 'power' may be dBm or watts"),
        ("power_w", [1, 0, 1, 1], "line 3: '0' in column 'power_w' is not a power"),
        ("height", [10, 10, 10, -12], "line 5: '-12' in column 'height' is not a height"),
        ("height", [10, "roof", 10, 10], "line 3: 'roof' in column 'height' is not a height"),
    ],
)
def test_a_bad_cell_is_refused_by_its_row_once_it_is_needed(title, cells, message):
    file, key = towers(title, cells), f"{title.split('_')[0]}_column"
    assert pairs(market.sites(file)) == {"NORD-MITTE"}
    assert pairs(market.sites(file, conflicts="contour", **{key: "ignore"})) == {"NORD-MITTE"}
    for settings in {"conflicts": "contour"}, {key: title}:
        with pytest.raises(InputError, match=message):
            market.sites(file, **settings)
    with pytest.raises(InputError, match=message):
        market.simulate({"sites": {"file": file}, "radio": {"faults": "physics"}})


def test_a_column_that_may_be_the_power_is_pointed_out_and_can_be_given_a_unit():
    file = towers("bs_power", [1, 1, 50, 1])
    unused = market.sites(file, conflicts="contour")
    assert pairs(unused) == {"NORD-MITTE"} and "'bs_power' was not taken as the power" in " ".join(
        unused.notes
    )
    assert (
        len(market.sites(file, conflicts="contour", power_column="bs_power", power_unit="W").conflicts) == 3
    )
    with pytest.raises(InputError, match=r"power_unit\) needs a column"):
        market.sites(file, power_unit="W")


def test_watts_that_could_be_dbm_get_a_warning():
    notes = market.sites(towers("power_dbm", [20, 40, 80, 20]), conflicts="contour").notes
    assert any(note.startswith("Warning: 'power_dbm' may hold watts: line 4") for note in notes)


def test_a_saved_list_gives_the_same_conflicts():
    reading = market.sites(towers("Power (W)", [1, "", 50, 1]), conflicts="contour")
    assert pairs(market.sites(reading.write_csv("clean.csv"), conflicts="contour")) == pairs(reading)


def test_the_command_saves_a_rules_conflicts_and_spares_its_inputs(cli):
    printed = cli(
        "sites",
        towers(),
        "--conflicts",
        "contour",
        "--power",
        "47dBm",
        "--model",
        "uma",
        "--edges",
        "e.csv",
        "--map",
        "m.html",
    )
    assert "4 sites with 3 conflicts, 1.5 per site" in printed.out and "within 1,481 m" in printed.out
    assert pd.read_csv("e.csv").to_dict("list") == {
        "site": ["NORD", "NORD", "MITTE"],
        "other": ["MITTE", "SUED", "SUED"],
    }
    assert cli("sites", "towers.csv", "--interference", "e.csv", "--edges", "e.csv").code == 2
    assert "no effect under the range rule" in cli("sites", "towers.csv", "--power", "47dBm").out


def measured(*rows):
    Path("matrix.csv").write_text("\n".join(["serving,interferer,share", *rows]) + "\n")
    return {"interference": "matrix.csv", "pair_columns": "serving,interferer", "weight_column": "share"}


ROWS = "nord,mitte,0.3", "SUED,MITTE,0.06", "NORD,SUED,0.01", "FERN,NORD,0.2"


def test_measurements_are_joined_by_id_and_each_rule_is_held_against_them(cli):
    reading = market.sites(towers(), radio={"power": "47dBm", "model": "uma"}, **measured(*ROWS))
    assert pairs(reading) == {"NORD-MITTE", "MITTE-SUED", "NORD-FERN"}
    assert reading.sites.x.tolist() == [0, 400, 1100, 3000]
    rules = reading.rules.set_index("rule")
    assert rules.loc["range", ["conflicts", "found", "recall", "precision", "f1"]].tolist() == approx(
        [1, 1, 1 / 3, 1, 0.5]
    )
    assert rules.loc["contour", ["conflicts", "found"]].tolist() == [3, 2]
    flags = ["--interference", "matrix.csv", "--pair-columns", "1,2", "--weight-column", "share", "--json"]
    assert json.loads(cli("sites", "towers.csv", *flags).out)["rules"][0]["found"] == 1


def test_measurements_of_cells_find_their_stations():
    settings = measured("NORD_1,NORD_2,0.9", "NORD_2,SUED_1,0.3", "MITTE_3,FERN_1,0.3", "MITTE_1,SUED_1,0.01")
    assert pairs(market.sites(towers(), **settings)) == {"NORD-SUED", "MITTE-FERN"}


def test_ids_that_match_no_site_are_named():
    notes = " ".join(market.sites(towers(), **measured(*ROWS[:3], "OST,NORD,0.5")).notes)
    assert "Warning: No site matches 1 id of matrix.csv ('OST')" in notes
    assert "Warning: matrix.csv does not name 1 site ('FERN')" in notes
    with pytest.raises(InputError, match=r"3 of its 3 ids match no site, such as 'K1'.*sites\.interference"):
        market.sites(towers(), **measured("K1,K2,0.5", "K2,K3,0.5"))


def test_a_run_keeps_the_measurements_and_the_positions():
    settings = {
        "horizon": "2h",
        "sites": {"file": towers(), **measured(*ROWS)},
        "radio": {"faults": "physics"},
    }
    run = market.run(settings, out="run", report=False)
    Path("matrix.csv").unlink()
    again = market.simulate("run/scenario.toml")
    assert len(run.conflicts) == len(again.conflicts) == 3 and again.sites.x.notna().all()


def test_a_graph_without_distances_has_no_physics():
    Path("graph.csv").write_text("site,other\na,b\nb,c\n")
    settings = {"horizon": "2h", "sites": {"file": "graph.csv"}}
    run = market.simulate(settings, set={"radio.conflicts": "contour"})
    assert "radio.conflicts has no effect where a file gives the conflicts." in run.notes
    with pytest.raises(InputError, match=r"radio\.faults: physics needs"):
        market.simulate(settings, set={"radio.faults": "physics"})


def test_a_planning_matrix_is_held_against_the_rules_once_it_has_a_scale(shared):
    path = shared / "data/graphs/cost259_siemens1.scen"
    assert market.sites(path).rules is None
    reading = market.sites(path, crs="200m")
    assert len(reading.conflicts) == 1283 and reading.rules.set_index("rule").f1["coverage"] > 0.5
