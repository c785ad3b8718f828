import json

import pytest

from market.auction.da2.mechanism import DA2
from market.errors import InputError
from market.inputs.limits import MAX_SITES
from market.inputs.rounds.conversion import read_rounds, round_from_json, round_to_json
from tests.auction.da2.reference import with_groups
from tests.auction.markets import as_lists, small_market

A, B, S = {"id": "a", "bid": 20}, {"id": "b", "bid": 10}, {"id": "s", "ask": 5}
GOOD = {"buyers": [A, B], "sellers": [S], "conflicts": [["a", "b"]]}
LINE = json.dumps(GOOD)


@pytest.mark.parametrize("regions", [False, True])
def test_a_round_written_and_read_clears_the_same(regions):
    mechanism = DA2(merge="random", grouping="prior")
    for seed in range(40):
        round = small_market(seed, regions=regions)
        if seed % 2:
            round = with_groups(round)
        else:
            round.subgraphs = None
        again = round_from_json(json.loads(json.dumps(round_to_json(round)))).round
        assert as_lists(mechanism.clear(again)) == as_lists(mechanism.clear(round))


def test_what_json_cannot_hold_is_not_dropped_in_silence():
    with pytest.raises(ValueError, match="cannot hold"):
        round_to_json(small_market(0))


@pytest.mark.parametrize(
    ("text", "count"),
    [
        (LINE, 1),
        (json.dumps(GOOD, indent=2), 1),
        (f"[{LINE},\n{LINE}]", 2),
        (f"\n{LINE}\n\n{LINE}\n{LINE}", 3),
    ],
)
def test_an_object_an_array_and_lines(text, count):
    rounds = list(read_rounds(text, "f"))
    assert [named.round.bids.tolist() for named in rounds] == [[20, 10]] * count
    assert len({id(named.round.graph) for named in rounds}) == 1


def test_optional_keys():
    buyers = [
        {"id": 1, "bid": None, "region": "y"},
        B | {"reputation": 0.5, "credit": 3, "expected": 0, "region": "x"},
    ]
    sellers = [S | {"regions": ["y", "z"]}, {"id": "t", "ask": None}]
    named = round_from_json({"buyers": buyers, "sellers": sellers, "conflicts": [["1", "b"]], "top_value": 8})
    round = named.round
    assert named.buyers == [1, "b"]
    assert (round.bidding.tolist(), round.offering.tolist()) == ([False, True], [True, False])
    assert round.buyer_weights.tolist() == [1, 1.5]
    assert round.prior.expected.tolist() == [4, 0]
    assert 4 < round.prior.bids[:, 0].max() <= 8
    assert not round.prior.bids[:, 1].any()
    assert round.regions.of_buyer.tolist() == [1, 0]
    assert round.regions.covered.tolist() == [[False, True], [True, True]]
    assert named.warnings == ['seller "s" covers "z", where there is no buyer.']


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"buyers": [A, B | {"bid": float("nan")}]}, 'buyers[1].bid (id "b") is NaN, but should be a finite'),
        ({"buyers": [A, B | {"bid": -1}]}, "is -1, but should be at least 0"),
        ({"buyers": [A, B | {"bid": 1e300}]}, "should be at most 1e+15"),
        ({"buyers": [A, B | {"bid": 10**400}]}, "buyers[1].bid"),
        ({"buyers": [A, B | {"bid": "10"}]}, 'is "10", but should be a valid number'),
        ({"buyers": [A, B | {"bid": True}]}, "is true"),
        ({"buyers": [A, {"id": "b", "bids": 1}]}, "unknown key \"bids\". Did you mean 'bid'?"),
        ({"buyers": [A, {"id": "b"}]}, "has no 'bid'"),
        ({"buyers": [A, B | {"id": None}]}, "buyers[1].id is null"),
        ({"buyers": [A, B | {"id": "\ud800"}]}, "Unicode"),
        ({"buyers": [A, B | {"\ud800": 1}]}, "buyers[1]"),
        ({"buyers": [A, 3]}, "buyers[1] is 3"),
        ({"buyers": {"a": 3}}, "should be a valid list"),
        ({"buyers": [A, B | {"reputation": 0}]}, "reputation"),
        ({"buyers": [A, B | {"reputation": 1.5}]}, "at most 1"),
        ({"buyers": [A, B, A]}, '"a" is repeated, in buyers[0] and buyers[2]'),
        ({"sellers": [S, S]}, '"s" is repeated'),
        ({"sellers": [S | {"ask": float("inf")}]}, "is Infinity"),
        ({"sellers": [S | {"id": n} for n in range(65)]}, "65 sellers, past the limit of 64"),
        ({"sellers": [S | {"regions": ["north"]}]}, 'buyers[0] (id "a") has no "region"'),
        ({"sellers": [S | {"regions": "north"}]}, "should be a valid list"),
        ({"conflicts": [["a", "bb"]]}, "conflicts[0] names an unknown buyer, \"bb\". Did you mean 'b'?"),
        ({"conflicts": [["a", ["b"]]]}, "unknown buyer"),
        ({"conflicts": [["a", "a"]]}, "two different buyers"),
        ({"conflicts": [[]]}, "two different buyers"),
        ({"conflicts": ["ab"]}, "list of pairs"),
        ({"subgraphs": [[["a", "b"]]]}, 'subgraphs[0] is not independent: "a" and "b" conflict'),
        ({"subgraphs": [[["a"]]]}, '"b" is missing'),
        ({"subgraphs": [[["a"], ["b"]], [["a"]]]}, '"a" stands twice'),
        ({"subgraphs": [["a", "b"]]}, "list of groups"),
        ({"reserv": 1}, "Did you mean 'reserve'?"),
        ({"reserve": -1}, "reserve is -1"),
        ({"seed": 1.5}, "valid integer"),
        ({"top_value": 0}, "greater than 0"),
        ({"format": 3, "novelty": 1}, "Upgrade"),
    ],
)
def test_a_bad_round_is_refused_with_its_place_and_cause(change, message):
    with pytest.raises(InputError, match=r"^f\.jsonl, line 3: ") as refusal:
        list(read_rounds(f"{LINE}\n\n{json.dumps(GOOD | change)}", "f.jsonl"))
    assert message in str(refusal.value)


