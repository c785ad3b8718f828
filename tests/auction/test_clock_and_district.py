"""The promises of the clock and District, with reputation, credit, reserves, regions and ties."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from market.auction.baselines.district import District
from market.auction.clock.mechanism import Clock
from market.auction.promises import broken_promise
from market.auction.relabel import keep_channels
from tests.auction.markets import small_market

mechanisms = pytest.mark.parametrize(
    "mechanism", [Clock(), Clock(steps=3), District(admitted=3)], ids=["clock", "coarse clock", "district"]
)
shapes = pytest.mark.parametrize(
    "shape",
    [{}, {"ties": True}, {"regions": True}, {"regions": True, "ties": True}],
    ids=lambda shape: "+".join(shape) or "plain",
)


def markets(count, shape):
    """Every third has waiting credit, which takes weights up to 8."""
    for seed in range(count):
        round = small_market(seed, **shape)
        if seed % 3 == 0:
            credit = np.random.default_rng(seed).choice([1, 1.5, 4], len(round.bids))
            round.buyer_weights = round.buyer_weights * credit
        yield round


@mechanisms
@shapes
def test_no_interference_loss_or_deficit_to_the_last_bit(mechanism, shape):
    traded = 0
    for round in markets(200, shape):
        outcome = mechanism.clear(round)
        assert broken_promise(round, outcome) is None
        assert (outcome.payments <= round.bids).all()
        assert (outcome.seller_payments >= round.asks * outcome.sold).all()
        assert sum(map(Fraction, outcome.payments)) >= sum(map(Fraction, outcome.seller_payments))
        if round.reserve is not None:
            assert (outcome.seller_payments <= round.reserve * round.seller_weights).all()
        traded += outcome.sold.any()
    assert traded > 60


@mechanisms
@shapes
def test_nobody_gains_by_a_lie(mechanism, shape):
    random = np.random.default_rng(0)
    for round in markets(10, shape):
        honest = mechanism.clear(round)
        for buyer in random.permutation(len(round.bids))[:8]:
            value, price = round.bids[buyer], honest.payments[buyer]
            for lie in 0, value / 2, price * 0.999, price, value + 10, 1000:
                told = mechanism.clear(replace(round, bids=with_one(round.bids, buyer, lie)))
                gain = value * (told.channel[buyer] >= 0) - told.payments[buyer]
                assert gain <= value * (honest.channel[buyer] >= 0) - price + 1e-9
        for seller, (cost, price) in enumerate(zip(round.asks, honest.seller_payments, strict=True)):
            for lie in 0, cost / 2, price, price * 1.001, 2 * cost + 1, *round.asks:
                told = mechanism.clear(replace(round, asks=with_one(round.asks, seller, lie)))
                gain = told.seller_payments[seller] - cost * told.sold[seller]
                assert gain <= price - cost * honest.sold[seller] + 1e-9


@mechanisms
@pytest.mark.parametrize("regions", [False, True])
def test_relabelling_keeps_the_promises_and_the_payments(mechanism, regions):
    for round in markets(60, {"regions": regions}):
        outcome = mechanism.clear(round)
        held = np.random.default_rng(round.seed).integers(
            -1, len(round.asks), len(round.bids), dtype=np.int32
        )
        kept, payments = (outcome.channel == held).sum(), outcome.payments.copy()
        keep_channels(round, outcome, held)
        assert broken_promise(round, outcome) is None
        assert (outcome.payments == payments).all()
        assert (outcome.channel == held).sum() >= kept


def with_one(amounts, bidder, amount):
    return np.where(np.arange(len(amounts)) == bidder, amount, amounts)
