"""What each departure from the paper's text is worth, on ten synthetic downtowns with the paper's bids."""

from dataclasses import replace

import numpy as np

from benchmarks.measuring import Row
from market.auction.baselines.grouped import TDSA
from market.auction.da2.mechanism import DA2
from market.auction.da2.partition import partition
from market.auction.round import Mechanism, Round
from market.network.synthetic import synthetic_downtown
from market.scenario.sites import SiteSettings
from tests.auction.da2.reference import Reference
from tests.auction.markets import dropped_buyers_who_gain, efficiency, paper_rounds

LAYOUTS, DRAWS = 10, 100


def measure() -> list[Row]:
    graphs = [synthetic_downtown(SiteSettings(layout=layout)).graph for layout in range(LAYOUTS)]
    rounds = [round for seed, graph in enumerate(graphs) for round in paper_rounds(graph, DRAWS, seed=seed)]
    known = [_expecting(round, round.bids) for round in rounds]
    default = efficiency(DA2(), rounds)

    def share(name: str, mechanism: Mechanism, rounds: list[Round]) -> Row:
        return Row(f"{name}, against the default", 100 * efficiency(mechanism, rounds) / default, "%")

    counts = {rule: [len(set(partition(graph, rule))) for graph in graphs] for rule in ("auto", "eigengap")}
    return [
        Row("Efficiency of DA² as it is by default", default, ""),
        Row("Its subgraphs, on average", float(np.mean(counts["auto"])), ""),
        Row(
            "Downtowns that the literal eigengap cuts in over 200",
            sum(k > 200 for k in counts["eigengap"]),
            "",
        ),
        share("The literal eigengap", DA2(partition="eigengap"), rounds),
        share("The random merge", DA2(merge="random"), rounds),
        share("Prior groups, values known", DA2(grouping="prior"), known),
        share("The same with no discount on the cut", DA2(grouping="prior"), [*map(_undiscounted, known)]),
        share("TDSA", TDSA(), rounds),
        share("TDSA with DA²'s groups", DA2(), _in_one_subgraph(rounds)),
        *_overbidding("the literal merge", Reference(literal_merge=True)),
        *_overbidding("our merge", DA2()),
    ]


def _expecting(round: Round, expected: np.ndarray) -> Round:
    return replace(round, prior=replace(round.prior, expected=expected))


def _undiscounted(round: Round) -> Round:
    cut_edges = round.graph.degrees - round.graph.within(partition(round.graph)).degrees
    return _expecting(round, round.prior.expected * (1 + cut_edges))


def _in_one_subgraph(rounds: list[Round]) -> list[Round]:
    together = np.zeros(len(rounds[0].bids), dtype=np.int32)
    return [replace(round, subgraphs=together) for round in rounds]


def _overbidding(name: str, mechanism: Mechanism) -> list[Row]:
    gains = list(dropped_buyers_who_gain(mechanism, 300))
    return [Row(f"Dropped buyers who gain by overbidding under {name}", sum(gains), f"of {len(gains):,}")]
