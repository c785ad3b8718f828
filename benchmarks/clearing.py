"""The cost of clearing a round, and of partitioning. Run with `python -m benchmarks.clearing`.

The row for MUDA needs `pip install pymarket`, which nothing else uses.
"""

import itertools
import time
import warnings
from dataclasses import replace

import numpy as np

from benchmarks.measuring import Row, best_time
from market.auction import partition as partitions
from market.auction.da2 import DA2
from market.auction.partition import partition
from market.auction.relabel import keep_channels
from market.auction.round import Mechanism, Round
from tests.auction.markets import efficiency, paper_rounds, scattered
from tests.auction.reference import Reference, with_groups


def measure() -> list[Row]:
    return [*_clearing(), *_whole_auction(), *_many_channels(), *_coarse_partition(), *_a_country()]


def _per_round(mechanism: Mechanism, rounds: list[Round], repeats: int = 9) -> float:
    """Many different rounds, so that the processor cannot learn one round's branches."""
    mechanism.clear(rounds[0])
    return best_time(lambda: [mechanism.clear(round) for round in rounds], repeats) / len(rounds)


def _first_time(work) -> float:
    partitions._known.clear()
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _clearing() -> list[Row]:
    rounds = paper_rounds(scattered(250)[1], 100)
    settled = with_groups(rounds[0])  # Neither side is charged for the partition or the groups.
    given = [replace(round, subgraphs=settled.subgraphs, groups=settled.groups) for round in rounds]
    ours, plain = _per_round(DA2(), given), _per_round(Reference(), given, repeats=3)
    outcomes = [DA2().clear(round) for round in given]
    channels = [outcome.channel for outcome in outcomes]

    def relabel() -> None:
        for number, outcome in enumerate(outcomes):
            outcome.channel = channels[number].copy()
            keep_channels(rounds[number], outcome, channels[number - 1])

    return [
        Row("Clearing 250 buyers and 5 sellers", ours * 1e6, "µs"),
        Row("The plain reference, against that", plain / ours, "times", "at least 200", plain / ours >= 200),
        *_muda(rounds[:5], ours),
        Row("Clearing, with new groups every round", _per_round(DA2(regroup_every=1), rounds) * 1e6, "µs"),
        Row("Relabelling for the fewest handoffs", best_time(relabel, 9) / len(rounds) * 1e6, "µs"),
    ]


def _muda(rounds: list[Round], ours: float) -> list[Row]:
    try:
        import pymarket
    except ImportError:
        return []

    def clear(round: Round) -> None:
        market = pymarket.Market()
        for user, price in enumerate([*round.bids, *round.asks]):
            market.accept_bid(1, price, user, user < len(round.bids))
        market.run("muda", r=np.random.RandomState(0))

    with warnings.catch_warnings(action="ignore"):
        muda = best_time(lambda: [clear(round) for round in rounds], 3) / len(rounds)
    return [Row("PyMarket's MUDA on the same bids (no interference), against that", muda / ours, "times")]


def _whole_auction() -> list[Row]:
    (round,) = paper_rounds(scattered(230, seed=1)[1], 1)
    seconds = min(_first_time(lambda: DA2().clear(round)) for _ in range(5))
    return [
        Row("The whole auction on 230 buyers, with partition", seconds, "s", "the paper: 48 s on a 2008 CPU")
    ]


def _many_channels() -> list[Row]:
    """Dense enough that 64 channels are scarce, and asks low enough that all of them are merged."""
    rounds = [
        replace(round, asks=np.zeros(64), reserve=1.0)
        for round in paper_rounds(scattered(1000, 250)[1], 5, 64)
    ]
    mechanism = DA2(subgraph_size=150)
    sold = all(mechanism.clear(round).sold.all() for round in rounds)
    return [
        Row(
            "Selling 64 channels to 1,000 buyers", _per_round(mechanism, rounds, 3) * 1e3, "ms", "works", sold
        )
    ]


def _coarse_partition() -> list[Row]:
    graph = scattered(2500)[1]
    rounds = paper_rounds(graph, 200)
    coarse, exact = (
        efficiency(DA2(), [replace(round, subgraphs=subgraphs) for round in rounds])
        for subgraphs in (partition(graph), partition(graph, exact_limit=len(graph)))
    )
    share = 100 * coarse / exact
    return [
        Row(
            "Efficiency at 2,500 sites, coarse against exact partition",
            share,
            "%",
            "at least 97",
            share >= 97,
        )
    ]


def _a_country() -> list[Row]:
    rounds, tenth = (paper_rounds(scattered(size)[1], 20) for size in (50_000, 5000))
    mechanism = DA2()
    seconds = _first_time(lambda: mechanism.subgraphs(rounds[0]))
    growth = _per_round(mechanism, rounds, 3) / _per_round(DA2(), tenth)
    running = replace(rounds[0], subgraphs=mechanism.subgraphs(rounds[0]))
    sites = itertools.count()

    def lose_a_site() -> None:
        running.present = running.bidding = np.arange(len(running.bids)) != next(sites)
        mechanism.clear(running)

    return [
        Row("Partitioning 50,000 sites", seconds, "s", "under 60", seconds < 60),
        Row("Clearing 50,000 sites, against 5,000", growth, "times", "at most 12", growth <= 12),
        Row(
            "A round in which one of them goes down, against partitioning",
            100 * best_time(lose_a_site) / seconds,
            "%",
        ),
    ]


if __name__ == "__main__":
    for row in measure():
        print(f"{row.measure}: {row.value:.4g} {row.unit}", row.target and f"({row.target})")
