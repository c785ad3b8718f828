"""The mechanisms on lots: efficiency and speed in rounds sampled from simulations, and an audit.

Dublin and Paris are used where their site lists are beside the checkout.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import market
from benchmarks.measuring import Row, best_time
from market.auction.mechanisms import load_mechanism
from market.auction.promises import own_copy
from market.auction.round import Mechanism, Outcome, Round
from market.auction.yardsticks.bound import efficiency
from market.auction.yardsticks.optimum import exact_optimum
from market.auditing.rounds import random_cases
from market.auditing.trial import Trial
from tests.conftest import SHARED

SEEDS, LIES = (1, 2, 3, 4, 5), 50_000
SAMPLED = 42
"""Rounds from each week: all of them in `city`, and where they come more often, some at every time of day."""
TARGETS = {"da2": (80, 65), "clock": (90, 80), "tdsa": None, "trust": None}
CITIES = {
    "Dublin": ("ireland_two_operators.csv", (53.346, -6.2607)),
    "Paris": ("paris_antennes_relais.csv", (48.868, 2.3458)),
}
SETTINGS: dict[str, Any] = {"merge": "random", "partition": "balanced"}
_sampled: list[Round] = []


class Sampler:
    """A mechanism that keeps the rounds that it clears."""

    supports_lots = True
    caches = ("_sampled",)

    def __init__(self, name: str) -> None:
        self._mechanism = load_mechanism(name, **SETTINGS)

    def clear(self, round: Round) -> Outcome:
        _sampled.append(own_copy(round))
        return self._mechanism.clear(round)


def towns() -> Iterator[tuple[str, dict[str, Any]]]:
    yield "city", {}
    for name, (file, centre) in CITIES.items():
        if (path := SHARED / "data" / "sites" / file).is_file():
            yield name, {"sites": {"file": path, "centre": centre}}
    yield "city at headroom 1.3", {"capacity.plan": "headroom"}


def sample(name: str, town: dict[str, Any], seed: int) -> list[Round]:
    """Bids and asks depend on who holds what, so each mechanism is judged on the rounds of its own run."""
    _sampled.clear()
    sampler = {"auction.mechanism": f"{__name__}:Sampler", "auction.options": {"name": name}}
    market.simulate("city", set={"horizon": "7d", "seed": seed} | sampler | town)
    return _sampled[:: len(_sampled) // SAMPLED | 1]


def _clear_all(mechanism: Mechanism, rounds: list[Round]) -> list[Outcome]:
    return [mechanism.clear(round) for round in rounds]


def _efficiency_rows(name: str, label: str, town: dict[str, Any]) -> list[Row]:
    mechanism, reached, best, seconds = load_mechanism(name, **SETTINGS), 0.0, 0.0, []
    for seed in SEEDS:
        rounds = sample(name, town, seed)
        reached += sum(efficiency(round, mechanism.clear(round)) for round in rounds)
        best += sum(exact_optimum(round, time_limit=600).efficiency for round in rounds)
        seconds.append(best_time(partial(_clear_all, mechanism, rounds)) / len(rounds))
    measure, share = f"{name}, share of the optimum, {label}", 100 * reached / best
    if (targets := TARGETS[name]) is None:
        return [Row(measure, share, "%")]
    target = targets["capacity.plan" in town]
    return [
        Row(measure, share, "%", f"at least {target}", share >= target),
        Row(f"{name}, clearing a round, {label}", 1e6 * sum(seconds) / len(seconds), "µs"),
    ]


def _audit_rows(name: str) -> list[Row]:
    """As `market audit`, on its rounds with lots alone."""
    variants = [load_mechanism(name, merge=merge) for merge in ("degree", "random")]
    lies, faults = {"buyers": 0, "sellers": 0}, 0
    cases = (case for family, case in random_cases(0, False, lots=True) if family in ("lots", "operators"))
    for number, case in enumerate(cases):
        trial = Trial(variants[number // 2 % 2], case)
        faults += trial.find_fault() is not None
        lies = {side: count + trial.lies[side] for side, count in lies.items()}
        if sum(lies.values()) >= LIES:
            break
    told = f"in {lies['buyers']:,} lies by buyers and {lies['sellers']:,} by lots"
    return [Row(f"{name}, faults found", faults, told, "none", not faults)]


def measure() -> list[Row]:
    rows = [row for name in TARGETS for label, town in towns() for row in _efficiency_rows(name, label, town)]
    return rows + [row for name in TARGETS for row in _audit_rows(name)]
