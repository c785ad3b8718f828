"""The efficiency bound and the exact optimum, against brute force and each other."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

from market.auction.graph import ConflictGraph
from market.auction.mechanisms import BUILT_IN, load_mechanism
from market.auction.round import Regions
from market.auction.yardsticks import cliques
from market.auction.yardsticks.bound import efficiency, efficiency_bound
from market.auction.yardsticks.cliques import maximal_cliques
from market.auction.yardsticks.optimum import exact_optimum
from tests.auction.markets import lot_round, paper_rounds, round_of, scattered, small_lot_market, small_market

PENTAGON = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)]


def tiny_market(seed):
    random = np.random.default_rng(seed)
    size, sellers = int(random.integers(1, 8)), int(random.integers(1, 4))
    edges = [pair for pair in combinations(range(size), 2) if random.random() < 0.55]
    round = round_of(edges, random.uniform(0, 100, size), random.uniform(0, 20 * size, sellers))
    round.bidding, round.offering = random.random(size) < 0.9, random.random(sellers) < 0.9
    if seed % 2:
        round.regions = Regions(
            random.integers(0, 2, size, dtype=np.int32), random.random((sellers, 2)) < 0.7
        )
    return round


def worth(round, plans):
    """The efficiency of each row of channels, or -inf if it is not allowed."""
    won, sellers = plans >= 0, np.arange(len(round.asks))
    one, other = round.graph.edges().T
    sold = (plans[:, :, None] == sellers).any(axis=1)
    allowed = ~((plans[:, one] == plans[:, other]) & won[:, one]).any(axis=1)
    allowed &= ~(won & ~round.bidding).any(axis=1) & ~(sold & ~round.offering).any(axis=1)
    if round.regions is not None:
        allowed &= (round.regions.covered[plans, round.regions.of_buyer] | ~won).all(axis=1)
    return np.where(allowed, won @ round.bids - sold @ round.asks, -np.inf)


def test_the_optimum_equals_brute_force_and_never_exceeds_the_bound():
    for round in map(tiny_market, range(50)):
        best = worth(round, np.array(list(product(range(-1, len(round.asks)), repeat=len(round.bids))))).max()
        optimum = exact_optimum(round)
        assert optimum.efficiency == pytest.approx(best) == worth(round, optimum.channel[None])[0]
        assert best <= efficiency_bound(round) + 1e-6


@pytest.mark.parametrize("regions", [False, True])
def test_no_mechanism_beats_the_optimum(regions):
    mechanisms = [load_mechanism(name) for name in BUILT_IN]
    for seed in range(8):
        round = small_market(seed, regions=regions)
        optimum = exact_optimum(round, time_limit=60).efficiency
        assert optimum <= efficiency_bound(round) + 1e-6
        assert all(efficiency(round, mechanism.clear(round)) <= optimum + 1e-6 for mechanism in mechanisms)


def test_on_lots_the_optimum_equals_brute_force_and_never_exceeds_the_bound():
    for seed in range(40):
        random = np.random.default_rng(seed)
        lots = [(each % 3, random.uniform(-1, 6), set(random.choice(5, 3).tolist())) for each in range(6)]
        edges = [pair for pair in combinations(range(5), 2) if random.random() < 0.6]
        offering, best = random.random(6) < 0.85, 0
        round = lot_round(edges, random.uniform(0, 10, 5), lots, offering=offering)
        for plan in product(range(-1, 3), repeat=5):
            needs = {
                buyer: {lot for lot in range(6) if lots[lot][0] == channel and buyer in lots[lot][2]}
                for buyer, channel in enumerate(plan)
                if channel >= 0
            }
            sold = list(set().union(*needs.values()))
            if (
                all(needs.values())
                and offering[sold].all()
                and not any(plan[a] == plan[b] >= 0 for a, b in edges)
            ):
                best = max(best, round.bids[list(needs)].sum() - round.asks[sold].sum())
        assert exact_optimum(round).efficiency == pytest.approx(best)
        assert best <= efficiency_bound(round) + 1e-6


def test_no_mechanism_beats_the_optimum_on_lots():
    for round in map(small_lot_market, range(8)):
        best = exact_optimum(round).efficiency
        assert all(
            efficiency(round, load_mechanism(name).clear(round)) <= best + 1e-6 for name in ("da2", "clock")
        )


def test_an_odd_cycle_lets_the_bound_win_by_halves():
    round = round_of(PENTAGON, [10] * 5, [4])
    assert exact_optimum(round).efficiency == 20 - 4
    assert efficiency_bound(round) == pytest.approx(25 - 4)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_in_a_clique_both_match_the_top_bids_with_the_lowest_asks(unit):
    round = round_of(list(combinations(range(4), 2)), np.r_[9, 7, 5, 3] * unit, np.r_[6, 1, 2, 1e9] * unit)
    assert efficiency_bound(round) / unit == pytest.approx(9 + 7 - 1 - 2)
    assert exact_optimum(round).efficiency / unit == pytest.approx(9 + 7 - 1 - 2)


def test_nothing_is_worth_nothing():
    round = round_of([], [5, 5], [11])
    for empty in round, replace(round, bidding=np.zeros(2, bool)), replace(round, offering=np.zeros(1, bool)):
        assert efficiency_bound(empty) == exact_optimum(empty).efficiency == 0


def test_an_unproven_allocation_is_not_called_the_optimum():
    (round,) = paper_rounds(scattered(250)[1], 1)
    with pytest.raises(TimeoutError, match="No allocation of 250 buyers was proven optimal"):
        exact_optimum(round, time_limit=0.05)


def test_the_maximal_cliques_are_those_of_brute_force():
    for round in map(tiny_market, range(40)):
        size, edges = len(round.bids), set(map(tuple, round.graph.edges().tolist()))
        sets = [set(each) for count in range(1, size + 1) for each in combinations(range(size), count)]
        full = [each for each in sets if edges >= set(combinations(sorted(each), 2))]
        expected = sorted(sorted(each) for each in full if not any(each < other for other in full))
        assert (
            sorted(np.flatnonzero(row).tolist() for row in maximal_cliques(round.graph).toarray()) == expected
        )


def test_leaving_out_cliques_loosens_the_bound_and_leaves_the_optimum(monkeypatch):
    edges = [pair for pair in combinations(range(8), 2) if pair[0] // 2 != pair[1] // 2]
    round = round_of(edges, np.arange(10, 90, 10), [5])
    tight = efficiency_bound(round)
    monkeypatch.setattr(cliques, "MAX_CLIQUES_PER_BUYER", 1)
    round.graph = ConflictGraph.from_edges(8, edges)
    assert efficiency_bound(round) > tight == pytest.approx(exact_optimum(round).efficiency)
