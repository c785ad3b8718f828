"""How a trace is read, and the demand model that fits it: the function behind `market traffic`."""

import json
import math
from dataclasses import dataclass, field
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from market.api.sites import skipped_table
from market.calibration.fit import Fit, fit_demand
from market.inputs.tables.frames import as_file
from market.inputs.traces.grid import clock_time
from market.network.traffic import read_trace
from market.scenario.mistakes import checked_settings
from market.scenario.trace import TraceSettings
from market.showing import Shown


@dataclass(frozen=True, eq=False)
class TrafficReading(Shown):
    """A trace on a regular grid of the sites' own clock, and what was fitted to it."""

    file: Path
    rows: int
    """Rows of data in the file, whether used or not."""
    loads: pd.DataFrame = field(repr=False)
    """A row for each time and a column for each series, in the trace's own unit, with NaN in gaps."""
    start: datetime
    end: datetime
    """The time of the last reading."""
    step: pd.Timedelta
    profile: list[float] = field(repr=False)
    """The mean load in each hour from 0 to 23, with a mean of 1. Flat if the trace does not show hours."""
    demand: dict[str, Any]
    """A scenario's [demand] table, with only the settings that this trace can tell."""
    statistics: pd.DataFrame = field(repr=False)
    """By name: each statistic of the `trace`, and of the `model` with those settings."""
    skipped: pd.DataFrame = field(repr=False)
    """`reason`, the number of `rows`, and the first few `lines`."""
    notes: list[str]
    """What was found, guessed and skipped, as sentences."""

    def toml(self) -> str:
        """The [demand] table, to paste into a scenario."""
        return "[demand]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in self.demand.items())

    def _report(self) -> Any:
        from market.reports.readings import traffic_report

        return traffic_report(self.file.name, self.loads, self.profile, self.statistics, self.notes)


def _statistics(fit: Fit) -> pd.DataFrame:
    names = [name for name, value in fit.measured.items() if math.isfinite(value)]
    table = pd.DataFrame({"trace": fit.measured, "model": fit.modelled}, dtype=float)
    return table.loc[names].rename_axis("statistic")


def traffic(
    file: str | PathLike[str] | pd.DataFrame,
    *,
    value: str | None = None,
    where: dict[str, str] | None = None,
    **settings: Any,
) -> TrafficReading:
    """Read a trace, from a file or a data frame, and fit the demand model to it.

    The keywords are the keys of a scenario's [trace] table.

    >>> market.traffic("kpi.csv", value="Download").demand
    """
    checked = checked_settings(TraceSettings, "trace", {"value": value, "where": where} | settings)
    path = as_file(file)
    trace = read_trace(path, checked)
    fit = fit_demand(trace, checked.scale)
    times = pd.to_datetime(trace.times, unit="s").rename("time")
    return TrafficReading(
        file=path,
        rows=trace.account.rows,
        loads=pd.DataFrame(trace.values, index=times, columns=trace.names, copy=False),
        start=clock_time(trace.start),
        end=clock_time(trace.times[-1]),
        step=pd.Timedelta(seconds=trace.step),
        profile=[1.0] * 24 if fit.profile is None else fit.profile.tolist(),
        demand=fit.settings,
        statistics=_statistics(fit),
        skipped=skipped_table(trace.account),
        notes=[*trace.account.sentences(), *fit.notes],
    )
