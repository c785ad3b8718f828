from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from market.auction.da2 import mechanism as da2
from market.auction.da2 import partition as partitions
from market.auction.da2.mechanism import DA2
from market.auction.da2.partition import partition, without_absent, without_twins
from market.auction.graph import ConflictGraph
from market.auction.round import Regions
from market.network.synthetic import synthetic_downtown
from market.scenario.sites import SiteSettings
from tests.auction.da2.reference import with_groups
from tests.auction.markets import efficiency, lot_round, paper_rounds, round_of, scattered

DOWNTOWN = scattered(250)[1]


def sets(labels):
    return {frozenset(np.flatnonzero(labels == label).tolist()) for label in set(labels.tolist())}


def ring_of_cliques(cliques, size):
    edges = [pair for c in range(cliques) for pair in combinations(range(c * size, (c + 1) * size), 2)]
    bridges = [(c * size, ((c + 1) * size + 1) % (cliques * size)) for c in range(cliques)]
    return ConflictGraph.from_edges(cliques * size, edges + bridges)


@pytest.mark.parametrize("rule", ["auto", "eigengap", 6])
def test_plain_clusters_are_found(rule):
    assert sets(partition(ring_of_cliques(6, 8), rule)) == sets(np.arange(48) // 8)


def test_a_coarse_split_cuts_between_clusters():
    assert sets(partition(ring_of_cliques(24, 8), exact_limit=60)) == sets(np.arange(192) // 8)


def test_components_are_kept_apart():
    assert sets(partition(ConflictGraph.from_edges(5, [(0, 3), (1, 4)]))) == sets(np.array([0, 1, 2, 0, 1]))


def test_the_size_follows_the_density_or_the_setting():
    def mean_size(graph, **settings):
        return 250 / len(set(DA2(**settings).subgraphs(round_of(graph, np.ones(250), []))))

    assert 7 <= mean_size(DOWNTOWN) <= 10
    assert mean_size(scattered(250, 40)[1]) > 12
    assert 20 <= mean_size(DOWNTOWN, subgraph_size=25) <= 32


@pytest.mark.parametrize("exact_limit", [100, 500])
@pytest.mark.parametrize("k", [12, 40, 250, 1000])
def test_a_fixed_number_of_subgraphs(k, exact_limit):
    assert len(set(partition(DOWNTOWN, k, exact_limit=exact_limit))) == min(k, 250)


def test_the_literal_eigengap_destroys_the_market():
    # On this graph, as on real downtowns, the largest gap lies near the top. On some it happens not to.
    rounds = paper_rounds(scattered(250, seed=3)[1], 30)
    literal = DA2(partition="eigengap")
    assert len(set(literal.subgraphs(rounds[0]))) > 200
    assert efficiency(literal, rounds) < efficiency(DA2(), rounds) / 5


def test_a_coarse_split_costs_little_and_needs_no_large_matrix(monkeypatch):
    graph, largest, cluster = scattered(800)[1], [], partitions._cluster
    exact = partition(graph, exact_limit=800)
    monkeypatch.setattr(partitions, "_cluster", lambda w, *rest: largest.append(len(w)) or cluster(w, *rest))
    coarse = partition(graph, exact_limit=200)
    assert max(largest) <= 200
    rounds = paper_rounds(graph, 60)
    ours, best = (
        efficiency(DA2(), [replace(r, subgraphs=labels) for r in rounds]) for labels in (coarse, exact)
    )
    assert ours >= 0.97 * best


def test_the_partition_is_remembered_by_content_and_is_the_same_on_any_threads(monkeypatch):
    first = partition(DOWNTOWN)
    monkeypatch.setattr(partitions, "_known", {})
    with threadpool_limits(4):
        assert (partition(DOWNTOWN) == first).all()
    monkeypatch.delattr(partitions, "_subgraphs")
    partition(DOWNTOWN)[:] = 0
    assert (partition(scattered(250)[1]) == first).all()


def test_only_a_subgraph_that_loses_a_buyer_is_cut_again():
    path = ConflictGraph.from_edges(8, [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)])
    labels = without_absent(path, np.array([0, 0, 0, 0, 1, 1, 1, 1]), np.arange(8) != 1)
    assert sets(np.delete(labels, 1)) == sets(np.array([0, 1, 1, 2, 2, 2, 2]))


@pytest.mark.parametrize("rule", ["auto", "tuned"])
def test_a_site_going_down_and_up_starts_no_new_partition(monkeypatch, rule):
    mechanism, (round,) = DA2(partition=rule), paper_rounds(DOWNTOWN, 1)
    before = with_groups(round, mechanism).subgraphs
    monkeypatch.delattr(da2, "partition")
    monkeypatch.delattr(da2, "tuned_partition")
    for site in range(0, 250, 10):
        present = np.arange(250) != site
        during = with_groups(replace(round, present=present), mechanism).subgraphs
        changed = sets(before) ^ sets(np.where(present, during, -1))
        assert set().union(*changed) <= set(np.flatnonzero(before == before[site]))
        assert (with_groups(round, mechanism).subgraphs == before).all()


def test_no_subgraph_crosses_a_border():
    region = (scattered(250)[0][:, 0] > 4).astype(np.int32)
    round = round_of(DOWNTOWN, np.ones(250), [1], regions=Regions(region, np.ones((1, 2), dtype=bool)))
    assert all(len(set(region[list(members)])) == 1 for members in sets(DA2().subgraphs(round)))


def test_tuning_mends_a_bad_size_from_the_prior_alone():
    rounds = paper_rounds(DOWNTOWN, 30)
    rounds = [replace(round, prior=rounds[0].prior) for round in rounds]
    tuned = DA2(partition="tuned", subgraph_size=3)
    assert efficiency(tuned, rounds) > 1.3 * efficiency(DA2(subgraph_size=3), rounds)
    assert (tuned.subgraphs(rounds[0]) == tuned.subgraphs(rounds[1])).all()
    free = replace(rounds[0], prior=replace(rounds[0].prior, asks=np.zeros((32, 5))))
    assert (tuned.subgraphs(free) != tuned.subgraphs(rounds[0])).any()


def test_ten_starts_give_downtowns_subgraphs_of_more_even_size():
    graphs = [synthetic_downtown(SiteSettings(layout=layout)).graph for layout in range(10)]
    spread = {
        rule: sum(np.bincount(partition(g, rule)).std() for g in graphs) for rule in ("auto", "balanced")
    }
    assert spread["balanced"] < spread["auto"]


def test_on_lots_the_bidders_of_a_site_are_cut_as_the_site_is():
    graph = without_twins(scattered(60)[1])[0]
    near = np.eye(len(graph), dtype=bool)
    near[graph.owners(), graph.indices] = True
    site = np.repeat(np.arange(len(graph)), 3)
    round = lot_round(np.argwhere(near[np.ix_(site, site)]), np.ones(len(site)), [(0, 1, [0])])
    assert DA2(partition="balanced").subgraphs(round).tolist() == partition(graph, "balanced")[site].tolist()


def test_a_symmetric_graph_is_cut_alike_however_its_eigenvectors_are_rounded(monkeypatch):
    """Another processor may rotate the basis of an eigenspace, and gives other last digits."""
    grid = np.argwhere(np.ones((4, 4)))
    near = np.linalg.norm(grid[:, None] - grid, axis=2) < 1.5
    np.fill_diagonal(near, False)
    random, solve = np.random.default_rng(0), partitions.linalg.eigh

    def rotated(matrix, **options):
        values, vectors = solve(matrix, **options)
        vectors[:, 1:3] = vectors[:, 1:3] @ np.linalg.qr(random.normal(size=(2, 2)))[0]
        return values, vectors + random.normal(0, 1e-15, vectors.shape)

    monkeypatch.setattr(partitions.linalg, "eigh", rotated)
    for _ in range(10):
        parts = partitions._parts(partitions._cluster(near * 1.0, "auto", 6.75))
        assert [part.tolist() for part in parts] == [
            [0, 1, 2, 3, 5, 6, 7],
            [4, 8, 9, 12, 13],
            [10, 11, 14, 15],
        ]
