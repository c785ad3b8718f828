import json

import numpy as np
import pytest

CHATTY = """
from tests.auditing.faulty import PayAsBid

class Chatty(PayAsBid):
    def clear(self, round):
        print("clearing")
        return super().clear(round)
"""


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def towers(tmp_path):
    places = np.random.default_rng(0).uniform(-0.01, 0.01, (40, 2)) + np.array([53.35, -6.26])
    np.savetxt(tmp_path / "towers.csv", places, delimiter=",", header="lat,lon", comments="", fmt="%.5f")
    return "towers.csv"


def test_a_truthful_mechanism_passes(cli):
    printed = cli("audit", "--mechanism", "clock", "--set", "steps=4", "--rounds", 3)
    assert (printed.code, printed.out[:35]) == (0, "clock passed: no fault in 3 rounds ")
    found = json.loads(cli("audit", "--rounds", 3, "--json").out)
    assert (found["mechanism"], found["passed"], found["rounds"], found["finding"]) == ("da2", True, 3, None)


def test_a_failing_round_is_ready_for_market_clear(cli, tmp_path):
    (tmp_path / "chatty.py").write_text(CHATTY)
    printed = cli("audit", "--mechanism", "chatty:Chatty")
    assert printed.code == 1
    assert "chatty:Chatty failed. Profitable lie: buyer" in printed.err
    assert "market clear FILE --mechanism chatty:Chatty" in printed.err
    (tmp_path / "found.jsonl").write_text(printed.out)
    cleared = cli("clear", "found.jsonl", "--mechanism", "tests.auditing.faulty:PayAsBid")
    honest, lying = map(json.loads, cleared.out.splitlines())
    assert honest["utilization"] == lying["utilization"] == 1
    assert lying["revenue"] < honest["revenue"]
    as_json = cli("audit", "--mechanism", "chatty:Chatty", "--json")
    assert as_json.code == 1
    assert json.loads(as_json.out)["finding"]["round"] == json.loads(printed.out.splitlines()[0])


def test_each_file_gets_its_own_flags(cli, towers, tmp_path):
    hostile = "=<script>alert(1)</script>"
    printed = cli(
        "paper", "--sites", towers, "--centre", "53.35,-6.26", "--name", hostile,
        "--sites", towers, "--centre", "53.36,-6.26", "--name", "North", "--set", "sites.size=2.5km",
        "--experiment", "cities", "--draws", 3, "--out", "out", "--json",
    )  # fmt: skip
    whole, north = json.loads(printed.out)["cities"]
    assert (whole["city"], north["city"]) == (hostile, "North")
    assert whole["sites"] == 40 > north["sites"]
    assert "suit about 250 sites" in printed.err
    assert "<script>alert" not in (tmp_path / "out" / "report.html").read_text()
    assert f",'{hostile}," in (tmp_path / "out" / "means.csv").read_text()
    assert cli("report", "out").code == cli("resume", "out").code == 0


def test_a_conflict_graph_has_no_range_to_vary(cli, tmp_path):
    (tmp_path / "path.col").write_text("p edge 3 2\ne 1 2\ne 2 3\n")
    printed = cli("paper", "--sites", "path.col", "--draws", 2, "--no-report")
    assert printed.code == 0
    assert "its range cannot be varied" in printed.err
    assert "7 sellers" in printed.out
    assert "range 250" not in printed.out
    assert "Results: logs/paper-" in printed.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["audit", "--mechanism", "nowhere:Mine"], "could not be imported"),
        (["audit", "--set", "partition=few"], "partition must be"),
        (["paper", "--centre", "53,-6"], "Name one with --sites"),
        (["paper", "--sites", "a.csv", "--centre", "1,2", "--centre", "3,4"], "Give one for each file"),
        (["paper", "--sites", "towers.csv", "--sites", "towers.csv"], "its own --name"),
        (["paper", "--sites", "towers.csv", "--centre", "north"], "not a latitude and a longitude"),
        (["paper", "--sites", "towers.csv", "--set", "sites.sise=1km"], "size"),
        (["paper", "--out", "."], "never overwritten"),
    ],
)
def test_bad_input_exits_with_2(cli, towers, arguments, message):
    printed = cli(*arguments)
    assert (printed.code, printed.out) == (2, "")
    assert message in printed.err
