"""The price that is posted when the round has no reserve."""

from dataclasses import replace

import numpy as np
import pytest

import market
from market.auction.da2.mechanism import DA2
from market.auction.lots import price
from market.auction.round import Lots, Prior, Status
from tests.auction.markets import lot_round, round_of, small_lot_market


def one_pair(bids, asks):
    """One buyer and its one lot, with a prior of these draws."""
    bids, asks = np.array(bids, float)[:, None], np.array(asks, float)[:, None]
    return lot_round([], [1], [(0, 1, [0])], reserve=None, prior=Prior(10.0, bids.mean(axis=0), bids, asks))


def test_with_even_bids_and_asks_it_is_half_the_top_value():
    """A price p yields p(10 - p)/100 trades worth 5 each, which is greatest at 5."""
    grid = np.arange(0.25, 10, 0.5)
    assert 4.5 < DA2().lot_price(one_pair(grid.repeat(len(grid)), np.tile(grid, len(grid)))) < 5.5


def test_a_large_market_is_not_priced_on_its_first_draws(monkeypatch):
    monkeypatch.setattr(price, "SAMPLE", 10)
    night, day = 30, 66
    assert 3 <= DA2().lot_price(one_pair([0.5] * night + [8] * day, [0.1] * night + [3] * day)) <= 8


def two_lots(**fields):
    """One lot always asks 0.1 and the other 4. Each covers a buyer of its own, who bids 1 or 8."""
    prior = Prior(10.0, [1, 8], np.tile([1, 8], (8, 1)), np.tile([0.1, 4], (8, 1)))
    return lot_round([], [1, 8], [(0, 0.1, [0]), (0, 4, [1])], **{"reserve": None, "prior": prior} | fields)


def test_a_price_for_each_lot_makes_a_trade_that_one_price_cannot():
    assert DA2().clear(two_lots()).sold.tolist() == [False, True]
    by_lot = DA2(pricing="by_lot")
    assert by_lot.clear(two_lots()).sold.all()
    assert by_lot.lot_prices(two_lots())[0] == pytest.approx(0.12)
    assert by_lot.lot_prices(two_lots(reserve=2)).tolist() == [2, 2]


def test_a_lot_that_is_always_cheap_is_not_shut_out_by_a_low_reputation():
    prior = Prior(10.0, [8] * 3, np.full((8, 3), 8), np.tile([0.1, 1, 1], (8, 1)))
    lots = [(0, 0.1, [0]), (0, 1, [1]), (0, 1, [2])]
    round = lot_round([], [8] * 3, lots, reserve=None, prior=prior, seller_weights=[0.5, 1, 1])
    assert DA2(pricing="by_lot").clear(round).sold.all()


@pytest.mark.parametrize("pricing", ["uniform", "by_lot"])
def test_a_market_with_no_lots_has_no_supply(pricing):
    prior = Prior(10.0, [8], np.full((8, 1), 8), np.empty((8, 0)))
    round = round_of([], [8], [], lots=Lots(0, [], [0, 0], []), prior=prior)
    assert DA2(pricing=pricing).clear(round).status.tolist() == [Status.NO_SUPPLY]


def test_a_run_pays_each_lot_its_own_price():
    changes = {"sites.count": 60, "horizon": "2d", "capacity.plan": "headroom", "reputation.enabled": False}
    one, own = (
        market.simulate(
            "city", set=changes | {"output.detail": "bids", "auction.options": {"pricing": pricing}}
        )
        for pricing in ("uniform", "by_lot")
    )
    assert one.asks.query("sold").payment.nunique() == 1
    assert own.asks.query("sold").payment.nunique() > 1
    assert own.asks.payment.max() <= own.summary["lot_price"]


@pytest.mark.parametrize("pricing", ["uniform", "by_lot"])
def test_it_takes_nothing_from_the_round_in_hand(pricing):
    for seed in range(10):
        round, random = replace(small_lot_market(seed), reserve=None), np.random.default_rng(seed)
        other = replace(
            round,
            bids=random.uniform(0, 10, len(round.bids)),
            bidding=~round.bidding,
            asks=random.uniform(0, 10, len(round.asks)),
            offering=~round.offering,
            buyer_weights=round.buyer_weights / 2,
            held=np.zeros(len(round.bids), int),
            seed=seed + 1,
            number=7,
        )
        assert (DA2(pricing=pricing).lot_prices(round) == DA2(pricing=pricing).lot_prices(other)).all()
