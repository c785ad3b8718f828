"""The [demand] settings that would generate load like a trace's."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.linalg import solve_circulant

from market.auction.graph import Floats
from market.calibration.search import TWIN_READINGS, TWIN_STEPS, fit_disturbance
from market.calibration.statistics import Departures, Rhythm, find_rhythm, spread
from market.calibration.twin import Disturbance, Twin
from market.inputs.traces.grid import Trace
from market.scenario.units import DAY, HOUR, MINUTE, format_duration

_MOST_READINGS = 5_000_000


@dataclass
class Fit:
    profile: Floats | None = None
    """As measured, which the setting of that name is not quite."""
    settings: dict[str, Any] = field(default_factory=dict)
    """Only those that the trace can tell."""
    measured: dict[str, float] = field(default_factory=dict)
    modelled: dict[str, float] = field(default_factory=dict)
    """The same statistics of load generated with the settings."""
    notes: list[str] = field(default_factory=list)


def _knots(profile: Floats, step: int) -> Floats:
    """The model joins its 24 numbers by straight lines, so an hour's mean has an eighth of each neighbour."""
    if step <= HOUR:
        profile = np.maximum(solve_circulant([6 / 8, 1 / 8, *[0] * 21, 1 / 8], profile), 0)
    return profile / profile.mean()


def _rhythm_settings(rhythm: Rhythm, step: int, fit: Fit) -> None:
    if rhythm.profile is None:
        fit.notes.append(
            "The trace does not show the hours of the day, so it gives no profile, noise or bursts."
        )
    else:
        fit.settings["profile"] = _knots(rhythm.profile, step).round(2).tolist()
    if rhythm.weekly is None:
        fit.notes.append("The trace does not show all seven days, so it gives no weekly rhythm.")
    else:
        fit.settings["weekly"] = rhythm.weekly.round(2).tolist()
    if rhythm.growth is not None:
        fit.settings["growth"] = round(rhythm.growth, 2)
    if rhythm.growth:
        fit.notes.append(
            f"Growth carries the trace's trend on, at {rhythm.growth:+.0%} a year. Part of it may be the "
            "season; leave it out for a steady load."
        )


def _disturbance_settings(found: Disturbance, correlation: float) -> dict[str, Any]:
    def minutes(seconds: float) -> str:
        return format_duration(MINUTE * round(seconds / MINUTE))

    settings: dict[str, Any] = {"noise": round(found.noise, 2), "noise_time": minutes(found.noise_time)}
    if not np.isnan(correlation):
        settings["correlation"] = round(correlation, 2)
    settings["burst_rate"] = round(found.burst_rate, 2)
    if found.burst_rate:
        settings |= {
            "burst_length": minutes(found.burst_length),
            "burst_factor": round(found.burst_factor, 2),
        }
    return settings


def _fit_noise(loads: Floats, trace: Trace, slow: Floats, fit: Fit) -> Floats:
    """Returns the fitted twin's load, as multiples of the usual."""
    times, step, short = trace.times, trace.step, trace.times[:TWIN_STEPS]
    fit.measured |= Departures(loads, times, step).summary()
    steady = Departures(loads / slow, times, step)
    if not steady.sigma() > 0.005:
        fit.settings |= {"noise": 0.0, "burst_rate": 0.0}
        return np.ones((1, 2))
    # A twin 16 times the size of the trace adds little to the trace's own error.
    series = min(16 * loads.shape[1], 1 + TWIN_READINGS // len(short))
    twin = Twin(~(loads[:TWIN_STEPS] > 0), step, series, seed=0)
    found = fit_disturbance(loads / slow, times, step, twin)
    generated = twin.loads(found)
    # Only the noise is shared between sites, and bursts dilute it. The twin's own series share nothing.
    calm = twin.loads(found._replace(burst_rate=0))
    dilution = (Departures(calm, short, step).sigma() / Departures(generated, short, step).sigma()) ** 2
    correlation = float(np.clip(steady.correlation() / dilution, 0, 1))
    fit.settings |= _disturbance_settings(found, correlation)
    fit.modelled = Departures(generated * slow[:TWIN_STEPS], short, step).summary()
    fit.modelled["correlation"] += (1 - fit.modelled["correlation"]) * correlation * dilution
    if abs(np.log(fit.modelled["peak"] / fit.measured["peak"])) > np.log(1.3):
        fit.notes.append(
            "The model cannot match this trace's peaks, which decide congestion. Consider a replay."
        )
    return generated


def fit_demand(trace: Trace, scale: float | None = None) -> Fit:
    """`scale` is GB/h for each unit of the trace, without which its level means nothing."""
    carrying = np.nanmax(trace.values, axis=0) > 0
    usable = carrying & trace.well_covered
    columns = np.flatnonzero(usable if usable.any() else carrying)
    loads = trace.values[:, columns[:: 1 + len(columns) * len(trace.values) // _MOST_READINGS]]
    rhythm = find_rhythm(loads, trace.times, trace.step)
    fit, slow = Fit(rhythm.profile, measured={"spread": spread(loads)}), rhythm.slow_part(trace.times)
    if loads.shape[1] < len(trace.keys):
        why = "have many gaps or no traffic" if loads.shape[1] == len(columns) else "were not needed"
        fit.notes.append(f"Fitted to {loads.shape[1]:,} of {len(trace.keys):,} series; the others {why}.")
    _rhythm_settings(rhythm, trace.step, fit)
    disturbed = np.ones((1, 2))
    if rhythm.profile is not None and np.median(np.sum(loads > 0, axis=0)) * trace.step >= 2.5 * DAY:
        disturbed = _fit_noise(loads, trace, slow, fit)
        if (zeros := np.sum(loads == 0) / np.sum(~np.isnan(loads))) > 0.01:
            fit.notes.append(
                f"{zeros:.0%} of the readings are 0. The model has none, so its noise leaves them out."
            )
    elif rhythm.profile is not None:
        fit.notes.append("Noise and bursts need about three days of readings, and were not fitted.")
    level = {}
    if scale:
        level["mean_load"] = float(
            f"{scale * np.nanmean(loads / slow, axis=0).mean() / np.nanmean(disturbed):.3g}"
        )
    if loads.shape[1] > 1:
        # Chance alone spreads the means of a short trace.
        sites = np.sqrt(max(0, spread(loads) ** 2 - spread(disturbed) ** 2))
        level["spread"] = round(min(3.0, float(sites)), 2)
        fit.modelled["spread"] = float(np.hypot(level["spread"], spread(disturbed)))
    fit.settings = level | fit.settings
    return fit
