from copy import deepcopy

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from market.auction.da2.mechanism import DA2
from market.auction.relabel import keep_channels
from tests.auction.da2.test_promises import check_outcome
from tests.auction.markets import as_lists, round_of, scattered, small_market


def most_kept(round, outcome, held):
    """The same assignment problems, through SciPy."""
    winners, sold = np.flatnonzero(outcome.channel >= 0), np.flatnonzero(outcome.sold)
    graph = round.graph
    adjacency = sparse.csr_array(
        (np.ones(len(graph.indices)), graph.indices, graph.indptr), (len(graph),) * 2
    )
    count, component = sparse.csgraph.connected_components(adjacency[winners][:, winners])
    total = 0
    for members in (winners[component == label] for label in range(count)):
        kept = np.zeros((len(sold), len(sold)))
        for buyer in members:
            row = kept[np.searchsorted(sold, outcome.channel[buyer])]
            row += sold == held[buyer]
            if round.regions is not None:
                row[~round.regions.covered[sold, round.regions.of_buyer[buyer]]] = -np.inf
        total += kept[linear_sum_assignment(kept, maximize=True)].sum()
    return total


def check_relabelling(round, held):
    """Returns how many handoffs it saved."""
    before = DA2().clear(round)
    after = deepcopy(before)
    keep_channels(round, after, held)
    check_outcome(round, after)
    assert as_lists(after) | {"channel": None} == as_lists(before) | {"channel": None}
    kept_before, kept = (((outcome.channel == held) & (held >= 0)).sum() for outcome in (before, after))
    assert kept == most_kept(round, before, held)
    return kept - kept_before


@pytest.mark.parametrize("regions", [False, True])
def test_as_many_as_possible_keep_their_channels(regions):
    saved = 0
    for seed in range(500):
        round = small_market(seed, regions=regions)
        round.asks /= 10
        held = np.random.default_rng(seed).integers(-1, len(round.asks), len(round.bids), dtype=np.int32)
        saved += check_relabelling(round, held)
    assert saved > 50


def test_64_channels():
    random = np.random.default_rng(0)
    round = round_of(scattered(300, 150)[1], random.uniform(1, 9, 300), np.zeros(64), reserve=0.0)
    assert check_relabelling(round, random.integers(-1, 64, 300, dtype=np.int32)) > 30


def test_sets_that_do_not_touch_are_relabelled_apart():
    round = round_of([(0, 1), (2, 3)], [9] * 4, [0, 0], reserve=0.0)
    outcome = DA2().clear(round)
    keep_channels(round, outcome, np.array([0, 1, -1, 0], dtype=np.int32))
    assert outcome.channel.tolist() == [0, 1, 1, 0]


def test_held_channels_must_match_the_buyers():
    round = round_of([], [1, 2], [0, 0])
    with pytest.raises(ValueError, match="held"):
        keep_channels(round, DA2().clear(round), np.zeros(1, dtype=np.int32))
