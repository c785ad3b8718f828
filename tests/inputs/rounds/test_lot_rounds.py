"""Rounds with lots in JSON, as `market clear` reads them."""

import json
from pathlib import Path

import pytest

import market
from market.auction.da2.mechanism import DA2
from market.inputs.rounds.conversion import round_from_json, round_to_json
from tests.auction.markets import small_lot_market

STORED = Path(__file__).parents[2] / "fixtures" / "format-2" / "rounds" / "lots.jsonl"
ROUNDS = [json.loads(line) for line in STORED.read_text().splitlines()]


@pytest.mark.parametrize("name", ["da2", "tdsa", "trust", "clock"])
def test_the_stored_rounds_clear_as_worked_by_hand(name):
    results = list(market.clear_all(STORED, name))
    assert [each.efficiency for each in results] == [16, 9, 16, 17]
    assert [each.buyers.channel.tolist() for each in results] == [
        ["A", "A"],
        ["A", None],
        ["B", "A"],
        [7, "everywhere", None],
    ]
    assert [(each.channels, each.lots) for each in results] == [(1, 2), (1, 1), (2, 2), (2, 2)]
    assert results[1].buyers.outcome.tolist() == ["won", "no_supply"]
    assert results[0].to_dict()["format"] == 2


def test_the_yardsticks_read_lots():
    best = market.optimum(ROUNDS[1])
    assert best.efficiency == 12 == pytest.approx(market.bound(ROUNDS[1]))
    assert best.buyers.channel.tolist() == ["A", "A"]


def test_a_round_survives_being_written():
    for round in map(small_lot_market, range(20)):
        round.subgraphs = None
        written = json.loads(json.dumps(round_to_json(round)))
        named = round_from_json(written)
        read, channels = named.round, named.channels
        assert written["format"] == 2
        assert [channels[each] for each in read.lots.channel] == round.lots.channel.tolist()
        assert read.lots.indices.tolist() == round.lots.indices.tolist()
        assert read.lots.indptr.tolist() == round.lots.indptr.tolist()
        if read.held is not None:
            kept = [each if each in channels else None for each in round.held]
            assert [[*channels, None][each] for each in read.held] == kept
        assert read.asks[read.offering].tolist() == round.asks[round.offering].tolist()


def test_the_limit_is_on_channels_not_lots():
    lots = [{"id": number, "channel": number % 64, "ask": 0, "covers": ["x"]} for number in range(128)]
    buyers = [{"id": "x", "bid": 10, "held": 63}]
    for name in "da2", "clock":
        result = market.clear({"buyers": buyers, "sellers": lots, "reserve": 1}, name)
        assert (result.buyers.channel[0], result.lots) == (63, 2)


def test_a_buyer_keeps_a_whole_channel_that_it_holds():
    sellers = [{"id": name, "ask": 0} for name in "st"]
    for held in "st":
        buyers = [{"id": "x", "bid": 9, "held": held}, {"id": "y", "bid": 9}]
        round = {"buyers": buyers, "sellers": sellers, "conflicts": [["x", "y"]], "reserve": 0}
        assert market.clear(round).buyers.channel[0] == held


def lot(**keys):
    return {"sellers": [ROUNDS[0]["sellers"][0], {"id": "a2", "channel": "A", "ask": 1} | keys]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lot(covers=["x", "yy"]),
            r"sellers\[1\].covers \(id \"a2\"\) names an unknown buyer, \"yy\". Did you",
        ),
        (lot(covers="x"), r"sellers\[1\].covers .* should be a valid list"),
        (lot(covers=[["x"]]), "unknown buyer"),
        (lot(ask=-1), "at least 0"),
        ({"reserve": -2}, "reserve is -2, but should be at least 0"),
        (lot(channel="a "), 'channels "A" and "a " differ only in spelling'),
        (lot(channel=1.5), "whole number or a text"),
        (lot(regions=["north"]), '"regions" in a round with lots'),
        (lot(id="A", channel=None), "its id is a channel's name"),
        (
            {"sellers": [{"id": n, "channel": n, "ask": 1} for n in range(65)]},
            "65 channels, past the limit of 64",
        ),
        ({"buyers": [{"id": "x", "bid": 1, "held": "B"}, {"id": "y", "bid": 1}]}, 'unknown channel, "B"'),
    ],
)
def test_bad_lots_are_refused(change, message):
    with pytest.raises(market.InputError, match=message):
        market.clear(ROUNDS[0] | change)


def test_a_mechanism_that_does_not_declare_lots_is_refused_them():
    class Released:
        clear = DA2().clear

    for mechanism in "district", Released():
        with pytest.raises(market.InputError, match="does not support lots"):
            market.clear(ROUNDS[0], mechanism)


def test_a_buyer_that_no_lot_covers_is_pointed_out(caplog):
    market.clear(ROUNDS[0] | {"sellers": ROUNDS[0]["sellers"][1:]})
    assert 'no lot covers buyer "x"' in caplog.text
