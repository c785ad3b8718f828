"""What a caller builds by hand is checked before a kernel can read outside it."""

from dataclasses import replace

import numpy as np
import pytest

from market.auction.graph import ConflictGraph
from market.auction.mechanisms import BUILT_IN, load_mechanism
from market.auction.round import Lots, Prior, Regions
from market.errors import InputError
from tests.auction.markets import as_lists, lot_round, round_of


def whole(**fields):
    return replace(round_of([(0, 1)], [10, 8], [1, 2], reserve=2), **fields)


def of_lots(**fields):
    return replace(lot_round([(0, 1)], [10, 8], [(0, 1, [0, 1]), (1, 1, [0])]), **fields)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ConflictGraph.from_edges(3, [[1, 2], [2, 3]]), "from 0, holds 3"),
        (lambda: ConflictGraph.from_edges(3, [[-1, 2]]), "holds -1"),
        (lambda: ConflictGraph.from_edges(3, [[0.5, 2]]), "whole numbers"),
        (lambda: ConflictGraph.from_edges(3, [[0, 1, 2], [0, 1, 2]]), "n × 2"),
        (lambda: ConflictGraph.from_edges(3, [[0, 1], [2]]), "pairs"),
        (lambda: ConflictGraph.from_edges(-1, []), "size"),
        (lambda: ConflictGraph([0, 1, 3], [1, 0]), "indptr must rise"),
        (lambda: ConflictGraph([0, 2, 1, 2], [1, 0]), "indptr must rise"),
        (lambda: ConflictGraph([0, 1, 2], [1, 2]), "holds 2"),
        (lambda: ConflictGraph([0, 1, 2], [2**32 + 1, 0]), "holds 4294967297"),
        (lambda: ConflictGraph([0, 1, 1], [1]), "both ends"),
        (lambda: ConflictGraph([0, 1], [0]), "without itself"),
        (lambda: Regions([0, 2], np.ones((2, 2), bool)), "holds 2"),
        (lambda: Regions([0, -1], np.ones((2, 2), bool)), "holds -1"),
        (lambda: Regions([0, 1], np.ones(2, bool)), "n × n booleans"),
        (lambda: Prior(1, np.ones(2), np.ones(2), np.ones((4, 1))), "prior.bids"),
        (lambda: Lots(65, [0], [0, 1], [0]), "0 to 64"),
        (lambda: Lots(1, [1], [0, 1], [0]), "lots.channel holds 1"),
        (lambda: Lots(1, [0], [0, 1], [1]), "lots.indices holds 1"),
        (lambda: Lots(2, [0, 1], [0, 2], [1, 0]), "by channel"),
        (lambda: Lots.from_covers(2, 1, [0], [(0, 2)]), "as a buyer, holds 2"),
        (lambda: Lots.from_covers(2, 1, [0], [(-1, 0)]), "as a lot, holds -1"),
        (lambda: whole(bids=np.ones(3)), "round.bids must be an array of 2"),
        (lambda: whole(bids=np.ones((2, 1))), "round.bids"),
        (lambda: whole(bidding=np.array([0, 2])), "booleans"),
        (lambda: whole(offering=np.ones(1, bool)), "round.offering"),
        (lambda: whole(held=np.array([0.5, 1])), "whole numbers"),
        (lambda: whole(graph=[(0, 1)]), "must be a ConflictGraph"),
        (lambda: whole(regions=Regions([0], np.ones((2, 1), bool))), "a region for each buyer"),
        (lambda: of_lots(lots=Lots(1, [0], [0, 1, 2], [0, 0])), "2 buyers and 2 sellers"),
        (lambda: of_lots(regions=Regions([0, 0], np.ones((2, 1), bool))), "must be None"),
        (lambda: of_lots(prior=round_of([], [1], [1]).prior), "round.prior"),
        (lambda: of_lots(reserve=-1), "at least 0"),
    ],
)
def test_what_does_not_fit_is_refused_when_it_is_made(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize("name", BUILT_IN)
def test_lists_and_other_dtypes_clear_as_the_usual_ones(name):
    graph = ConflictGraph(np.array([0, 1, 2]), [1, 0])
    round = whole(graph=graph, bids=[10, 8], asks=np.array([1, 2], np.uint8), bidding=[True, True])
    assert as_lists(load_mechanism(name).clear(round)) == as_lists(load_mechanism(name).clear(whole()))


@pytest.mark.parametrize(
    "field", ["bids", "bidding", "buyer_weights", "asks", "offering", "seller_weights", "held"]
)
@pytest.mark.parametrize("name", ["da2", "clock"])
def test_an_array_replaced_by_a_shorter_one_is_refused(name, field):
    for round in [of_lots(held=[0, 1]), *([whole()] if field != "held" else [])]:
        mechanism = load_mechanism(name)
        mechanism.clear(round)
        setattr(round, field, getattr(round, field)[:1])
        with pytest.raises(ValueError, match="each"):
            mechanism.clear(round)
