"""The search for the noise and bursts whose twin measures like a trace."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import least_squares

from market.auction.graph import Floats
from market.calibration.statistics import Departures
from market.calibration.twin import MOST_BURSTS, Disturbance, Twin
from market.inputs.traces.grid import Seconds
from market.scenario.units import DAY, HOUR, MINUTE

TWIN_READINGS, TWIN_STEPS = 150_000, 50_000
_LOWEST = np.log(Disturbance(0.001, MINUTE, 0.01, 2 * MINUTE, 1.2))
_HIGHEST = np.log(Disturbance(3.0, 30 * DAY, MOST_BURSTS, DAY, 100.0))


def _moments(loads: Floats, times: Seconds, step: int) -> Floats:
    """What the twin must match, each over the error that is tolerable in it.

    The statistics that are shown to the user count most. The rest tell noise from bursts.
    """
    departures = Departures(loads, times, step)
    sigma, (rate, share) = departures.sigma() + 1e-3, departures.spells()
    values = departures.from_median[~np.isnan(departures.from_median)]
    changes = np.abs(np.diff(departures.from_mean, axis=0))
    changes = np.append(changes[~np.isnan(changes)], 0)
    tails = np.quantile(values, [0.02, 0.1, 0.9, 0.97, 0.99, 0.998])
    moments = [
        np.log(sigma) / 0.005,
        departures.autocorrelation(HOUR) / 0.01,
        np.log(rate + 0.03) / 0.02,
        np.log(share + 0.002) / 0.02,
        departures.autocorrelation(step) / 0.03,
        departures.autocorrelation(3 * max(step, HOUR)) / 0.03,
        *np.log(np.abs(tails) + sigma / 10) / [0.05, 0.05, 0.05, 0.05, 0.03, 0.015],
        *np.log(np.quantile(changes, [0.5, 0.99]) + sigma / 20) / 0.05,
    ]
    if step < HOUR:
        # At a fine step the edges of bursts are too rare for any of those, but they alone tell the rate.
        moments.append(np.log(np.mean(changes**4) + sigma**4 / 1000) / 0.03)
    return np.nan_to_num(moments)


def _search(errors: Callable[[Disturbance], Floats], start: Floats) -> tuple[Disturbance, float]:
    """Least squares over the logs of the first few settings. Returns the sum of squares too."""
    lowest, highest = _LOWEST[: len(start)], _HIGHEST[: len(start)]
    origin = np.clip(np.log(start), lowest + 0.01, highest - 0.01)
    # The solver's first step is as long as its starting point, so each setting is counted from 1.
    found = least_squares(
        lambda moved: errors(Disturbance(*np.exp(origin + moved - 1))),
        np.ones(len(start)),
        lambda moved: _slopes(errors, origin + moved - 1),
        bounds=(lowest - origin + 1, highest - origin + 1),
        ftol=0.01,
        xtol=0.003,
        max_nfev=15,
    )
    return Disturbance(*np.exp(origin + found.x - 1).tolist()), 2 * found.cost


def _slopes(errors: Callable[[Disturbance], Floats], logs: Floats) -> Floats:
    """Over long steps, since bursts come whole and a short one may change nothing."""
    here = errors(Disturbance(*np.exp(logs)))
    steps = np.diag([0.03, 0.1, -0.15, 0.15, 0.05][: len(logs)])
    return np.column_stack(
        [(errors(Disturbance(*np.exp(logs + step))) - here) / step.sum() for step in steps]
    )


def fit_disturbance(loads: Floats, times: Seconds, step: int, twin: Twin) -> Disturbance:
    target, short = _moments(loads, times, step), times[:TWIN_STEPS]

    @cache
    def errors(settings: Disturbance) -> Floats:
        return _moments(twin.loads(settings), short, step) - target

    sigma = Departures(loads, times, step).sigma()
    calm, calm_cost = _search(errors, np.array([sigma, HOUR]))
    # Bursts are kept only if they explain more than chance does in a trace of this size.
    gaps, series = np.isnan(loads[:TWIN_STEPS]), min(loads.shape[1], 1 + TWIN_READINGS // len(short))
    draws = [_moments(Twin(gaps, step, series, seed).loads(calm), short, step) for seed in (1, 2, 3, 4)]
    chance = 6 * np.var(draws, axis=0, ddof=1).sum() + 1
    if calm_cost < chance:
        return calm
    starts = [
        Disturbance(max(0.002, share * sigma), calm.noise_time, rate, length, 1.25 + np.expm1(height * sigma))
        for share, rate, height in ((0.9, 0.15, 3), (0.7, 0.5, 3), (0.4, 1, 3), (0.7, 2, 1.5))
        for length in (HOUR / 2, 2 * HOUR)
    ]
    starts.sort(key=lambda start: np.sum(errors(start) ** 2))
    # At a fine step bursts stand out whole, so the errors move in jumps, on which one search can stall.
    searches = [_search(errors, np.array(start)) for start in starts[: 3 if step < HOUR else 1]]
    bursty, cost = min(searches, key=lambda search: search[1])
    return bursty if calm_cost - cost > chance / 2 else calm
