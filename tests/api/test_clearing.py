import json

import numpy as np
import pytest

from market.api.clearing import clear, clear_all
from market.auction.da2.mechanism import DA2
from market.errors import InputError, MarketError

ROUND = {
    "buyers": [{"id": "a", "bid": 20}, {"id": "b", "bid": 12}, {"id": "c", "bid": None}],
    "sellers": [{"id": 7, "ask": 5}, {"id": 8, "ask": 9}],
    "conflicts": [["a", "b"]],
}


def test_choices_are_taken_in_any_case():
    round = {"buyers": [{"id": "a", "bid": 9}], "sellers": [{"id": "s", "ask": 1}]}
    assert repr(clear(round, "DA2", merge="Random")) == repr(clear(round, "da2", merge="random"))


def test_every_worked_round(shared):
    cases = json.loads((shared / "examples" / "worked-rounds.json").read_text())
    assert cases
    for case in cases:
        got = clear(case["round"], case["mechanism"], merge=case["merge"]).to_dict()
        got["buyer_pays"] = {b["id"]: b["payment"] for b in got["buyers"] if b["outcome"] == "won"}
        got["seller_gets"] = {s["id"]: s["payment"] for s in got["sellers"] if s["sold"]}
        got["outcomes"] = {
            b["id"]: b["outcome"] for b in got["buyers"] if b["id"] in case["expect"].get("outcomes", ())
        }
        for key, expected in case["expect"].items():
            assert got[key] == pytest.approx(expected), (case["name"], key)


def test_totals_and_tables():
    result = clear(ROUND)
    assert repr(result) == "Clearing(channels=1, efficiency=15, revenue=12, seller_payments=9, utilization=1)"
    assert result.buyers.to_numpy().tolist() == [
        ["a", "won", 7, 12],
        ["b", "outbid", None, 0],
        ["c", "no_bid", None, 0],
    ]
    assert result.sellers.to_dict("list") == {"id": [7, 8], "sold": [True, False], "payment": [9, 0]}
    assert clear({"buyers": [], "sellers": []}).buyers.columns.tolist() == [
        "id",
        "outcome",
        "channel",
        "payment",
    ]


def test_paths_numpy_values_and_objects(tmp_path):
    (path := tmp_path / "round.json").write_text(json.dumps(ROUND), encoding="utf-16")
    arrays = ROUND | {"conflicts": np.array([("a", "b")]), "seed": np.int64(0)}
    assert [result.to_dict() for result in clear_all([path, str(path), arrays], DA2())] == [
        clear(ROUND).to_dict()
    ] * 3
    path.write_text(json.dumps([ROUND, ROUND]))
    with pytest.raises(InputError, match="clear_all"):
        clear(path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"round": 3}, "not int"),
        ({"round": []}, "mapping or the path"),
        ({"round": ROUND | {"seed": object()}}, "JSON cannot"),
        ({"round": ROUND, "mechanism": DA2(), "merge": "random"}, "given by name"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        clear(**arguments)


def test_a_users_mechanism_is_checked(caplog):
    class Greedy:
        def clear(self, round):
            outcome = DA2().clear(round)
            outcome.payments *= 2
            return outcome

    class Forgetful:
        def clear(self, round): ...

    assert clear(ROUND, Greedy()).revenue == 24
    assert "broke a promise: loss" in caplog.text
    with pytest.raises(MarketError, match="malformed"):
        clear(ROUND, Forgetful())


def test_a_mechanism_that_writes_to_the_bids_cannot_inflate_its_efficiency():
    class Scribbler:
        def clear(self, round):
            round.bids *= 1.25
            return DA2().clear(round)

    assert clear(ROUND, Scribbler()).efficiency == 20 - 5
