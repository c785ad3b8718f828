"""The demand model's noise and bursts, drawn with a trace's own step, length and gaps.

A trace's statistics are not the model's settings. They mix noise with bursts, are smoothed by the step, and
shrink when the usual load comes from a few days. A twin suffers all that too, so the settings to find are
those whose twin measures like the trace.
"""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from market.auction.graph import Flags, Floats
from market.scenario.units import DAY, MINUTE

MOST_BURSTS = 12.0
"""Per site per day."""
_FINEST_STEP, _MOST_PARTS = 5 * MINUTE, 6


class Disturbance(NamedTuple):
    """As in the [demand] table, with times in seconds."""

    noise: float
    noise_time: float
    burst_rate: float = 0.0
    burst_length: float = 3600.0
    burst_factor: float = 1.0


class Twin:
    """Its random numbers are drawn once, so that its load moves smoothly with the settings."""

    def __init__(self, gaps: Flags, step: int, series: int, seed: int) -> None:
        random = np.random.default_rng(seed)
        self._gaps = gaps[:, random.permutation(np.resize(random.permutation(gaps.shape[1]), series))]
        self._parts = int(np.clip(round(step / _FINEST_STEP), 1, _MOST_PARTS))
        self._tick, self._ticks = step / self._parts, len(gaps) * self._parts
        self._shocks = random.standard_normal((series, self._ticks), dtype=np.float32)
        # Bursts may have begun up to two days before. Each happens once the rate passes its threshold.
        count = round(MOST_BURSTS * series * (len(gaps) * step / DAY + 2))
        self._thresholds = np.linspace(0, MOST_BURSTS, count)
        self._sites = random.integers(series, size=count)
        self._begins = random.uniform(-2 * DAY, len(gaps) * step, count)
        self._lengths = random.exponential(size=count)

    def _noise(self, settings: Disturbance) -> Floats:
        kept = np.exp(-self._tick / settings.noise_time)
        fresh = np.sqrt(1 - kept**2)
        # The first value takes its whole shock, which starts the noise in its steady state.
        path = lfilter([fresh], [1, -kept], self._shocks, zi=(1 - fresh) * self._shocks[:, :1])[0]
        return np.exp(settings.noise * path - settings.noise**2 / 2)

    def _bursting(self, settings: Disturbance) -> Flags:
        some = slice(np.searchsorted(self._thresholds, settings.burst_rate))
        begins = self._begins[some]
        open_bursts = np.zeros((self._gaps.shape[1], self._ticks + 1), dtype=np.int16)
        for times, change in ((begins, 1), (begins + settings.burst_length * self._lengths[some], -1)):
            ticks = np.clip(np.ceil(times / self._tick), 0, self._ticks).astype(np.int64)
            np.add.at(open_bursts, (self._sites[some], ticks), change)
        return open_bursts.cumsum(axis=1, dtype=np.int16)[:, :-1] > 0

    def loads(self, settings: Disturbance) -> Floats:
        """Steps × series, as multiples of the usual load; each is the mean over its step."""
        loads = self._noise(settings)
        loads[self._bursting(settings)] *= settings.burst_factor
        means = sum(loads[:, part :: self._parts] for part in range(self._parts)) / self._parts
        return np.where(self._gaps, np.nan, np.transpose(means))
