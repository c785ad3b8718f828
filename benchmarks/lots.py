"""The mechanisms on lots: share of the optimum and speed in rounds sampled from simulations, and an audit.

Dublin and Paris are used where their site lists are beside the checkout.
"""

import time
import timeit
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import market
from benchmarks.measuring import Row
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
MECHANISMS: dict[str, tuple[str, dict[str, Any]]] = {
    "DA²": ("da2", {}),
    "DA², priced by lot": ("da2", {"pricing": "by_lot"}),
    "The clock": ("clock", {}),
    "TDSA": ("tdsa", {}),
    "TRUST": ("trust", {}),
}
TARGETS = {"da2": (80, 65), "clock": (90, 80)}
CITIES = {
    "Dublin": ("ireland_two_operators.csv", (53.346, -6.2607)),
    "Paris": ("paris_antennes_relais.csv", (48.868, 2.3458)),
}
SETTINGS: dict[str, Any] = {"merge": "random", "partition": "balanced"}
_sampled: list[Round] = []


def _load(label: str, **settings: Any) -> Mechanism:
    return load_mechanism(*MECHANISMS[label], **SETTINGS | settings)


class Sampler:
    """A mechanism that keeps the rounds that it clears."""

    supports_lots = True
    caches = ("_sampled",)

    def __init__(self, label: str) -> None:
        self._mechanism = _load(label)

    def clear(self, round: Round) -> Outcome:
        _sampled.append(own_copy(round))
        return self._mechanism.clear(round)


def towns() -> Iterator[tuple[str, dict[str, Any]]]:
    yield "city", {}
    for name, (file, centre) in CITIES.items():
        if (path := SHARED / "data" / "sites" / file).is_file():
            yield name, {"sites": {"file": path, "centre": centre}}
    yield "city at headroom 1.3", {"capacity.plan": "headroom"}


def sample(label: str, town: dict[str, Any], seed: int) -> list[Round]:
    """Bids and asks depend on who holds what, so each mechanism is judged on the rounds of its own run."""
    _sampled.clear()
    sampler = {"auction.mechanism": f"{__name__}:Sampler", "auction.options": {"label": label}}
    market.simulate("city", set={"horizon": "7d", "seed": seed} | sampler | town)
    return _sampled[:: len(_sampled) // SAMPLED | 1]  # An odd step visits every time of day.


def _clear_all(mechanism: Mechanism, rounds: list[Round]) -> list[Outcome]:
    return [mechanism.clear(round) for round in rounds]


def _per_round(mechanism: Mechanism, rounds: list[Round]) -> float:
    """In processor time: a large round is too long to slip between a busy machine's other work."""
    work = partial(_clear_all, mechanism, rounds)
    return min(timeit.repeat(work, timer=time.process_time, repeat=4, number=1)) / len(rounds)


def _efficiency_row(label: str, place: str, town: dict[str, Any], interval: str) -> Row:
    mechanism, reached, best = _load(label), np.zeros(len(SEEDS)), np.zeros(len(SEEDS))
    for number, seed in enumerate(SEEDS):
        rounds = sample(label, town | {"auction.interval": interval}, seed)
        reached[number] = sum(efficiency(round, mechanism.clear(round)) for round in rounds)
        best[number] = sum(exact_optimum(round, time_limit=600).efficiency for round in rounds)
    share, each = 100 * reached.sum() / best.sum(), 100 * reached / best
    row = Row(f"{label}, {place}, every {interval}", share, f"% ({each.min():.0f} to {each.max():.0f})")
    if (targets := TARGETS.get(MECHANISMS[label][0])) is None:
        return row
    target = targets["capacity.plan" in town]
    return row._replace(target=f"at least {target}", met=share >= target)


def _speed_rows() -> list[Row]:
    """The same rounds for both mechanisms. DA²'s first call, which partitions, is not the best one."""
    seconds: dict[str, list[float]] = {"DA²": [], "The clock": []}
    for sites, horizon in (250, "7d"), (5000, "1d"), (50_000, "1d"):
        rounds = sample("The clock", {"sites.count": sites, "horizon": horizon}, 1)
        for label, times in seconds.items():
            times.append(_per_round(_load(label), rounds))
    rows = []
    for label, (city, small, large) in seconds.items():
        rows.append(Row(f"{label}, clearing a round of `city`", city * 1e6, "µs"))
        rows.append(Row(f"{label}, on 50,000 sites", large * 1e3, "ms"))
        rows.append(Row("That, against 5,000", large / small, "times", "at most 12", large <= 12 * small))
    return rows


def _audit_rows(label: str) -> list[Row]:
    """As `market audit`, on its rounds with lots alone."""
    variants = [_load(label, merge=merge) for merge in ("degree", "random")]
    lies, faults = {"buyers": 0, "sellers": 0}, 0
    cases = (case for family, case in random_cases(0, False, lots=True) if family in ("lots", "operators"))
    for number, case in enumerate(cases):
        trial = Trial(variants[number // 2 % 2], case)
        faults += trial.find_fault() is not None
        lies = {side: count + trial.lies[side] for side, count in lies.items()}
        if sum(lies.values()) >= LIES:
            break
    told = f"in {lies['buyers']:,} lies by buyers and {lies['sellers']:,} by lots"
    return [Row(f"{label}, faults found", faults, told, "none", not faults)]


def measure() -> list[Row]:
    rows = [
        _efficiency_row(label, place, town, interval)
        for interval in ("4h", "1h")
        for label, (name, _) in MECHANISMS.items()
        if interval == "4h" or name in TARGETS
        for place, town in towns()
    ]
    return rows + _speed_rows() + [row for label in MECHANISMS for row in _audit_rows(label)]
