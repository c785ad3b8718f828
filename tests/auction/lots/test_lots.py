"""Every mechanism that takes lots: worked rounds, promises, and lies."""

from dataclasses import replace

import numpy as np
import pytest

from market.auction.mechanisms import load_mechanism
from market.auction.promises import broken_promise
from market.auction.round import Status
from market.auction.yardsticks.bound import efficiency
from tests.auction.markets import buyer_gain, lot_round, small_lot_market

NAMES = ["da2", "tdsa", "trust", "clock"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("conflicts", "lots", "channels", "sold", "worth"),
    [
        ([], [(0, 1, [0, 1]), (0, 1, [1])], [0, 0], [True, True], 16),
        ([], [(0, 1, [0, 1]), (0, 5, [1])], [0, -1], [True, False], 9),
        ([(0, 1)], [(0, 1, [0, 1]), (1, 1, [0])], [1, 0], [True, True], 16),
    ],
)
def test_the_worked_rounds(name, conflicts, lots, channels, sold, worth):
    round = lot_round(conflicts, [10, 8], lots)
    outcome = load_mechanism(name).clear(round)
    assert (outcome.channel.tolist(), outcome.sold.tolist()) == (channels, sold)
    assert efficiency(round, outcome) == worth
    assert outcome.status.tolist() == [Status.WON if each >= 0 else Status.NO_SUPPLY for each in channels]
    assert broken_promise(round, outcome) is None


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("ties", [False, True])
def test_promises_are_kept_and_no_lie_pays(name, ties):
    seen = set()
    for seed in range(40):
        pricing = ["uniform", "uniform", "by_lot"][seed % 3]
        mechanism = load_mechanism(name, merge=["degree", "random"][seed % 2], pricing=pricing)
        round = small_lot_market(seed, ties=ties)
        honest = mechanism.clear(round)
        seen |= set(honest.status.tolist())
        assert broken_promise(round, honest) is None
        assert (honest.sold == round.lots.needed(honest.channel)).all()
        assert honest.seller_payments.max() <= mechanism.lot_price(round)
        for buyer in np.flatnonzero(round.bidding):
            assert buyer_gain(mechanism, round, buyer, [0, 1, 2, 3, 4, 6, 8, 10, 50]) < 1e-9
        for lot, ask in enumerate(round.asks):
            for lie in (0, 0.5, 1, 1.5, 2, 9):
                told = mechanism.clear(
                    replace(round, asks=np.where(np.arange(len(round.asks)) == lot, lie, round.asks))
                )
                gains = [each.seller_payments[lot] - ask * each.sold[lot] for each in (told, honest)]
                assert gains[0] <= gains[1] + 1e-9
    assert seen >= {Status.WON, Status.OUTBID, Status.PRICED_OUT, Status.NO_SUPPLY}
