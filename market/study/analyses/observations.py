"""What an analysis takes from one run, in a form that can be averaged over replications."""

from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
import pandas as pd

from market.auction.graph import Floats
from market.study.figures import is_share
from market.study.statistics.intervals import estimate
from market.study.statistics.survival import Survival

Observation = tuple[str, str, str, float | None]
"""The table, the group within it, the measure and its value."""
COLUMNS = ["table", "group", "measure", "value"]

# The hours at which curves are read. All runs share them, so that their curves can be averaged.
_MINUTES = (0, 1, 2, 5, 10, 15, 20, 30, 45, 60, 75, 90, 105, 120, 150, 180, 210)
_HOURS = (*range(4, 13), 14, 16, 18, 21, 24, 30, 36, 42)
_DAYS = (2, 2.5, 3, 4, 5, 6, 7, 10, 14, 21, 30, 45, 60, 90, 120, 180, 270, 365, 730, 1825, 3650)
GRID: Floats = np.array([*(m / 60 for m in _MINUTES), *_HOURS, *(24 * d for d in _DAYS)])


def curve(table: str, measure: str, survival: Survival, run_hours: float) -> Iterator[Observation]:
    """The curve at each grid point, and whether any case was followed that far."""
    if not len(survival.times):
        return
    grid = GRID[: np.searchsorted(GRID, run_hours) + 1]
    reached = np.searchsorted(GRID, survival.times[-1])
    for point, (hours, share) in enumerate(zip(grid.tolist(), survival.at(grid).tolist(), strict=True)):
        yield table, repr(hours), measure, share
        yield table, repr(hours), "followed", float(point <= reached)


def averaged(observations: pd.DataFrame, table: str, group: str, confidence: float) -> pd.DataFrame:
    """A row per variant, group and measure: the mean over the replications that have it, and its interval."""
    rows = observations[observations.table == table]
    keys = rows[["variant", "group", "measure"]]
    place, replication = keys.groupby(list(keys), sort=False).ngroup(), pd.factorize(rows.replication)[0]
    result = keys.drop_duplicates().reset_index(drop=True)
    values = np.full((len(result), replication.max(initial=0) + 1), np.nan)
    values[place, replication] = rows.value.to_numpy(float)
    found = estimate(values, confidence)
    most = np.where([table == "scores" or is_share(measure) for measure in result.measure], 1, np.inf)
    low, high = found.low.clip(0), np.minimum(found.high, most)
    result = result.assign(mean=found.mean, low=low, high=high, replications=found.sample)
    return result.rename(columns={"group": group}) if group else result.drop(columns="group")


def averaged_curve(observations: pd.DataFrame, table: str, confidence: float) -> pd.DataFrame:
    """As far as any replication followed a case."""
    rows = averaged(observations, table, "hours", confidence).astype({"hours": float})
    followed = rows[(rows.measure == "followed") & (rows["mean"] > 0)][["variant", "hours"]]
    return rows[rows.measure != "followed"].merge(followed).drop(columns="measure")


def with_medians(figures: pd.DataFrame, curves: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Each median is where its averaged curve first reaches a half, and its interval where the band does.

    It takes the place of the runs' own medians, which earlier releases stored.
    """
    rows = []
    for variant, (measure, table) in product(figures.variant.unique(), curves.items()):
        own = table[table.variant == variant]
        hours = {end: own.hours[own[end] <= 0.5 + 1e-12].min() for end in ("mean", "low", "high")}
        runs = max(own.replications, default=0)
        rows.append({"variant": variant, "measure": measure, **hours, "replications": runs})
    others = figures[~figures.measure.isin(list(curves))]
    return pd.concat([pd.DataFrame(rows), others], ignore_index=True) if rows else others
