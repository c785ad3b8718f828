"""The reputation analysis in words and charts."""

from typing import TYPE_CHECKING

import pandas as pd

from market.reports.charts.lines import Series, lines
from market.reports.page import Block, Figure, Section
from market.reports.studies import blocks

if TYPE_CHECKING:
    from market.study.analyses.reputation import Reputation


def reputation_parts(found: "Reputation") -> list[Section]:
    if found.figures.empty:
        return []
    marked = f"A participant is marked while its score is under {found.mark:g}."
    detection = blocks.survival_drawing(
        "Time to detect a careless participant",
        "share not yet marked",
        found.detection,
        "Time counts from its first anomaly, until a reform or the end of the run (Kaplan–Meier).",
    )
    recovery = [
        block
        for who, since in (("reformed", "the reform"), ("honest", "falling under the mark"))
        for block in blocks.survival_drawing(
            f"Time for the {who} to recover",
            "share still marked",
            found.recovery[found.recovery.who == who],
            f"Time counts from {since}, until the end of the run (Kaplan–Meier).",
        )
    ]
    figures = blocks.measures_table("Detection and error", found.figures)
    parts = [
        Section("Reputation", [marked, figures, *_scores(found.scores, found.variant), *detection, *recovery])
    ]
    if len(found.effects):
        table = blocks.effects_table("Reputation on against off", found.effects, found.confidence)
        parts.append(Section("What reputation buys and costs", [table]))
    return parts


def _scores(scores: pd.DataFrame, variant: str | None) -> list[Block]:
    def curves(rows: pd.DataFrame, prefix: str = "") -> list[Series]:
        return [Series(prefix + name, p.day, p["mean"], p.low, p.high) for name, p in blocks.by_variant(rows)]

    first = scores[scores.variant == variant]
    means = [
        line for who in ("careful", "careless") for line in curves(first[first.measure == who], f"{who}: ")
    ]
    separation = scores[scores.measure == "separation"]
    caption = (
        "The chance that a careless participant scores below an honest one: 0.5 is a guess, and 1 is perfect."
    )
    reading = (
        f"Each line is a group's mean score. {blocks.BAND} The further the careless fall below the careful, "
        "the better the scores tell them apart. Those who reformed still count as careless."
    )
    return [
        Figure("Mean scores", lines("day", "score", means), reading),
        Figure(
            "Separation",
            lines("day", "area under the ROC curve", curves(separation)),
            caption + blocks.crowding(separation),
        ),
    ]
