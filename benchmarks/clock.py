"""The clock's speed and efficiency. `python -m benchmarks.clock` prints what each of its ideas is worth.

Real downtowns are used where their site lists are beside the checkout, and synthetic ones in any case.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from benchmarks.measuring import Row, best_time
from market.auction.clock.ladder import Ladder
from market.auction.clock.mechanism import Clock
from market.auction.da2.mechanism import DA2
from market.auction.graph import ConflictGraph, Floats
from market.auction.round import Mechanism, Prior, Round
from market.auction.yardsticks.bound import efficiency, efficiency_bound
from market.network.build import build_network
from market.scenario.sites import SiteSettings
from tests.auction.markets import round_of, scattered
from tests.conftest import SHARED

DRAWS = 200
CITIES = {
    "Dublin": ("ireland_two_operators.csv", {"centre": (53.346, -6.2607)}),
    "Fort Worth": ("opencellid_us_mcc313.csv", {"centre": (32.7476, -97.3353), "group": "position"}),
    "San Francisco": ("opencellid_sf_verizon_lte.csv", {"centre": (37.7855, -122.4158)}),
}
Bids = Callable[[np.random.Generator, tuple[int, int]], Floats]


def _uniform(random: np.random.Generator, shape: tuple[int, int]) -> Floats:
    return random.uniform(0, 100, shape)


def _skewed(random: np.random.Generator, shape: tuple[int, int]) -> Floats:
    return random.exponential(20, shape).clip(max=100)


def _quiet(random: np.random.Generator, shape: tuple[int, int]) -> Floats:
    return random.lognormal(3, 1, shape).clip(max=100) * (random.random(shape) < 0.3)


def _rounds(graph: ConflictGraph, bids: Bids = _uniform, top_ask: float = 2500) -> list[Round]:
    """Five sellers. The prior is a separate sample of the same distributions."""
    random, size = np.random.default_rng(2016), len(graph)
    believed = bids(random, (32, size))
    prior = Prior(100.0, believed.mean(axis=0), believed, random.uniform(0, top_ask, (32, 5)))
    draws = zip(bids(random, (DRAWS, size)), random.uniform(0, top_ask, (DRAWS, 5)), strict=True)
    return [round_of(graph, b, asks, bidding=b > 0, reserve=top_ask, prior=prior) for b, asks in draws]


def _downtowns() -> Iterator[tuple[str, ConflictGraph]]:
    for name, (file, settings) in CITIES.items():
        if (path := SHARED / "data" / "sites" / file).is_file():
            yield name, build_network(SiteSettings(file=path, **settings)).graph
    yield "Synthetic", build_network(SiteSettings()).graph


class _Market:
    def __init__(self, rounds: list[Round]) -> None:
        self.rounds, self.bound = rounds, sum(map(efficiency_bound, rounds))

    def share(self, mechanism: Mechanism) -> float:
        return 100 * sum(efficiency(round, mechanism.clear(round)) for round in self.rounds) / self.bound


def _per_round(mechanism: Mechanism, rounds: list[Round]) -> float:
    mechanism.clear(rounds[0])
    return best_time(lambda: [mechanism.clear(round) for round in rounds], 15) / len(rounds)


def measure() -> list[Row]:
    rounds = _rounds(build_network(SiteSettings()).graph)[:50]
    clock = _per_round(Clock(), rounds)
    slower = clock / _per_round(DA2(), rounds)
    rows = [
        Row("A clock round on 250 buyers", clock * 1e6, "µs"),
        Row("That, against a DA² round", slower, "times", "at most 15", slower <= 15),
    ]
    for name, graph in _downtowns():
        share = _Market(_rounds(graph)).share(Clock())
        rows.append(Row(f"The clock's share of the bound, {name}", share, "%", "at least 75", share >= 75))
    return rows


class _Altered(Clock):
    """The clock with another prior or another ladder. Every idea enters through those tables."""

    def __init__(
        self, *, prior: Callable[[Prior], Prior] = replace, ladder: Callable[[Ladder], Ladder] = Ladder._make
    ) -> None:
        super().__init__()
        self._alter = prior, ladder

    def _ladder(self, prior: Prior) -> Ladder:
        return self._alter[1](super()._ladder(self._alter[0](prior)))


def _claiming(claims: Callable[[Ladder], Floats]) -> Clock:
    return _Altered(ladder=lambda ladder: ladder._replace(claims=claims(ladder)))


def _misled(factor: float) -> Clock:
    return _Altered(prior=lambda p: replace(p, top_value=p.top_value * factor, bids=p.bids * factor))


VARIANTS: dict[str, Mechanism] = {
    "The clock": Clock(),
    # No resistance is at most NaN, so no seat is ever taken.
    "Nobody is displaced": _claiming(lambda ladder: ladder.claims * np.nan),
    "Claims count heads, not prices": _claiming(lambda ladder: np.ones_like(ladder.claims)),
    "Claims are expected values": _claiming(lambda ladder: np.r_[ladder.lowest[1], 0.0]),
    "No floor is raised": _Altered(ladder=lambda ladder: ladder._replace(ceiling=-1)),
    "A channel's worth is ignored": _Altered(
        ladder=lambda ladder: ladder._replace(lowest=ladder.lowest + 1e6)
    ),
    "The prior is only a top value": _Altered(prior=lambda prior: replace(prior, bids=prior.bids[:0])),
    "4 steps": Clock(steps=4),
    "48 steps": Clock(steps=48),
    "The prior is 10 times too low": _misled(0.1),
    "The prior is twice too high": _misled(2),
    "The prior is 10 times too high": _misled(10),
    "DA²": DA2(),
}


def ablate() -> None:
    graphs = dict(_downtowns())
    markets = {name: _Market(_rounds(graph)) for name, graph in graphs.items()}
    markets["Skewed"] = _Market(_rounds(graphs["Synthetic"], _skewed, 1000))
    markets["Quiet"] = _Market(_rounds(graphs["Synthetic"], _quiet, 400))
    markets["Tiny"] = _Market(_rounds(scattered(4, degree=2)[1], top_ask=10))
    print(f"| % of the bound | {' | '.join(markets)} |\n|---|{'---:|' * len(markets)}")
    for name, mechanism in VARIANTS.items():
        print(f"| {name} | {' | '.join(f'{market.share(mechanism):.1f}' for market in markets.values())} |")
    behind = [
        np.mean([efficiency(r, clock.clear(r)) < efficiency(r, da2.clear(r)) - 1e-9 for r in market.rounds])
        for clock, da2 in [(Clock(), DA2())]
        for market in markets.values()
    ]
    print(f"| Rounds in which DA² does better | {' | '.join(f'{share:.1%}' for share in behind)} |")


if __name__ == "__main__":
    ablate()
