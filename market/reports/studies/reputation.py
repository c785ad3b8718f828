"""The reputation analysis in words and charts."""

import math
from typing import TYPE_CHECKING

import pandas as pd

from market.reports.charts import Lines, Series
from market.reports.page import Table
from market.reports.studies import blocks
from market.reports.studies.publishing import Block, Drawing, Part
from market.reports.studies.starvation import means_of, told_effects
from market.reports.studies.wording import amount, percent, spoken

if TYPE_CHECKING:
    from market.study.analyses.reputation import Reputation

_EFFECTS = ("fault_loss_per_day", "welfare_per_day", "careless_starved_hours_per_day")


def reputation_answer(figures: pd.DataFrame, effects: pd.DataFrame, mark: float) -> str:
    if figures.empty:
        return "No finished run had reputation switched on, so there are no scores to analyse."
    first = figures.variant.iloc[0]
    mean, under = means_of(figures, first), f"With {first}, " * (figures.variant.nunique() > 1)
    if math.isnan(mean["detected_share"]):
        lead = "no careless participant caused an anomaly"
    else:
        lead = (
            f"{percent(mean['detected_share'])} of the careless who did harm fell under a score of {mark:g}"
        )
        if math.isfinite(median := mean["median_hours_to_detect"]):
            lead += f", in a median of {amount(median)} hours from their first anomaly"
            if (gap := mean["hours_between_records"]) > 1:
                lead += f" (up to {gap:g} too many, since scores were recorded every {gap:g} hours)"
    if math.isfinite(honest := mean["honest_marked_share"]):
        # A dip between two records is not seen.
        when = "in some record" if mean["hours_between_records"] > 1 else "at some time"
        lead += f"; {percent(honest)} of the honest were under {mark:g} {when}"
    lead = f"{under}{lead}."
    return "\n".join([lead[0].upper() + lead[1:], *_told(effects)])


def _told(effects: pd.DataFrame) -> list[str]:
    if effects.empty or (effects.replications > 1).any():
        return told_effects(effects, _EFFECTS)
    rows = [effects[effects.figure == figure].iloc[0] for figure in _EFFECTS]
    said = [
        f"{spoken(row.figure)} by {'+' * bool(row.difference > 0)}{amount(row.difference)}" for row in rows
    ]
    return [f"On this one seed, reputation changed {'; '.join(said)}."]


def reputation_parts(found: "Reputation") -> list[Part]:
    if found.figures.empty:
        return []
    marked = f"A participant is marked while its score is under {found.mark:g}."
    detection = blocks.survival_drawing(
        "Time to detect a careless participant",
        "share not yet marked",
        found.detection,
        "Kaplan–Meier, from its first anomaly, and censored at a reform or the end.",
    )
    recovery = [
        block
        for who, since in (("reformed", "the reform"), ("honest", "falling under the mark"))
        for block in blocks.survival_drawing(
            f"Time for the {who} to recover",
            "share still marked",
            found.recovery[found.recovery.who == who],
            f"Kaplan–Meier, from {since}, and censored at the end.",
        )
    ]
    figures = Table("Detection and error", found.figures.assign(measure=found.figures.measure.map(spoken)))
    parts = [Part("Reputation", [marked, figures, *_scores(found.scores), *detection, *recovery])]
    if len(found.effects):
        table = blocks.differences_table("Reputation on against off", found.effects, found.confidence)
        parts.append(Part("What reputation buys and costs", [table]))
    return parts


def _scores(scores: pd.DataFrame) -> list[Block]:
    def lines(rows: pd.DataFrame, prefix: str = "") -> list[Series]:
        return [Series(prefix + name, p.day, p["mean"], p.low, p.high) for name, p in blocks.by_variant(rows)]

    first = scores[scores.variant == scores.variant.iloc[0]]
    means = [
        line for who in ("careful", "careless") for line in lines(first[first.measure == who], f"{who}: ")
    ]
    separation = scores[scores.measure == "separation"]
    caption = (
        "The chance that a careless participant scores below an honest one: 0.5 is a guess, and 1 is perfect."
    )
    return [
        Drawing("Mean scores", Lines("day", "score", means), "Those who reformed still count as careless."),
        Drawing(
            "Separation",
            Lines("day", "area under the ROC curve", lines(separation)),
            caption + blocks.crowding(separation),
        ),
    ]