@pytest.mark.parametrize("slip", ["North", " north", "north.", "ｎorth"])
def test_a_region_spelt_in_two_ways_is_refused(slip):
    sellers = [S | {"regions": ["north"]}]
    for homes in (["north", slip], [slip, slip]):
        buyers = [buyer | {"region": home} for buyer, home in zip((A, B), homes, strict=True)]
        with pytest.raises(InputError, match="differ only in spelling"):
            round_from_json({"buyers": buyers, "sellers": sellers})


def test_an_accent_stored_apart_is_the_same_name():
    buyers = [A | {"id": "é", "region": "é"}, B | {"region": "e\u0301"}]
    sellers = [S | {"regions": ["e\u0301"]}]
    round = round_from_json({"buyers": buyers, "sellers": sellers, "conflicts": [["e\u0301", "b"]]}).round
    assert (round.graph.edges().tolist(), round.regions.covered.tolist()) == ([[0, 1]], [[True]])


def test_a_region_that_nobody_covers_is_pointed_out():
    buyers = [A | {"region": "north"}, B | {"region": "nroth"}]
    named = round_from_json({"buyers": buyers, "sellers": [S | {"regions": ["north"]}]})
    assert named.warnings == ['no seller covers "nroth".']


def test_an_id_is_shown_as_written_but_cannot_steer_the_terminal():
    with pytest.raises(InputError) as refusal:
        round_from_json(GOOD | {"buyers": [{"id": "Café\x1b\x9b", "bid": -1}]})
    assert '"Café\\u001b\\u009b"' in str(refusal.value)


def test_too_many_buyers():
    with pytest.raises(InputError, match=f"past the limit of {MAX_SITES:,}"):
        round_from_json(GOOD | {"buyers": [A] * (MAX_SITES + 1)})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" \n", "no round"),
        ("[]", "no round"),
        (f"[{LINE}, 7]", "round 2 of the array"),
        (f"{LINE}\n{LINE[:-9]}", "line 2, column"),
        (LINE.replace('"bid": 10', '"bid": 10, "bid": 1'), '"bid" stands twice in the object with id "b"'),
        (LINE[:-1] + ",}", "Take out the comma"),
        (f"// Monday\n{LINE}", "Take out the comment"),
        (f"```json\n{LINE}", 'Expecting value at "```json"'),
        ('{"buyers": [', "at the end of the file"),
        ("[" * 100_000, "nested too deeply"),
        ("9" * 5000, "too many digits"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_text(text, message):
    with pytest.raises(InputError, match=message):
        list(read_rounds(text, "f"))
