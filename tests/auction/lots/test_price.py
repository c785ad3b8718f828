"""The price that is posted when the round has no reserve."""

from dataclasses import replace

import numpy as np

from market.auction.da2.mechanism import DA2
from market.auction.lots import price
from market.auction.round import Prior
from tests.auction.markets import lot_round, small_lot_market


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


def test_it_takes_nothing_from_the_round_in_hand():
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
        assert DA2().lot_price(round) == DA2().lot_price(other)
