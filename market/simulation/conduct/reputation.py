"""Rules that turn verdicts and clean lease time into scores in (0, 1]."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from market.auction.graph import Floats
from market.errors import MarketError
from market.kernels import kernel
from market.plugins import Kind

BUILT_IN = {"beta": f"{__name__}:Beta", "penalty": f"{__name__}:Penalty"}
RULES = Kind("reputation rule", "market.reputation_rules", BUILT_IN, ("start", "update"))
FLOOR = 1e-6  # Prices are divided by the score.


class ReputationRule(Protocol):
    """It never sees a bid. All that it remembers is in the evidence, which checkpoints keep."""

    def start(self, participants: int) -> Floats:
        """The evidence of participants with no record, in any shape."""

    def update(self, evidence: Floats, hours: float, clean_hours: Floats, verdicts: Floats) -> Floats:
        """Change the evidence in place for `hours` gone by, and return everyone's score."""


@dataclass(frozen=True)
class Fenced:
    """A rule that is only ever handed copies. What it does to the evidence is copied back."""

    rule: ReputationRule
    name: str

    def start(self, participants: int) -> Floats:
        return self.rule.start(participants)

    def update(self, evidence: Floats, hours: float, clean_hours: Floats, verdicts: Floats) -> Floats:
        own = evidence.copy()
        scores = self.rule.update(own, hours, clean_hours.copy(), verdicts.copy())
        if own.shape != evidence.shape:
            raise MarketError(f"reputation rule {self.name} must leave the evidence in the shape it has")
        evidence[...] = own
        return scores


@dataclass(frozen=True)
class Beta:
    """The mean of a Beta distribution: good evidence over all evidence, with one good unit given free."""

    half_life_hours: float
    penalty: float
    clean_hours: float

    def start(self, participants: int) -> Floats:
        return np.zeros((2, participants))

    def update(self, evidence: Floats, hours: float, clean_hours: Floats, verdicts: Floats) -> Floats:
        kept, weight = 0.5 ** (hours / self.half_life_hours), self.penalty / (1 - self.penalty)
        return _weigh_evidence(evidence, kept, clean_hours, self.clean_hours, verdicts, weight)


@kernel
def _weigh_evidence(
    evidence: Floats, kept: float, clean_hours: Floats, unit: float, verdicts: Floats, weight: float
) -> Floats:
    good, bad, scores = evidence[0], evidence[1], np.empty(len(verdicts))
    for i in range(len(scores)):
        good[i] = kept * good[i] + clean_hours[i] / unit
        bad[i] = kept * bad[i] + verdicts[i] * weight
        scores[i] = (1 + good[i]) / (1 + good[i] + bad[i])
    return scores


@dataclass(frozen=True)
class Penalty:
    """A verdict cuts the score by a share. The distance to 1 then halves with time and with clean leases."""

    half_life_hours: float
    penalty: float
    clean_hours: float

    def start(self, participants: int) -> Floats:
        return np.ones(participants)

    def update(self, evidence: Floats, hours: float, clean_hours: Floats, verdicts: Floats) -> Floats:
        left = np.exp(-math.log(2) * (hours / self.half_life_hours + clean_hours / self.clean_hours))
        evidence[:] = np.maximum((1 - (1 - evidence) * left) * (1 - self.penalty) ** verdicts, FLOOR)
        return evidence
