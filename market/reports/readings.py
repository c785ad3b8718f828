"""The reports of a trace as it was read, and of a scenario that was checked."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from market.reports.charts.categories import stacks
from market.reports.charts.lines import Series, lines, time_axis
from market.reports.page import Figure, Report, Section, Table
from market.scenario.units import DAY
from market.wording import counted

MAX_POINTS = 800


def traffic_report(
    name: str, loads: pd.DataFrame, profile: Sequence[float], statistics: pd.DataFrame, notes: Sequence[str]
) -> Report:
    """`loads` has a row for each time and a column for each series."""
    start, mean = loads.index[0], loads.mean(axis=1)
    days = np.asarray((loads.index - start) / pd.Timedelta(days=1))
    each = next(span for span in (1e-9, 1 / 24, 1, 7, days[-1]) if len(np.unique(days // span)) <= MAX_POINTS)
    course = pd.DataFrame({"day": days, "load": mean.to_numpy()}).groupby((days + 1e-7) // each).mean()
    unit, length = time_axis(days[-1] * DAY)
    over_time = lines(
        f"{unit} from {start:%Y-%m-%d %H:%M}",
        "mean load",
        [Series("", course.day * DAY / length, course.load)],
        from_zero=True,
    )
    hours: dict[float, str] = {hour: str(hour) for hour in range(0, 25, 3)}
    day = lines(
        "hour of the day",
        "load over its mean",
        [Series("", np.arange(24) + 0.5, profile)],
        hours,
        from_zero=True,
    )
    blocks: list[Figure | Table] = [
        Figure(
            "Load over time",
            over_time,
            "The line is the mean of the series that have a reading, in the trace's own unit.",
        ),
        Figure("The daily profile", day, "The usual load at each hour. At 2 it is twice the day's mean."),
        Table("The trace beside the fitted model", statistics.reset_index()),
    ]
    answer = (
        f"{loads.shape[1]:,} series at {counted(len(loads), 'time')}, up to {loads.index[-1]:%Y-%m-%d %H:%M}."
    )
    return Report(f"Traffic in {name}", [answer], [Section("Traffic", blocks)], notes=notes)


def check_report(name: str, conflicts: int, providers: pd.DataFrame, notes: Sequence[str]) -> Report:
    answer = f"It has {counted(providers.sites.sum(), 'site')} with {counted(conflicts, 'conflict')}."
    chart = stacks("sites", list(providers.provider), {"": providers.sites})
    figure = Figure("Sites by provider", chart, "Each bar counts a provider's sites. A lessor has none.")
    section = Section("Providers", [Table("Providers", providers), figure])
    return Report(f"{name} is valid", [answer], [section], notes=notes)
