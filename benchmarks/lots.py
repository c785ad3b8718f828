"""The mechanisms on lots: speed in rounds sampled from simulations, and an audit."""

import time
import timeit
from functools import partial
from typing import Any

import market
from benchmarks.measuring import Row
from market.auction.mechanisms import load_mechanism
from market.auction.promises import own_copy
from market.auction.round import Mechanism, Outcome, Round
from market.auditing.rounds import random_cases
from market.auditing.trial import Trial

LIES = 50_000
MECHANISMS = {"DA²": "da2", "The clock": "clock", "TDSA": "tdsa", "TRUST": "trust"}
SETTINGS: dict[str, Any] = {"merge": "random", "partition": "balanced", "pricing": "by_lot"}
_sampled: list[Round] = []


def _load(label: str, **settings: Any) -> Mechanism:
    return load_mechanism(MECHANISMS[label], **SETTINGS | settings)


class Sampler:
    """A mechanism that keeps the rounds that it clears."""

    supports_lots = True
    caches = ("_sampled",)

    def __init__(self, label: str) -> None:
        self._mechanism = _load(label)

    def clear(self, round: Round) -> Outcome:
        _sampled.append(own_copy(round))
        return self._mechanism.clear(round)


def sample(sites: int) -> list[Round]:
    """A day's short rounds of `metro`, with no term."""
    _sampled.clear()
    sampler = {"auction.mechanism": f"{__name__}:Sampler", "auction.options": {"label": "The clock"}}
    market.simulate("metro", set={"horizon": "1d", "auction.term": "round", "sites.count": sites} | sampler)
    return _sampled.copy()


def _clear_all(mechanism: Mechanism, rounds: list[Round]) -> list[Outcome]:
    return [mechanism.clear(round) for round in rounds]


def _per_round(mechanism: Mechanism, rounds: list[Round]) -> float:
    """In processor time: a large round is too long to slip between a busy machine's other work."""
    work = partial(_clear_all, mechanism, rounds)
    return min(timeit.repeat(work, timer=time.process_time, repeat=4, number=1)) / len(rounds)


def _speed_rows() -> list[Row]:
    """The same rounds for both mechanisms. DA²'s first call, which partitions, is not the best one."""
    seconds: dict[str, list[float]] = {"DA²": [], "The clock": []}
    for sites in 250, 5000, 50_000:
        rounds = sample(sites)
        for label, times in seconds.items():
            times.append(_per_round(_load(label), rounds))
    rows = []
    for label, (town, small, large) in seconds.items():
        rows.append(Row(f"{label}, clearing a round of `metro`", town * 1e6, "µs"))
        rows.append(Row(f"{label}, on 50,000 sites", large * 1e3, "ms"))
        rows.append(Row("That, against 5,000", large / small, "times", "at most 15", large <= 15 * small))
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
    return _speed_rows() + [row for label in MECHANISMS for row in _audit_rows(label)]
