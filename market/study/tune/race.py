"""The search for the best candidate: heats of growing size, from which the clearly beaten drop out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from market.auction.graph import Flags, Floats
from market.study.figures import Limit
from market.study.statistics.intervals import corrected, differences, estimate
from market.study.statistics.racing import beaten, heats, racing_level

BEST, TIED, WORSE, OVER_LIMIT, FAILED, NOT_SEARCHED = "best", "tied", "worse", "over limit", "failed", ""
Measure = Callable[[list[int], int], Callable[[str], Floats]]
"""Brings these candidates to so many replications. Its result gives a figure's candidates × replications."""


@dataclass(frozen=True)
class Race:
    figure: str
    highest: bool
    limits: Sequence[Limit]
    replications: int
    confidence: float

    def run(self, entered: Flags, measure: Measure) -> list[str]:
        """Where each candidate stands at the end."""
        standing = np.where(entered, TIED, NOT_SEARCHED).astype(object)
        counts, level, had = heats(self.replications), self.level(entered), np.zeros(len(entered), int)
        for count in counts:
            racing = np.flatnonzero(standing == TIED)
            if not len(racing):
                return list(standing)
            values, had[racing] = measure(racing.tolist(), count), count
            scores = values(self.figure)[racing, :count] * (1 if self.highest else -1)
            slack = np.array([self._slack(limit, values)[racing, :count] for limit in self.limits])
            slack = slack.reshape(len(self.limits), *scores.shape)
            # A mean that leaves out the runs that failed could be the best of all.
            sound = ~np.isnan(scores).any(axis=1) & ~np.isnan(slack).any(axis=(0, 2))
            room = estimate(slack, corrected(self.confidence, len(counts) * len(self.limits)))
            safe = sound & (room.low >= 0).all(axis=0)
            standing[racing[beaten(scores, safe, level)]] = WORSE
            standing[racing[(room.high < 0).any(axis=0)]] = OVER_LIMIT
            standing[racing[~sound]] = FAILED
        standing[racing[sound & (room.mean < 0).any(axis=0)]] = OVER_LIMIT
        left = standing[racing] == TIED
        # One that keeps the limits only by a hair is likely to break them on other seeds.
        if len(finalists := np.flatnonzero(left & safe if (left & safe).any() else left)):
            standing[racing[finalists[scores[finalists].mean(axis=1).argmax()]]] = BEST
            self._hold_against_best(standing, had, level, measure)
        return list(standing)

    def level(self, entered: Flags) -> float:
        return racing_level(self.confidence, int(entered.sum()), self.replications)

    def _hold_against_best(self, standing: Any, had: Any, level: float, measure: Measure) -> None:
        """Each standing rests on the interval of that candidate's difference from the best.

        One that dropped out to another rival runs on until that interval is clear too, or the seeds run out.
        """
        best = list(standing).index(BEST)
        for number in np.flatnonzero(np.isin(standing, [WORSE, TIED])).tolist():
            for count in (count for count in heats(self.replications) if count >= had[number]):
                values = measure([number], count)
                own, winner = values(self.figure)[[number, best], :count]
                gap = estimate(differences(own, winner) * (1 if self.highest else -1), level)
                slack = np.array([self._slack(limit, values)[number, :count].mean() for limit in self.limits])
                cases: list[Any] = [np.isnan([*own, *slack]).any(), gap.high < 0, (slack < 0).any()]
                standing[number] = str(np.select(cases, [FAILED, WORSE, OVER_LIMIT], TIED))
                if standing[number] in (FAILED, WORSE):
                    break

    @staticmethod
    def _slack(limit: Limit, values: Callable[[str], Floats]) -> Floats:
        return (limit.bound - values(limit.figure)) * (1 if limit.at_most else -1)
