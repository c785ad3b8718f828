import io
import json
import sys

import pytest

from market.auction.da2 import partition
from market.auction.round import Outcome
from market.inputs.rounds.conversion import round_to_json
from tests.auction.markets import paper_rounds, scattered

ROUNDS = [round_to_json(round) for round in paper_rounds(scattered(120)[1], 8)]
LOCAL = {"buyers": [{"id": "a", "bid": 1, "region": 1}], "sellers": [{"id": "s", "ask": 1, "regions": [1]}]}
LOT = {"id": "s", "channel": "A", "ask": 1, "covers": ["a"]}
PAIR = {
    "buyers": [{"id": "a", "bid": 9}, {"id": "é", "bid": 4}],
    "sellers": [{"id": "s", "ask": 1}],
    "conflicts": [["a", "é"]],
    "reserve": 3,
}


class Idle:
    def clear(self, round):
        return Outcome.no_trade(round)


@pytest.fixture
def lines(tmp_path):
    def write(*rounds):
        (path := tmp_path / "rounds.jsonl").write_text("\n".join(map(json.dumps, rounds)))
        return path

    return write


def test_the_outcome_from_standard_input(cli, monkeypatch):
    round = {
        "buyers": [{"id": "é", "bid": 9}, {"id": "b", "bid": 4}],
        "sellers": [{"id": "s", "ask": 1}],
        "conflicts": [["é", "b"]],
        "reserve": 3,
    }
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(json.dumps(round).encode("utf-8-sig"))))
    assert json.loads(cli("clear", "-").out) == {
        "format": 1,
        "channels": 1,
        "efficiency": 8,
        "revenue": 4,
        "seller_payments": 3,
        "utilization": 1,
        "buyers": [
            {"id": "é", "outcome": "won", "channel": "s", "payment": 4},
            {"id": "b", "outcome": "outbid", "channel": None, "payment": 0},
        ],
        "sellers": [{"id": "s", "sold": True, "payment": 3}],
    }


def test_each_option_changes_the_outcomes(cli, lines):
    options = [[], ["--merge", "random"], ["--mechanism", "tdsa"], ["--set", "partition=4"]]
    printed = [cli("clear", lines(*ROUNDS), *option).out for option in options]
    assert [len(out.splitlines()) for out in set(printed)] == [len(ROUNDS)] * len(options)


def test_rounds_on_one_graph_share_a_partition(cli, lines, monkeypatch):
    calls, renumber = [], partition._in_merging_order
    monkeypatch.setattr(partition, "_known", {})
    monkeypatch.setattr(partition, "_in_merging_order", lambda *given: calls.append(1) or renumber(*given))
    assert cli("clear", lines(ROUNDS[0], LOCAL, *ROUNDS)).code == 0
    assert len(calls) == 2


@pytest.mark.parametrize(
    ("last", "options", "message"),
    [
        ({"buyers": []}, [], "line 2: the round has no 'sellers'"),
        (LOCAL, ["--mechanism", f"{__name__}:Idle"], "Idle' does not support regions"),
        (PAIR | {"buyers": [{"id": "a", "bid": float("nan")}]}, [], "is NaN"),
        (PAIR | {"buyers": [{"id": "a", "bid": -1}]}, [], "at least 0"),
        (PAIR | {"buyers": PAIR["buyers"] * 2}, [], "is repeated"),
        (PAIR | {"conflicts": [["a", "z"]]}, [], "unknown buyer"),
        (PAIR | {"subgraphs": [[["a", "é"]]]}, [], "not independent"),
        (PAIR | {"sellers": [{"id": n, "ask": 1} for n in range(65)]}, [], "limit of 64"),
        (LOCAL | {"buyers": [{"id": n, "bid": 1, "region": n} for n in range(1001)]}, [], "limit of 1,000"),
        (PAIR | {"sellers": [LOT | {"covers": ["z"]}]}, [], 'names an unknown buyer, "z"'),
        (PAIR | {"sellers": [LOT | {"id": n, "channel": n} for n in range(65)]}, [], "65 channels"),
        (PAIR | {"sellers": [LOT], "reserve": -2}, [], "reserve is -2"),
        (PAIR | {"sellers": [LOT]}, ["--mechanism", f"{__name__}:Idle"], "Idle' does not support lots"),
        (LOCAL, ["--mechanism", "da3"], "Did you mean 'da2'?"),
        (LOCAL, ["--merge", "best"], "merge must be"),
        (LOCAL, ["--set", "size=3"], "no option 'size'"),
    ],
)
def test_bad_input_prints_no_outcome(cli, lines, last, options, message):
    printed = cli("clear", lines(ROUNDS[0], last), *options)
    assert (printed.code, printed.out) == (2, "")
    assert message in printed.err
    assert printed.err.count("error: ") == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows(cli, lines, tmp_path, encoding):
    text = json.dumps(PAIR, indent=2, ensure_ascii=False)
    (path := tmp_path / "windows.json").write_text(text, encoding=encoding, newline="\r\n")
    assert cli("clear", path).out == cli("clear", lines(PAIR)).out != ""


def test_a_missing_file(cli, tmp_path):
    printed = cli("clear", tmp_path / "none.json")
    assert printed.code == 2
    assert "none.json: there is no such file" in printed.err
