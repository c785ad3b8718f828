"""A strategy that finds its mark-ups by trial."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from market.auction.graph import Floats
from market.plugins import within
from market.scenario.units import HOUR
from market.simulation.strategic.situation import Situation

_MOST = np.array([0.9, 9.0])  # The share off its bids, and the mark-up on its asks.
_KEPT = 0.95  # Of its running sums, from one trial to the next.


@dataclass(frozen=True)
class Learner:
    """Climbs its own gain by simultaneous perturbation.

    It holds each trial for `hours`: first `step` to one side of both its mark-ups, then as far to the other.
    Then it moves about `rate` towards the side that gained more.
    """

    hours: float = 1.0
    step: float = 0.1
    rate: float = 0.03

    def __post_init__(self) -> None:
        within("hours", self.hours, 0, 1e6)
        within("step", self.step, 0, 1)
        within("rate", self.rate, 0, 1)

    def bid(self, situation: Situation) -> Floats:
        return situation.values * (1 - self._trying(situation)[0])

    def ask_lots(self, situation: Situation) -> Floats:
        """A share of its mean cost is added, since a lot that is sold already may cost nothing."""
        costs = situation.lots.costs
        return costs + self._trying(situation)[1] * costs.mean()

    def _trying(self, situation: Situation) -> Floats:
        memory, now = situation.memory, situation.time
        if not memory:
            memory.update(markups=np.zeros(2), trials=0, gains=0.0, stakes=0.0, noise=0.0, pairs=0.0)
            self._begin_trial(memory, situation)
        elif now > memory["seen"]:
            memory["stake"] += memory["at_stake"] * (now - memory["seen"]) / HOUR
            if now - memory["began"] >= self.hours * HOUR:
                self._end_trial(memory, situation)
                self._begin_trial(memory, situation)
        memory["seen"], memory["at_stake"] = now, float(situation.values.sum())
        return np.asarray(memory["trying"])

    def _begin_trial(self, memory: dict[str, Any], situation: Situation) -> None:
        if memory["trials"] % 2:
            memory["side"] = -memory["side"]
        else:
            draws = np.random.default_rng([situation.seed, memory["trials"]]).random(2)
            memory["side"] = np.where(draws < 0.5, 1.0, -1.0)
        memory["trying"] = np.clip(memory["markups"] + self.step * memory["side"], 0, _MOST)
        memory.update(began=situation.time, gain=situation.gain, stake=0.0)

    def _end_trial(self, memory: dict[str, Any], situation: Situation) -> None:
        gain, stake = situation.gain - memory["gain"], memory["stake"]
        hours = (situation.time - memory["began"]) / HOUR
        memory["gains"], memory["stakes"] = _KEPT * memory["gains"] + gain, _KEPT * memory["stakes"] + stake
        memory["trials"] += 1
        if memory["trials"] % 2:
            memory["first"] = (gain / hours, stake / hours)
            return
        # Demand moves a gain far more than a mark-up does, so what the values at stake explain is taken off.
        usual = memory["gains"] / memory["stakes"] if memory["stakes"] else 0.0
        lead = gain / hours - memory["first"][0] - usual * (stake / hours - memory["first"][1])
        memory["noise"], memory["pairs"] = _KEPT * memory["noise"] + lead**2, _KEPT * memory["pairs"] + 1
        if lead:
            move = self.rate * lead / math.sqrt(memory["noise"] / memory["pairs"])
            memory["markups"] = np.clip(memory["markups"] + move * memory["side"], 0, _MOST)
