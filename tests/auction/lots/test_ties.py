"""Channels are numbered by their owner's rank, and sites often by operator, so no tie may go by number."""

from collections import Counter

import numpy as np
import pytest

from market.auction.mechanisms import load_mechanism
from tests.auction.markets import lot_round

NAMES = ["da2", "tdsa", "trust", "clock"]
ROUNDS = 300


def shares(mechanism, round, observe):
    """Over many seeds, how often each thing is observed."""
    seen = Counter()
    for round.seed in range(ROUNDS):
        seen[observe(mechanism.clear(round))] += 1 / ROUNDS
    return dict(seen)


def evenly(*cases):
    return pytest.approx(dict.fromkeys(cases, 1 / len(cases)), abs=0.09)  # Three standard errors.


@pytest.mark.parametrize("name", NAMES)
def test_equal_channels_sell_equally_often(name):
    round = lot_round([], [10], [(channel, 0.1, [0]) for channel in range(3)])
    assert shares(load_mechanism(name), round, lambda outcome: outcome.channel[0]) == evenly(0, 1, 2)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("subgraphs", [[0, 0], [0, 1]])
def test_equal_rivals_win_equally_often(name, subgraphs):
    round = lot_round([(0, 1)], [8, 8], [(0, 0.1, [0, 1])], subgraphs=subgraphs)
    assert shares(load_mechanism(name), round, lambda outcome: outcome.channel.argmax()) == evenly(0, 1)


@pytest.mark.parametrize("name", ["da2", "clock"])
def test_equal_holders_make_room_equally_often(name):
    """Buyer 2 needs the channel of buyer 0 or of buyer 1, and either can step aside to a third."""
    lots = [(0, 0.1, [0, 2]), (1, 0.1, [1, 2]), (2, 0.1, [0, 1])]
    round = lot_round([(0, 2), (1, 2)], [8, 8, 8], lots, held=np.array([0, 1, -1]))
    assert shares(load_mechanism(name), round, lambda outcome: outcome.channel[2]) == evenly(0, 1)


def test_equal_holders_are_dropped_equally_often():
    """Buyers 0 and 1 stand in the way of buyer 2, and each has more cut edges than it has."""
    conflicts = [(0, 2), (1, 2), (0, 3), (0, 4), (1, 3), (1, 4)]
    lots = [(0, 0.1, [0, 2]), (1, 0.1, [1, 2]), (2, 0.1, [3, 4])]
    round = lot_round(conflicts, [8] * 5, lots, held=np.array([0, 1, -1, 2, 2]), subgraphs=range(5))
    assert shares(load_mechanism("da2"), round, lambda outcome: outcome.channel.argmin()) == evenly(0, 1)
