"""From a table of runs to the tables of means and of paired differences."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from market.auction.graph import Floats
from market.study.figures import bounded, can_be_negative
from market.study.statistics import intervals

NO_DIFFERENCE, TOO_FEW = "no clear difference", "too few runs"
Pair = tuple[int, int]
"""A variant, and the baseline that it is held against."""


def pairs_of(values: Sequence[Mapping[str, Any]], rule: str) -> list[Pair]:
    every = [(later, earlier) for earlier, later in combinations(range(len(values)), 2)]
    if rule == "first":
        return [pair for pair in every if pair[1] == 0]
    if rule == "one-key":
        return [(a, b) for a, b in every if len(differing(values[a], values[b])) <= 1]
    return every


def differing(one: Mapping[str, Any], other: Mapping[str, Any]) -> list[str]:
    return [key for key in one if one[key] != other.get(key)]


def by_replication(runs: pd.DataFrame, stage: str) -> pd.DataFrame:
    """One stage's runs. Where a replication ran on further seeds, in stages such as `main+1`, their mean."""
    if "stage" not in runs:
        return runs
    own = runs[runs.stage.str.partition("+")[0] == stage]
    if own.stage.nunique() < 2:
        return own
    keys = ["variant", "replication"]
    groups = own.groupby(keys, sort=False)
    figures = [name for name in own.select_dtypes("number") if name not in keys]
    means = groups[figures].mean(skipna=False).copy()  # In one block, or pandas warns of fragments.
    return means.assign(error=groups.error.first()).reset_index()


def matrix(runs: pd.DataFrame, labels: Sequence[str], figure: str) -> Floats:
    """Variants × replications, with NaN where a run has no value."""
    values = np.full((len(labels), runs.replication.max() + 1), np.nan)
    if figure in runs:
        values[pd.Index(labels).get_indexer(runs.variant), runs.replication] = runs[figure].to_numpy(float)
    return values


def estimates(
    runs: pd.DataFrame, labels: Sequence[str], figures: Sequence[str], confidence: float
) -> pd.DataFrame:
    failed = runs.error.notna().groupby(runs.variant).sum().reindex(labels, fill_value=0).to_numpy()
    parts = []
    for figure in figures:
        found = intervals.estimate(values := matrix(runs, labels, figure), confidence)
        low, high = bounded(figure, values, np.array([found.low, found.high]))
        columns = {"mean": found.mean, "low": low, "high": high, "replications": found.sample}
        parts.append(pd.DataFrame({"figure": figure, "variant": labels, **columns, "failed": failed}))
    return pd.concat(parts, ignore_index=True)


def differences(
    runs: pd.DataFrame,
    labels: Sequence[str],
    pairs: Sequence[Pair],
    figures: Sequence[str],
    confidence: float,
    family: int | None = None,
) -> pd.DataFrame:
    """Every interval in the table holds at once with the given confidence, or in a `family` of so many."""
    level = intervals.corrected(confidence, family or len(pairs) * len(figures))
    one, other = np.array(pairs, dtype=int).reshape(-1, 2).T
    names = np.array(labels, dtype=str)
    parts = []
    for figure in figures:
        values = matrix(runs, labels, figure)
        found = intervals.estimate(intervals.differences(values[one], values[other]), level)
        change, change_low, change_high = intervals.change(values[one], values[other], level)
        # From -3,000 to 150 is not what a reader takes "105% higher" to mean.
        losing = intervals.estimate(values[other]).mean < 0
        change_low, change_high = np.where(losing, np.nan, [change_low, change_high])
        cases = [found.sample < 2, ~found.clear, found.mean > 0]
        columns = {
            "figure": np.full(len(one), figure),
            "variant": names[one],
            "baseline": names[other],
            "difference": found.mean,
            "low": found.low,
            "high": found.high,
            "verdict": np.select(cases, [TOO_FEW, NO_DIFFERENCE, "higher"], "lower"),
            "change": change,
            "change_low": change_low if can_be_negative(figure) else np.maximum(change_low, -1),
            "change_high": change_high,
            "replications": found.sample,
            "pairing_gain": intervals.pairing_gain(values[one], values[other]),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)
