"""What the market of `metro` gains over 56 days: against the optimum, with a wrong prior, and rule by rule.

Dublin and Paris are used where their site lists are beside the checkout.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from benchmarks.measuring import Row
from market.auction.mechanisms import load_mechanism
from market.auction.round import Prior, Round
from market.network.build import build_network
from market.results.run import run_in_memory
from market.scenario.loading import load_scenario
from tests.conftest import SHARED

SEEDS = range(1, 11)
CITIES = {
    "Dublin": ("ireland_two_operators.csv", (53.346, -6.2607)),
    "Paris": ("paris_antennes_relais.csv", (48.868, 2.3458)),
}
WEEKLY, HOURLY = {"auction.interval": "7d"}, {"auction.interval": "1h"}
FREE_ROUNDS = {"auction.fixed_cost": 0, "auction.participant_cost": 0}


class Misled:
    """A mechanism whose prior has every bid and every ask too high, or too low, by a factor."""

    supports_lots = True
    caches = ("_believed",)

    def __init__(self, name: str, factor: float) -> None:
        self._mechanism = load_mechanism(name, merge="random", partition="balanced", pricing="by_lot")
        self._believed = cache(lambda prior: self._scaled(prior, factor))
        if hasattr(self._mechanism, "subgraphs"):
            self.subgraphs = self._mechanism.subgraphs

    @staticmethod
    def _scaled(prior: Prior, factor: float) -> Prior:
        parts = ("top_value", "expected", "bids", "asks")
        return replace(prior, **{part: getattr(prior, part) * factor for part in parts})

    def clear(self, round: Round) -> Any:
        round.prior = self._believed(round.prior)
        return self._mechanism.clear(round)


def towns() -> Iterator[tuple[str, dict[str, Any]]]:
    yield "metro", {}
    for name, (file, centre) in CITIES.items():
        if (path := SHARED / "data" / "sites" / file).is_file():
            yield name, {"sites.file": path, "sites.centre": centre}


def _town_rows(name: str, town: dict[str, Any]) -> Iterator[Row]:
    network = build_network(load_scenario("metro", town).sites)

    def welfare(*changes: dict[str, Any]) -> np.ndarray:
        merged = town | {key: value for each in changes for key, value in each.items()}
        runs = (run_in_memory(load_scenario("metro", merged, seed), network) for seed in SEEDS)
        return np.array([run.summary["welfare"] / 56 for run in runs])

    def share(title: str, part: np.ndarray, whole: np.ndarray, least: float | None = None) -> Row:
        value, each = 100 * part.sum() / whole.sum(), 100 * part / whole
        unit = f"% ({each.min():.0f} to {each.max():.0f}), or {part.mean():,.0f} a day"
        return Row(f"{name}: {title}", value, unit, *((f"at least {least}", value >= least) if least else ()))

    best, weekly = welfare(WEEKLY, {"auction.mechanism": "optimum"}), welfare(WEEKLY)
    yield Row(f"{name}: the optimum, with weekly rounds", best.mean(), "a day")
    for mechanism in "da2", "clock":
        own = WEEKLY | {"auction.mechanism": mechanism}
        yield share(f"{mechanism} against that", weekly if mechanism == "da2" else welfare(own), best, 80)
        yield share("with each site's worth up to 30% off", welfare(own, {"auction.prior_error": 0.3}), best)
        for factor in 0.7, 1.3:
            options = {"name": mechanism, "factor": factor}
            misled = {"auction.mechanism": f"{__name__}:Misled", "auction.options": options}
            yield share(f"with the whole prior × {factor}", welfare(WEEKLY, misled), best)
    yield share("da2 at one price", welfare(WEEKLY, {"auction.options.pricing": "uniform"}), best)
    one_side, hourly = welfare(WEEKLY, {"bidding.sides": "one"}), welfare(HOURLY)
    yield share("da2 with one side", one_side, best)
    yield share("both sides against one", weekly, one_side, 110 if town else None)
    yield Row(
        f"{name}: the worst seed, with hourly rounds", hourly.min(), "a day", "over 0", hourly.min() > 0
    )
    yield share("hourly rounds in a term, against the term alone", hourly, weekly, 95)
    yield share("the same if rounds cost nothing", welfare(HOURLY, FREE_ROUNDS), welfare(WEEKLY, FREE_ROUNDS))
    without = welfare(HOURLY, {"auction.term": "round"})
    yield share("hourly rounds with a term, against without", hourly, without, 115 if town else None)


def measure() -> list[Row]:
    return [row for name, town in towns() for row in _town_rows(name, town)]
