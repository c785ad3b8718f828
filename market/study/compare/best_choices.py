"""The best choice for each value of the facts, since nobody can choose a fact."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from market.scenario.knowledge import is_choice
from market.study.compare import contrasts
from market.study.plan import Variant, labelled

_SHORTFALL = ["shortfall", "shortfall_low", "shortfall_high"]


def facts_among(values: Sequence[Mapping[str, Any]]) -> list[str]:
    """The keys that differ between variants and are not choices."""
    return [key for key in _varied(values) if not is_choice(key)]


def choices_among(values: Sequence[Mapping[str, Any]]) -> list[str]:
    return [key for key in _varied(values) if is_choice(key)]


def _varied(values: Sequence[Mapping[str, Any]]) -> list[str]:
    return list(dict.fromkeys(key for row in values[1:] for key in contrasts.differing(row, values[0])))


def best_choices(
    variants: list[Variant], runs: pd.DataFrame, figures: Sequence[str], goal: str, confidence: float
) -> dict[str, pd.DataFrame]:
    """`choices` has a row per variant, and `choice_differences` one per figure and pair with equal facts."""
    values, labels = [variant.values for variant in variants], [variant.label for variant in variants]
    facts, choices = (_names(variants, keys) for keys in (facts_among(values), choices_among(values)))
    pairs = [(a, b) for a, b in contrasts.pairs_of(values, "all") if facts[a] == facts[b]]
    gaps = contrasts.differences(runs, labels, pairs, figures, confidence)
    table = contrasts.estimates(runs, labels, figures[:1], confidence)[["variant", "mean", "low", "high"]]
    table = table.assign(facts=facts, choice=choices, standing="failed", **dict.fromkeys(_SHORTFALL, np.nan))
    leads, sign = {}, 1 if goal == "highest" else -1
    for gap in gaps[gaps.figure == figures[0]].to_dict("records"):
        for pair, way in (
            ((gap["variant"], gap["baseline"]), sign),
            ((gap["baseline"], gap["variant"]), -sign),
        ):
            leads[pair] = [way * gap["difference"], *sorted([way * gap["low"], way * gap["high"]])]
    for _, rows in table.dropna(subset="mean").groupby("facts"):
        best = rows.loc[rows["mean"].idxmax() if goal == "highest" else rows["mean"].idxmin()]
        behind = np.array([leads.get((best.variant, other), [0.0] * 3) for other in rows.variant]) + 0.0
        table.loc[rows.index, _SHORTFALL] = behind
        table.loc[rows.index, "standing"] = np.where(behind[:, 1] > 0, "worse", "tied")
        table.loc[best.name, "standing"] = "best"
    columns = ["facts", "choice", "variant", "standing", "mean", "low", "high", *_SHORTFALL]
    return {"choices": table[columns], "choice_differences": gaps}


def _names(variants: list[Variant], keys: list[str]) -> list[str]:
    """Each variant's label, for these keys alone."""
    parts = [{key: variant.values[key] for key in keys} for variant in variants]
    distinct = {str(part): (part, variant.scenario) for part, variant in zip(parts, variants, strict=True)}
    named = labelled([part for part, _ in distinct.values()], [scenario for _, scenario in distinct.values()])
    labels = dict(zip(distinct, named, strict=True))
    return [labels[str(part)].label for part in parts]
