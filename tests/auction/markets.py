"""Rounds for the tests of the mechanisms."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from market.auction.graph import ConflictGraph
from market.auction.prior import uniform_prior
from market.auction.round import Lots, Regions, Round, Status
from tests.auction.da2.reference import with_groups


def round_of(graph, bids, asks, **fields):
    bids, asks = np.array(bids, dtype=float), np.array(asks, dtype=float)
    round = Round(
        graph=graph if isinstance(graph, ConflictGraph) else ConflictGraph.from_edges(len(bids), graph),
        bids=bids,
        bidding=np.ones(len(bids), dtype=bool),
        asks=asks,
        offering=np.ones(len(asks), dtype=bool),
        buyer_weights=np.ones(len(bids)),
        seller_weights=np.ones(len(asks)),
        prior=uniform_prior(len(bids), len(asks)),
    )
    for name in {"subgraphs", "groups"} & set(fields):
        fields[name] = np.array(fields[name], dtype=np.int32)
    return replace(round, **fields)


def scattered(size, degree=11, seed=0):
    """Sites spread evenly over a square, with about the mean degree asked for, and their graph."""
    points = np.random.default_rng(seed).uniform(0, np.sqrt(np.pi * size / degree), (size, 2))
    return points, ConflictGraph.from_edges(size, KDTree(points).query_pairs(1, output_type="ndarray"))


def paper_rounds(graph, count, sellers=5, seed=0):
    """The paper's bids and asks, the asks in proportion to the number of buyers."""
    random, top = np.random.default_rng(seed), 10.0 * len(graph)
    return [
        round_of(
            graph, random.uniform(0, 100, len(graph)), random.uniform(0, top, sellers), reserve=top, number=n
        )
        for n in range(count)
    ]


def small_market(seed, *, regions=False, ties=False):
    """A crowded round cut into stripes, so that merges drop many. Half have weights, and half a reserve."""
    random = np.random.default_rng([seed, regions, ties])
    size, sellers = int(random.integers(4, 28)), int(random.integers(2, 6))
    points, graph = scattered(size, random.uniform(3, 14), seed)
    top = size * random.uniform(1, 14)
    round = round_of(
        graph,
        random.integers(0, 5, size) * 15 if ties else random.uniform(0, 100, size),
        random.integers(0, 5, sellers) * 15 if ties else random.uniform(0, top, sellers),
        bidding=random.random(size) < 0.9,
        offering=random.random(sellers) < 0.9,
        subgraphs=np.argsort(np.argsort(points[:, 0])) // random.integers(4, 10),
        reserve=(45.0 if ties else top) if random.random() < 0.5 else None,
        seed=seed,
        number=int(random.integers(100)),
    )
    if random.random() < 0.5:
        round.buyer_weights = random.choice([0.5, 1, 2], size) if ties else random.uniform(0.3, 2, size)
        round.seller_weights = random.choice([0.5, 1], sellers) if ties else random.uniform(0.4, 1, sellers)
    round.prior = replace(round.prior, expected=random.uniform(0, 100, size))
    if regions:
        round.regions = Regions(
            random.integers(0, 3, size).astype(np.int32), random.random((sellers, 3)) < 0.7
        )
    return round


def efficiency(mechanism, rounds):
    pairs = [(round, mechanism.clear(round)) for round in rounds]
    return np.mean([round.bids[out.channel >= 0].sum() - round.asks[out.sold].sum() for round, out in pairs])


def as_lists(outcome):
    return {name: getattr(outcome, name).tolist() for name in outcome.__slots__}


def buyer_gain(mechanism, round, buyer, lies):
    def utility(bid):
        bids = round.bids.copy()
        bids[buyer] = bid
        outcome = mechanism.clear(replace(round, bids=bids))
        return (outcome.channel[buyer] >= 0) * round.bids[buyer] - outcome.payments[buyer]

    return max(map(utility, lies)) - utility(round.bids[buyer])


def dropped_buyers_who_gain(mechanism, markets):
    """Whether each buyer dropped in the merge escapes by overbidding. A blind search for lies misses this."""
    for seed in range(markets):
        points, graph = scattered(48, 12, seed)
        column = np.argsort(np.argsort(points[:, 0])) // 12
        row = np.argsort(np.lexsort((points[:, 1], column))) % 12 // 6
        random = np.random.default_rng(seed)
        round = round_of(
            graph, random.uniform(0, 100, 48), [1, 2, 3, 4], subgraphs=2 * column + row, seed=seed
        )
        round = with_groups(round)
        for buyer in np.flatnonzero(mechanism.clear(round).status == Status.DROPPED):
            yield buyer_gain(mechanism, round, buyer, [round.bids[buyer] * 1.5, 1e4]) > 1e-9


def lot_round(conflicts, bids, lots, **fields):
    """`lots` holds (channel, ask, buyers covered). The price is 2 unless another is given."""
    channel, asks, covered = zip(*lots, strict=True)
    covers = [(lot, buyer) for lot, buyers in enumerate(covered) for buyer in buyers]
    made = Lots.from_covers(len(bids), max(channel) + 1, channel, covers)
    prior = uniform_prior(len(bids), len(asks), 10, top_ask=4)
    return round_of(conflicts, bids, asks, **{"lots": made, "reserve": 2.0, "prior": prior} | fields)


def small_lot_market(seed, *, ties=False):
    """Few channels for a crowd, cut into stripes. Half have weights, holders, or a reserve."""
    random = np.random.default_rng([seed, ties])
    size, channels = int(random.integers(3, 14)), int(random.integers(1, 5))
    points, graph = scattered(size, random.uniform(2, 10), seed)
    lots = [
        (
            int(random.integers(channels)),
            random.integers(0, 4) if ties else random.uniform(0, 2.4),
            np.flatnonzero(np.linalg.norm(points - random.choice(points), axis=1) < 1),
        )
        for _ in range(random.integers(channels, 4 * channels + 1))
    ]
    round = lot_round(
        graph,
        random.integers(0, 6, size) * 2 if ties else random.uniform(0, 10, size),
        lots,
        bidding=random.random(size) < 0.9,
        offering=random.random(len(lots)) < 0.95,
        subgraphs=np.argsort(np.argsort(points[:, 0])) // random.integers(2, 8),
        reserve=2.0 if random.random() < 0.5 else None,
        seed=seed,
    )
    if random.random() < 0.5:
        round.buyer_weights = random.choice([0.5, 1, 2], size) if ties else random.uniform(0.3, 2, size)
        round.seller_weights = random.choice([0.5, 1, 1], len(lots))
    if random.random() < 0.5:
        round.held = random.integers(-1, round.lots.channels, size).astype(np.int32)
    return round
