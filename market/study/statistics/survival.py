"""Kaplan and Meier's estimate of how long something takes, when some cases were cut short."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from market.auction.graph import Floats


@dataclass(frozen=True)
class Survival:
    times: Floats
    """Each distinct duration, in order."""
    remaining: Floats
    """The share for which the event has not come by then."""

    def at(self, times: ArrayLike) -> Floats:
        """Past the longest duration, the curve stays where it ended."""
        return np.append(1.0, self.remaining)[np.searchsorted(self.times, times, side="right")]

    @property
    def median(self) -> float:
        """NaN if the curve never falls to a half."""
        reached = self.times[self.remaining <= 0.5 + 1e-12]
        return float(reached[0]) if len(reached) else math.nan


def kaplan_meier(durations: ArrayLike, happened: ArrayLike, *, censored_first: bool = False) -> Survival:
    """A case that is censored at time t is at risk at t, unless `censored_first` says that it left before."""
    times, place, cases = np.unique(np.asarray(durations, float), return_inverse=True, return_counts=True)
    events = np.bincount(place, np.asarray(happened, float), minlength=len(times))
    at_risk = cases[::-1].cumsum()[::-1] - (cases - events) * censored_first
    return Survival(times, np.cumprod(1 - events / np.maximum(at_risk, 1)))
