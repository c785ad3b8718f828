from dataclasses import replace

import numpy as np
import pytest

import market
from market.auction.baselines.district import District, best_preset
from market.auction.round import Prior, Regions, Status
from tests.auction.markets import round_of

TRIANGLE = [(0, 1), (0, 2), (1, 2)]


def test_the_top_bidders_pay_the_next_bid_to_sellers_that_one_of_them_could_afford():
    outcome = District(admitted=4).clear(round_of(TRIANGLE, [90, 80, 70, 60, 50], [50, 51, 10]))
    assert outcome.status.tolist() == [Status.WON, Status.WON, Status.DROPPED, Status.WON, Status.OUTBID]
    assert outcome.channel.tolist() == [0, 2, -1, 0, -1]
    assert outcome.payments.tolist() == [50, 50, 0, 50, 0]
    assert outcome.seller_payments.tolist() == [50, 0, 50]


def test_buyers_cannot_pool_their_payments():
    assert not District(admitted=9).clear(round_of([], [50] * 10, [51])).sold.any()


def test_the_lowest_bidder_is_never_admitted():
    outcome = District(admitted=100).clear(round_of([], [30, 20, 10], [0]))
    assert outcome.payments.tolist() == [10, 10, 0]


def test_credit_lowers_the_offer_to_what_its_holder_really_pays():
    round = round_of([], [90, 30, 40], [5], buyer_weights=np.array([1.0, 4.0, 1.0]))
    outcome = District(admitted=2).clear(round)
    assert outcome.payments.tolist() == [40, 10, 0]
    assert outcome.seller_payments.tolist() == [10]


def test_a_buyer_takes_only_a_channel_of_its_region():
    regions = Regions(np.array([1, 0, 0], dtype=np.int32), np.array([[True, False], [False, True]]))
    outcome = District(admitted=2).clear(round_of([], [90, 80, 10], [0, 0], regions=regions))
    assert outcome.channel.tolist() == [1, 0, -1]


def test_the_preset_is_the_most_that_the_prior_expects_to_afford_a_channel():
    def prior(ask):
        believed = np.tile([100.0] * 5 + [10.0] * 15, (8, 1))
        return Prior(100.0, believed[0], believed, np.full((8, 1), ask))

    round, district = round_of([], [100] * 5 + [10] * 15, [40]), District()
    for ask, preset in (40, 4), (1, 19), (500, 10):  # Where nothing trades, half.
        round.prior = prior(ask)
        assert best_preset(round) == preset == best_preset(replace(round, bids=np.zeros(20)))
        assert district.clear(round).sold.any() == (preset == 4)


def test_district_trades_in_the_default_scenario():
    summary = market.simulate("downtown", set={"auction.mechanism": "district", "horizon": "2d"}).summary
    assert summary["trading_rounds"] > summary["rounds"] / 5
    assert summary["welfare"] > 0


@pytest.mark.parametrize("admitted", [0, 1.5, True, "half"])
def test_a_bad_preset_is_refused(admitted):
    with pytest.raises(ValueError, match="whole number of buyers"):
        District(admitted=admitted)
