"""The cost of clearing a round, and of partitioning. Run with `python -m benchmarks clearing`.

The row for MUDA needs `pip install pymarket`, which nothing else uses.
"""

import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from dataclasses import replace

import numpy as np

from benchmarks.measuring import Row, best_time
from market.auction.da2 import partition as partitions
from market.auction.da2.mechanism import DA2
from market.auction.da2.partition import partition
from market.auction.relabel import keep_channels
from market.auction.round import Mechanism, Round
from market.inputs.rounds.conversion import round_to_json
from tests.auction.da2.reference import Reference, with_groups
from tests.auction.markets import efficiency, paper_rounds, scattered


def measure() -> list[Row]:
    parts = _clearing, _whole_auction, _many_channels, _coarse_partition, _growth, _a_country, _first_use
    return [row for part in parts for row in part()]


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
        print("note: the row for MUDA is skipped. It needs: pip install pymarket", file=sys.stderr)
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
        Row(
            "The whole auction on 230 buyers, with partition",
            seconds,
            "s",
            "the paper: 48 s on an Intel E8200",
        )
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


def _growth() -> list[Row]:
    """As many bids in all at both sizes, so that neither set of rounds fits the caches better."""
    small, large = (
        _per_round(DA2(), paper_rounds(scattered(size)[1], 500_000 // size), 5) for size in (2500, 25_000)
    )
    return [Row("Clearing 25,000 buyers who all bid, against 2,500", large / small, "times")]


def _a_country() -> list[Row]:
    (round,) = paper_rounds(scattered(50_000)[1], 1)
    mechanism, sites = DA2(), itertools.count()
    seconds = _first_time(lambda: mechanism.clear(round))

    def lose_a_site() -> None:
        round.present = round.bidding = np.arange(len(round.bids)) != next(sites)
        mechanism.clear(round)

    outage = 100 * best_time(lose_a_site) / seconds
    tracemalloc.start()
    _first_time(lambda: partition(round.graph))
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    dense = len(round.graph) ** 2 / 8 / 2**20
    return [
        Row("Partitioning and clearing 50,000 sites", seconds, "s"),
        Row("The partition's peak memory", peak, "MiB", f"under {dense:.0f}: n × n bits", peak < dense),
        Row("A round in which one of them goes down, against the first round", outage, "%"),
    ]


def _first_use() -> list[Row]:
    """`market clear` with an empty cache of kernels, and again."""
    round = json.dumps(round_to_json(paper_rounds(scattered(250)[1], 1)[0])).encode()
    command = [sys.executable, "-c", "from market.cli.main import main; main()", "clear", "-"]
    with tempfile.TemporaryDirectory() as cache:

        def clear() -> None:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run(command, input=round, env=environment, capture_output=True, check=True)

        first, again = best_time(clear, 1), best_time(clear, 3)
    return [Row("The first `market clear`, which compiles", first, "s"), Row("Each later one", again, "s")]
