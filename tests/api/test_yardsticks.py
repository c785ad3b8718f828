import json

import pytest

import market
from market.inputs.rounds.conversion import round_to_json
from tests.auction.markets import paper_rounds, scattered

ROUND = {
    "buyers": [{"id": "a", "bid": 7}, {"id": 2, "bid": 5}, {"id": "c", "bid": 10}],
    "sellers": [{"id": 1, "ask": 4}, {"id": "dear", "ask": 11}],
    "conflicts": [["a", "c"], [2, "c"]],
}


def test_two_buyers_that_can_share_beat_their_common_rival(tmp_path):
    (tmp_path / "round.json").write_text(json.dumps(ROUND))
    for source in ROUND, tmp_path / "round.json":
        best = market.optimum(source)
        assert best.efficiency == 7 + 5 - 4 == pytest.approx(market.bound(source))
        assert best.buyers.to_numpy().tolist() == [["a", 1], [2, 1], ["c", None]]


def test_a_round_too_large_to_prove_is_an_error():
    round = round_to_json(paper_rounds(scattered(250)[1], 1)[0])
    with pytest.raises(market.MarketError, match="proven optimal"):
        market.optimum(round, time_limit=0.05)


@pytest.mark.parametrize(
    ("text", "message"), [(f"{json.dumps(ROUND)}\n" * 2, "holds 2 rounds"), ("", "round")]
)
def test_a_file_must_hold_one_round(text, message, tmp_path):
    (tmp_path / "file.jsonl").write_text(text)
    with pytest.raises(market.InputError, match=message):
        market.bound(tmp_path / "file.jsonl")


def test_bad_arguments_are_refused():
    with pytest.raises(market.InputError, match="a round is an object"):
        market.bound([1])
    with pytest.raises(market.InputError, match="time_limit"):
        market.optimum(ROUND, time_limit=0)
