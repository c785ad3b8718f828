"""The reputation analysis in words and charts."""

from collections.abc import Callable

import pandas as pd

from market.reports.charts.categories import intervals
from market.reports.charts.lines import Series, lines
from market.reports.page import Block, Figure, Section, Table
from market.reports.studies import blocks
from market.study.analyses.reputation import Reputation, fine_in_words
from market.study.compare.deterrence import OFF
from market.study.wording import level, with_interval
from market.wording import in_money

_ENDINGS = {"with reputation": "", "without reputation": OFF}


def reputation_parts(found: Reputation) -> list[Section]:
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
    figures = blocks.measures_table("Detection and error", found.figures, found.currency)
    parts = [
        *_deterrence(found),
        Section(
            "Whom the scores catch",
            [marked, figures, *_scores(found.scores, found.variant), *detection, *recovery],
        ),
    ]
    if len(found.effects):
        table = blocks.effects_table(
            "Reputation on against off", found.effects, found.confidence, found.currency
        )
        parts.append(Section("What reputation buys and costs", [table]))
    return parts


def deterrence_tables(deterrence: pd.DataFrame, currency: str | None = None) -> dict[str, pd.DataFrame]:
    """In words, with reputation and without."""

    def told(name: str, write: Callable[..., str] = with_interval) -> list[str]:
        return [write(*row, currency) for row in deterrence[[name, f"{name}_low", f"{name}_high"]].to_numpy()]

    return {
        f"What being careless costs a day, {when}": pd.DataFrame(
            {
                "provider": deterrence.provider,
                "to itself": told("own_cost" + ending),
                "so": deterrence["verdict" + ending],
                "to the others": told("others_cost" + ending),
                "fine per verdict": told("fine" + ending, fine_in_words),
            }
        )
        for when, ending in _ENDINGS.items()
        if len(deterrence)
    }


def _deterrence(found: Reputation) -> list[Section]:
    if (table := found.deterrence).empty:
        return []
    text = (
        "Each provider in turn was made wholly careless and wholly careful, on the same seeds. A cost is the "
        "fall in gain between the two. Care itself is free in the model, so a provider's own cost is the "
        "most that care is worth to it. The fine, on each verdict against it, would bring its own cost up to "
        "what it costs the other providers."
    )
    costs = {f"itself, {when}": "own_cost" + ending for when, ending in _ENDINGS.items()}
    costs["the others, with reputation"] = "others_cost"
    ends = (pd.concat([table[name + end] for name in costs.values()]) for end in ("", "_low", "_high"))
    by = [who for who in costs for _ in table.provider]
    chart = intervals(
        in_money("cost per day", found.currency),
        list(table.provider) * len(costs),
        *ends,
        by=by,
        zero_line=True,
    )
    reading = f"A dot to the right of 0 is a loss when that provider is careless. {blocks.WHISKERS}"
    together = f"The intervals of one column hold together with {level(found.confidence)} confidence."
    added = table[["reputation_adds", "reputation_adds_low", "reputation_adds_high"]].to_numpy()
    adds = table[["provider"]].assign(
        **{"added per day": [with_interval(mean, low, high, found.currency) for mean, low, high in added]}
    )
    content: list[Block] = [
        text,
        Figure("The cost of being careless", chart, reading),
        *(Table(title, frame, together) for title, frame in deterrence_tables(table, found.currency).items()),
        Table("What reputation adds to a provider's own cost", adds, together),
    ]
    return [Section("Does care pay?", content)]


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
