"""A partition tuned to the prior: the one that does best on the prior's sample rounds."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from market.auction.da2.partition import partition, useful_size
from market.auction.graph import ConflictGraph, Indices
from market.auction.round import Outcome, Round

SIZE_FACTORS = (1.0, 0.5, 0.7, 1.4, 2.0, 3.0, 1e9)
"""The sizes tried, as multiples of the usual one, which wins a tie. The last leaves each component whole."""


def tuned_partition(
    graph: ConflictGraph, place: Indices, size: float | None, round: Round, clear: Callable[[Round], Outcome]
) -> Indices:
    """`place` is each buyer's number in the graph that is cut. No bid or ask of the round is read."""
    usual = size or useful_size(graph)
    candidates = [partition(graph, "auto", usual * factor)[place] for factor in SIZE_FACTORS]
    samples = _samples(round)
    return max(
        candidates,
        key=lambda subgraphs: sum(
            _efficiency(replace(sample, subgraphs=subgraphs), clear) for sample in samples
        ),
    )


def _samples(round: Round) -> list[Round]:
    prior = round.prior
    return [
        Round(
            graph=round.graph,
            bids=np.array(bids, np.float64),
            bidding=bids > 0,
            asks=np.array(asks, np.float64),
            offering=np.isfinite(asks),
            buyer_weights=np.ones(len(bids)),
            seller_weights=np.ones(len(asks)),
            prior=prior,
            reserve=round.reserve,
            number=number,
            regions=round.regions,
            lots=round.lots,
        )
        for number, (bids, asks) in enumerate(zip(prior.bids, prior.asks, strict=True))
    ]


def _efficiency(round: Round, clear: Callable[[Round], Outcome]) -> float:
    outcome = clear(round)
    return round.bids[outcome.channel >= 0].sum() - round.asks[outcome.sold].sum()
