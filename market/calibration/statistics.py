"""What can be measured in a trace: its rhythm, and how its load strays from that rhythm."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import linregress

from market.auction.graph import Floats
from market.inputs.traces.grid import Seconds, weekday
from market.scenario.units import DAY, HOUR, WEEK, YEAR

LONGEST_DAILY_STEP = 3 * HOUR
"""A longer step shows nothing of the day's rhythm, its noise or its bursts."""


def _mean(values: Floats, axis: int | None = None) -> Floats:
    """Of the values that are there; NaN, without a warning, where none is."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=axis) / np.sum(~np.isnan(values), axis=axis)


def _levels(loads: Floats, groups: Seconds, count: int) -> Floats:
    """Each group of steps' load with a mean of 1. Every series counts alike, whatever its size."""
    means = pd.DataFrame(loads / _mean(loads, 0)).groupby(groups).mean().mean(axis=1).dropna()
    levels = np.interp(np.arange(count), means.index, means, period=count)
    return levels / levels.mean()


@dataclass(frozen=True)
class Rhythm:
    profile: Floats | None
    """The mean load in each hour of the day."""
    weekly: Floats | None
    growth: float | None
    """Per year. 0 where no trend stands out from the noise, None where the trace is too short to tell."""

    def slow_part(self, times: Seconds) -> Floats:
        """The week and the trend as a factor for each step, as a column."""
        week = 1 if self.weekly is None else self.weekly[weekday(times)]
        factor = week * (1 + (self.growth or 0)) ** ((times - times[0]) / YEAR)
        return np.maximum(factor, 1e-9)[:, None]


def _growth(loads: Floats, times: Seconds, step: int) -> float | None:
    weeks = (times - times[0]) // WEEK
    whole = weeks < len(times) * step // WEEK
    levels = pd.Series(_mean(loads / _mean(loads, 0), 1)[whole]).groupby(weeks[whole]).mean()
    levels = levels[levels > 0]
    if len(levels) < 8:
        return None
    line = linregress(levels.index * WEEK / YEAR, np.log(levels))
    return float(np.clip(np.expm1(line.slope), -0.99, 100)) if line.pvalue < 0.01 else 0.0


def find_rhythm(loads: Floats, times: Seconds, step: int) -> Rhythm:
    read = times[~np.isnan(loads).all(axis=1)]
    growth = _growth(loads, times, step)
    loads = loads / Rhythm(None, None, growth).slow_part(times)
    hours = (times + step // 2) % DAY // HOUR
    profile = weekly = None
    if step <= LONGEST_DAILY_STEP and len(np.unique(read % DAY // LONGEST_DAILY_STEP)) == 8:
        profile = _levels(loads, hours, 24)
        # So that a day which is only partly there is not mistaken for a busy or a quiet one.
        usual = np.where(np.isnan(loads), np.nan, profile[hours, None])
    else:
        usual = np.where(np.isnan(loads), np.nan, 1.0)
    if step <= DAY and len(times) * step >= WEEK and len(np.unique(weekday(read))) == 7:
        weekly = _levels(loads, weekday(times), 7) / np.maximum(_levels(usual, weekday(times), 7), 1e-9)
        weekly /= weekly.mean()
    return Rhythm(profile, weekly, growth)


def spread(loads: Floats) -> float:
    """σ of the log of the series' means."""
    return float(np.log(_mean(loads, 0)).std(ddof=1)) if loads.shape[1] > 1 else np.nan


class Departures:
    """The log of each reading, less its series' usual one at that time of day. Zeros are left out."""

    def __init__(self, loads: Floats, times: Seconds, step: int) -> None:
        self._step = step
        slots = times % DAY // step
        logs = pd.DataFrame(np.log(np.where(loads > 0, loads, np.nan)))
        by_slot = logs.groupby(slots)
        self.from_mean: Floats = logs.to_numpy() - by_slot.mean().loc[slots].to_numpy()
        self.from_median: Floats = logs.to_numpy() - by_slot.median().loc[slots].to_numpy()

    def sigma(self) -> float:
        return float(np.sqrt(_mean(self.from_mean**2)))

    def autocorrelation(self, seconds: int) -> float:
        """That of the median series, at the nearest whole number of steps."""
        lag = max(1, round(seconds / self._step))
        early, late = self.from_mean[:-lag], self.from_mean[lag:]
        products = early * late
        both = ~np.isnan(products)
        scale = np.sqrt(np.sum(early**2, axis=0, where=both) * np.sum(late**2, axis=0, where=both))
        varying = scale > 1e-12
        return (
            float(np.median(np.nansum(products, axis=0)[varying] / scale[varying]))
            if varying.any()
            else np.nan
        )

    def correlation(self) -> float:
        """The mean over all pairs of series, from sums, since there may be millions of pairs."""
        sigmas = np.sqrt(_mean(self.from_mean**2, 0))
        scores = self.from_mean[:, sigmas > 1e-6] / sigmas[sigmas > 1e-6]
        counts = np.sum(~np.isnan(scores), axis=1)
        pairs = np.sum(counts * (counts - 1))
        return (
            float((np.sum(np.nansum(scores, axis=1) ** 2) - np.nansum(scores**2)) / pairs)
            if pairs
            else np.nan
        )

    def spells(self) -> tuple[float, float]:
        """Runs above twice the median: how many a series has in a day, and their share of the time."""
        high = self.from_median > np.log(2)
        readings = max(1, np.sum(~np.isnan(self.from_median)))
        count = high[0].sum() + (high[1:] & ~high[:-1]).sum()
        return float(count / readings * DAY / self._step), float(high.sum() / readings)

    def summary(self) -> dict[str, float]:
        rate, share = self.spells()
        return {
            "residual_sigma": self.sigma(),
            "autocorrelation": self.autocorrelation(HOUR) if self._step <= HOUR else np.nan,
            "correlation": self.correlation(),
            "spells_per_day": rate,
            "spell_hours": 24 * share / rate if rate else np.nan,
            "peak": float(np.exp(np.nanquantile(self.from_median, 0.998))),
        }
