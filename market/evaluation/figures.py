"""Means and ratios of the draws, with 95% intervals."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from market.auction.graph import Floats
from market.study.statistics.intervals import change, estimate

METRICS = ("efficiency", "revenue", "utilization")


class Ratio(NamedTuple):
    """Of two means over the same draws. The interval is NaN where the lower mean cannot be told from 0."""

    ratio: float
    low: float
    high: float


def ratio(above: Floats, below: Floats) -> Ratio:
    if not below.any():
        return Ratio(np.inf if above.any() else np.nan, np.nan, np.nan)
    middle, low, high = (1 + float(share) for share in change(above, below))
    return Ratio(middle, float(np.maximum(low, 0)), high)


class Samples:
    """The draws, by experiment, setting and mechanism."""

    def __init__(self, draws: pd.DataFrame) -> None:
        grouped = draws.groupby(["experiment", "setting", "mechanism"], sort=False)
        self.groups: dict[tuple[str, str, str], pd.DataFrame] = dict(iter(grouped))

    def settings(self, experiment: str) -> list[str]:
        return list(dict.fromkeys(setting for each, setting, _ in self.groups if each == experiment))

    def of(self, experiment: str, setting: str, mechanism: str, metric: str = "efficiency") -> Floats:
        return self.groups[experiment, setting, mechanism][metric].to_numpy(dtype=float)


def means_table(samples: Samples) -> pd.DataFrame:
    rows = []
    for key in samples.groups:
        for metric in (*METRICS, "channels"):
            found = estimate(samples.of(*key, metric))
            rows.append((*key, metric, float(found.mean), max(float(found.low), 0.0), float(found.high)))
        bound = samples.of(*key, "bound")
        if (known := ~np.isnan(bound)).any():
            rows.append((*key, "share of bound", *ratio(samples.of(*key)[known], bound[known])))
    return pd.DataFrame(rows, columns=["experiment", "setting", "mechanism", "metric", "mean", "low", "high"])
