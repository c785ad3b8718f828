from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from market.auction.baselines.grouped import TDSA
from market.auction.da2.mechanism import DA2
from tests.auction.da2.reference import with_groups
from tests.auction.markets import efficiency, paper_rounds, round_of, scattered

(ROUND,) = paper_rounds(scattered(250)[1], 1)
mechanisms = pytest.mark.parametrize(
    ("kind", "grouping"), [(DA2, "greedy"), (DA2, "prior"), (TDSA, "greedy")]
)


def groups(mechanism, round=ROUND, **changes):
    round = replace(round, **changes)
    labels = with_groups(round, mechanism).groups
    if round.present is not None:
        labels[~round.present] = -1
    return [frozenset(np.flatnonzero(labels == label).tolist()) for label in range(labels.max() + 1)]


@mechanisms
def test_groups_are_independent_and_none_could_take_a_later_buyer(kind, grouping):
    settled = with_groups(ROUND, kind(grouping=grouping))
    for buyer, group in enumerate(settled.groups):
        beside = set(settled.groups[ROUND.graph.neighbours(buyer)])
        assert group not in beside
        assert beside >= {
            g for g in settled.groups[settled.subgraphs == settled.subgraphs[buyer]] if g < group
        }


@mechanisms
def test_groups_are_drawn_again_on_schedule(kind, grouping):
    fixed, moving = kind(grouping=grouping), kind(grouping=grouping, regroup_every=3)
    assert groups(fixed, number=0) == groups(fixed, number=99) != groups(fixed, seed=1)
    assert groups(moving, number=3) == groups(moving, number=5) != groups(moving, number=6)


@pytest.mark.parametrize("grouping", ["greedy", "prior"])
def test_a_site_going_down_regroups_only_its_own_subgraph(grouping):
    mechanism = DA2(grouping=grouping)
    subgraphs, before = mechanism.subgraphs(ROUND), groups(mechanism)
    for site in range(0, 250, 10):
        after = groups(mechanism, present=np.arange(250) != site)
        assert set().union(*after) == set(range(250)) - {site}
        assert {subgraphs[buyer] for group in set(before) ^ set(after) for buyer in group} == {
            subgraphs[site]
        }
    assert groups(mechanism) == before


@pytest.mark.parametrize("seed", range(20))
def test_prior_groups_are_maximum_weight_independent_sets(seed):
    graph, random = scattered(11, 5, seed)[1], np.random.default_rng(seed)
    expected, edges = random.integers(0, 9, 11) * 1.0, set(map(tuple, graph.edges().tolist()))
    round = round_of(graph, np.ones(11), [], subgraphs=np.zeros(11))
    left = set(range(11))
    for group in groups(DA2(grouping="prior"), round, prior=replace(round.prior, expected=expected)):
        subsets = (subset for size in range(len(left) + 1) for subset in combinations(sorted(left), size))
        independent = [subset for subset in subsets if edges.isdisjoint(combinations(subset, 2))]
        assert expected[list(group)].sum() == max(expected[list(subset)].sum() for subset in independent)
        left -= group
    assert not left


@pytest.mark.parametrize("kind", [DA2, TDSA])
def test_knowing_the_values_helps(kind):
    rounds = [replace(r, prior=replace(r.prior, expected=r.bids)) for r in paper_rounds(ROUND.graph, 100)]
    assert efficiency(kind(grouping="prior"), rounds) > efficiency(kind(), rounds)


def test_prior_groups_favour_buyers_off_the_cut():
    # Buyer 0 is expected to bid more than its rival 1, but not twice as much, and has an edge on the cut.
    round = round_of([(0, 1), (0, 2)], np.ones(3), [], subgraphs=[0, 0, 1])
    for expected, first in ((19, {1}), (21, {0})):
        prior = replace(round.prior, expected=np.array([expected, 10, 10]))
        assert groups(DA2(grouping="prior"), round, prior=prior)[0] == first


def test_the_baselines_groups_serve_them_better_than_first_fit():
    rounds = paper_rounds(ROUND.graph, 100)
    whole = np.zeros(250, dtype=np.int32)
    assert efficiency(TDSA(), rounds) > 1.1 * efficiency(DA2(), [replace(r, subgraphs=whole) for r in rounds])
