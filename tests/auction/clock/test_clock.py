"""The clock's own rules. Its promises are in test_clock_and_district.py."""

import inspect
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from market.auction.clock import board, prices
from market.auction.clock.ladder import ladder_from
from market.auction.clock.mechanism import Clock
from market.auction.da2.mechanism import DA2
from market.auction.prior import uniform_prior
from market.auction.promises import broken_promise
from market.auction.round import Prior, Regions, Status
from market.auction.yardsticks.bound import efficiency_bound
from tests.auction.markets import as_lists, efficiency, paper_rounds, round_of, scattered, small_market


def believing(values, top=100.0):
    """With no sample values, the rungs are evenly spaced."""
    return Prior(top, np.zeros(0), np.array([values], dtype=float), np.zeros((1, 0)))


def test_rivals_climb_until_one_is_left():
    round = round_of(list(combinations(range(3), 2)), [35, 99, 65], [0], reserve=10, prior=believing([]))
    outcome = Clock(steps=10).clear(round)
    assert outcome.status.tolist() == [Status.OUTBID, Status.WON, Status.OUTBID]
    assert outcome.payments[1] in (pytest.approx(60), pytest.approx(70))  # A rung beside the second bid.
    assert outcome.seller_payments.tolist() == [10]


def test_buyers_that_can_share_outbid_a_dearer_rival_together():
    round = round_of([(0, 1), (0, 2), (0, 3)], [80, 55, 55, 55], [0], reserve=1, prior=believing([]))
    outcome = Clock(steps=10).clear(round)
    assert outcome.channel.tolist() == [-1, 0, 0, 0]


def test_prices_rise_without_rivalry_to_pay_a_seller():
    round = round_of([], [95] * 4, [70], reserve=80, prior=believing([]))
    outcome = Clock(steps=10).clear(round)
    assert outcome.payments.tolist() == pytest.approx([20] * 4)
    assert outcome.seller_payments.tolist() == pytest.approx([80])
    assert not DA2().clear(round).sold.any()


def test_a_channel_that_nobody_needs_is_not_bought():
    outcome = Clock().clear(round_of([], [95] * 4, [3, 1, 2], reserve=10))
    assert outcome.sold.tolist() == [False, True, False]
    assert outcome.seller_payments.tolist() == [0, 2, 0]


def test_a_weight_decides_a_contest_and_divides_the_price():
    round = round_of([(0, 1)], [30, 65], [0], reserve=1, prior=believing([]))
    assert Clock(steps=10).clear(round).channel.tolist() == [-1, 0]
    outcome = Clock(steps=10).clear(replace(round, buyer_weights=np.array([3.0, 1.0])))
    assert outcome.channel.tolist() == [0, -1]
    assert outcome.payments[0] * 3 in (pytest.approx(60), pytest.approx(70))


def test_a_buyer_that_no_seller_covers_does_not_trade():
    regions = Regions(np.array([0, 1], dtype=np.int32), np.array([[True, False]]))
    outcome = Clock().clear(round_of([(0, 1)], [90, 99], [0], reserve=1, regions=regions))
    assert outcome.status.tolist() == [Status.WON, Status.NO_TRADE]


@pytest.mark.parametrize("bid", [1e15, 1e300, np.inf])
def test_rivals_far_above_the_prior_end_the_round(bid):
    round = round_of([(0, 1)], [bid, bid], [0], reserve=1)
    outcome = Clock().clear(round)
    assert (outcome.status == Status.WON).sum() == 1
    assert broken_promise(round, outcome) is None


def test_all_64_channels_can_be_sold():
    round = round_of(list(combinations(range(64), 2)), [99] * 64, [0] * 64, reserve=1)
    assert sorted(Clock().clear(round).channel) == list(range(64))


def test_what_moves_prices_is_never_handed_a_bid_or_an_ask():
    for module in board, prices:
        assert not {"Round", "Prior"} & set(vars(module))
        for _, function in inspect.getmembers(module, callable):
            if getattr(function, "__module__", None) == module.__name__:
                assert not {"bids", "asks", "round"} & set(inspect.signature(function).parameters)


@pytest.mark.parametrize("regions", [False, True])
def test_those_who_trade_could_say_anything_that_keeps_them_in(regions):
    """The mark of deferred acceptance: the whole outcome is blind to the winners' amounts."""
    traded = 0
    for seed in range(150):
        round = small_market(seed, regions=regions)
        outcome = Clock().clear(round)
        bids = np.where(outcome.channel >= 0, 1e9, round.bids)
        other = Clock().clear(replace(round, bids=bids, asks=np.where(outcome.sold, 0, round.asks)))
        assert as_lists(other) == as_lists(outcome)
        traded += outcome.sold.any()
    assert traded > 75


def test_rungs_are_even_without_a_sample_and_crowd_where_values_do():
    assert ladder_from(believing([]), 10).prices[:11] == pytest.approx(np.arange(0, 101, 10))
    ladder = ladder_from(believing(np.linspace(1, 10, 100)), 10)
    assert (np.diff(ladder.prices) > 0).all()
    assert (ladder.prices <= 10).sum() >= 5
    assert ladder.prices[ladder.ceiling] == pytest.approx(100)


def test_the_expected_lowest_value_is_that_of_uniform_draws():
    ladder = ladder_from(believing([]), 200)
    assert ladder.lowest[[1, 3], 0] == pytest.approx([104 / 2, 104 / 4], rel=0.01)


def test_more_steps_are_more_efficient():
    rounds = paper_rounds(scattered(120)[1], 30)
    assert efficiency(Clock(steps=24), rounds) > 1.05 * efficiency(Clock(steps=2), rounds)


def test_a_new_prior_is_noticed():
    (round,), clock = paper_rounds(scattered(60)[1], 1), Clock()
    first = as_lists(clock.clear(round))
    round.prior = uniform_prior(60, 5, top_value=400)
    assert as_lists(clock.clear(round)) == as_lists(Clock().clear(round)) != first


@pytest.mark.parametrize("steps", [0, 1001, 2.5, True, "many"])
def test_bad_steps_are_refused(steps):
    with pytest.raises(ValueError, match="steps must be a whole number from 1 to 1000"):
        Clock(steps=steps)


def test_a_prior_without_a_top_value_is_refused():
    with pytest.raises(ValueError, match="top value is 0"):
        Clock().clear(round_of([], [1], [0], prior=believing([], top=0)))


def test_the_clock_comes_near_the_bound():
    rounds = paper_rounds(scattered(250)[1], 15)
    assert efficiency(Clock(), rounds) > 0.8 * np.mean([efficiency_bound(round) for round in rounds])
