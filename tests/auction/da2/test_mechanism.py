"""DA²'s settings and hand-worked rounds."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from market.auction.baselines.grouped import TDSA, TRUST
from market.auction.da2.mechanism import DA2
from market.auction.round import Regions, Status
from tests.auction.da2.reference import with_groups
from tests.auction.markets import as_lists, efficiency, paper_rounds, round_of, scattered

DOWNTOWN = scattered(250)[1]


def test_buyers_who_all_conflict_get_a_uniform_price_auction():
    everyone = [(a, b) for a in range(30) for b in range(a)]
    outcome = DA2().clear(round_of(everyone, range(1, 31), [3, 27, 1, 2, 40]))
    assert outcome.payments.tolist() == [0] * 27 + [27] * 3
    assert outcome.seller_payments.tolist() == [27, 0, 27, 27, 0]


@pytest.mark.parametrize("kind", [DA2, TDSA, TRUST])
@pytest.mark.parametrize(("bids", "asks"), [([], []), ([], [0, 0]), ([5, 4], [])])
def test_an_empty_side_trades_nothing(kind, bids, asks):
    outcome = kind().clear(round_of([], bids, asks, reserve=0.0))
    assert not outcome.sold.any()
    assert outcome.status.tolist() == [Status.NO_TRADE] * len(bids)


def test_the_reserve_is_held_against_the_weighted_ask():
    round = round_of([(0, 1)], [20, 10], [5], reserve=8.0)
    assert DA2().clear(replace(round, seller_weights=np.array([0.75]))).seller_payments.tolist() == [6]
    assert not DA2().clear(replace(round, seller_weights=np.array([0.5]))).sold.any()


def test_a_credit_lowers_the_real_payment_and_the_budget_sees_it():
    round = round_of([(0, 1)], [6, 10], [1], buyer_weights=np.array([2.0, 1.0]))
    assert DA2().clear(replace(round, reserve=5.0)).payments.tolist() == [5, 0]
    assert not DA2().clear(replace(round, reserve=6.0)).sold.any()


def test_the_random_merge_drops_in_proportion_to_degree():
    # Buyer 0 has three cut edges and buyers 1 to 3 one each, so it goes first in 3 draws of 6. It stays only
    # if all three go before it: 3/6 × 2/4 × 1/2.
    star = round_of(
        [(0, 1), (0, 2), (0, 3)], [9] * 4, [0], reserve=0.0, subgraphs=[0, 1, 1, 1], groups=[0, 1, 1, 1]
    )
    mechanism = DA2(merge="random")
    winners = Counter(
        int((mechanism.clear(replace(star, number=n)).channel[1:] >= 0).sum()) for n in range(8000)
    )
    assert [winners[left] / 8000 for left in (3, 2, 1, 0)] == pytest.approx(
        [1 / 2, 1 / 4, 1 / 8, 1 / 8], abs=0.015
    )


def test_a_site_that_the_degree_merge_always_drops_wins_sometimes_under_the_random_one():
    random = np.random.default_rng(0)
    layout = {"reserve": 0.0, "subgraphs": [0, 1, 1, 1], "groups": [0, 1, 1, 1]}
    rounds = [
        round_of([(0, 1), (0, 2), (0, 3)], random.uniform(1, 100, 4), [0], number=n, **layout)
        for n in range(100)
    ]
    assert {DA2().clear(round).status[0] for round in rounds} == {Status.DROPPED}
    assert {DA2(merge="random").clear(round).status[0] for round in rounds} == {Status.DROPPED, Status.WON}


def test_the_random_merge_follows_the_seed():
    round = with_groups(paper_rounds(DOWNTOWN, 1)[0])
    round.asks[:] = 0, 0, 1, 2500, 2500
    first, again, other = (
        as_lists(DA2(merge="random").clear(replace(round, seed=seed))) for seed in (1, 1, 2**70)
    )
    assert first == again != other


def test_sellers_of_different_regions_get_different_prices():
    # The north pays 90 at the first price, 50. The south can pay only 25, and waits for the price of 20.
    regions = Regions(
        np.array([0, 0, 1, 1], dtype=np.int32), np.array([[1, 0], [0, 1], [0, 1], [1, 1]], dtype=bool)
    )
    outcome = DA2().clear(round_of([(0, 1), (2, 3)], [100, 90, 30, 25], [10, 5, 20, 50], regions=regions))
    assert outcome.seller_payments.tolist() == [50, 20, 0, 0]
    assert outcome.payments.tolist() == [90, 0, 25, 0]
    assert outcome.channel.tolist() == [0, -1, 1, -1]


def test_a_settled_region_keeps_its_place_at_the_border():
    regions = Regions(np.array([0, 0, 1, 1], dtype=np.int32), np.ones((1, 2), dtype=bool))
    round = round_of([(0, 1), (0, 2), (0, 3)], [10, 8, 99, 99], [1], reserve=5.0, regions=regions)
    assert DA2().clear(round).status.tolist() == [Status.WON, Status.OUTBID, Status.DROPPED, Status.DROPPED]


def test_regions_settle_even_when_a_weight_is_not_a_number():
    regions = Regions(np.array([0, 0, 1, 1], dtype=np.int32), np.ones((1, 2), dtype=bool))
    weights = np.array([1, 1, np.nan, np.nan])
    round = round_of([(0, 1), (2, 3)], [9, 8, 7, 6], [1], reserve=5.0, regions=regions, buyer_weights=weights)
    assert DA2().clear(round).status.tolist() == [Status.WON, Status.OUTBID] + [Status.NO_TRADE] * 2


def test_one_region_is_no_region():
    everywhere = Regions(np.zeros(250, dtype=np.int32), np.ones((5, 1), dtype=bool))
    for round in paper_rounds(DOWNTOWN, 10):
        mechanism = DA2(merge="random")
        assert as_lists(mechanism.clear(round)) == as_lists(
            mechanism.clear(replace(round, regions=everywhere))
        )


def test_da2_beats_tdsa_which_beats_trust():
    rounds = paper_rounds(DOWNTOWN, 100)
    assert efficiency(DA2(), rounds) > 1.5 * efficiency(TDSA(), rounds) > 15 * efficiency(TRUST(), rounds)


def test_the_baselines_pool_given_subgraphs():
    round = round_of([(0, 1), (2, 3)], [9, 8, 7, 6], [0, 0], subgraphs=[0, 0, 1, 1], groups=[0, 1, 2, 3])
    assert DA2().clear(round).payments.tolist() == [8, 0, 6, 0]
    assert TDSA().clear(round).payments.tolist() == [8, 0, 0, 0]


@pytest.mark.parametrize("grouping", ["greedy", "prior"])
def test_an_outcome_does_not_depend_on_earlier_rounds(grouping):
    random, (round,) = np.random.default_rng(0), paper_rounds(DOWNTOWN, 1)
    round.asks[:] = 0, 0, 1, 2500, 2500
    veteran = DA2(merge="random", grouping=grouping, regroup_every=2)
    changes = {
        "graph": lambda: scattered(250, seed=random.integers(2))[1],
        "present": lambda: random.random(250) < 0.95,
        "seed": lambda: int(random.integers(9)),
        "number": lambda: int(random.integers(9)),
        "prior": lambda: replace(round.prior, expected=random.random(250)),
        "subgraphs": lambda: random.integers(30, size=250).astype(np.int32),
        "regions": lambda: Regions(
            random.integers(2, size=250).astype(np.int32), random.random((5, 2)) < 0.8
        ),
    }
    for name in [*changes] * 2:
        setattr(round, name, changes[name]())
        assert as_lists(veteran.clear(round)) == as_lists(replace(veteran).clear(round)), name


@pytest.mark.parametrize(
    "setting",
    [
        {"merge": "best"},
        {"partition": 0},
        {"partition": True},
        {"partition": "fine"},
        {"subgraph_size": 0},
        {"grouping": None},
        {"regroup_every": -1},
        {"regroup_every": 1.5},
        {"regroup_every": 10**23},
    ],
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(ValueError, match=f"{next(iter(setting))} must be"):
        DA2(**setting)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"bidding": np.ones(1, dtype=bool)}, "for each buyer"),
        ({"seller_weights": np.ones(1)}, "each with an ask"),
        ({"groups": np.array([0, 0])}, "conflicting"),
        ({"subgraphs": np.array([0])}, "round.subgraphs"),
        ({"regions": Regions(np.array([0, 0], dtype=np.int32), np.ones((1, 1), dtype=bool))}, "each region"),
    ],
)
def test_a_misshapen_round_is_refused_rather_than_read_out_of_bounds(fields, message):
    round = round_of([(0, 1)], [1, 2], [1, 2])
    for name, value in fields.items():  # Making a round checks it, so it is spoilt afterwards.
        setattr(round, name, value)
    with pytest.raises(ValueError, match=message):
        DA2().clear(round)


def test_a_65th_seller_is_refused():
    with pytest.raises(ValueError, match="64 sellers"):
        DA2().clear(round_of([], [1], range(65)))
