"""A comparison's answer in words."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from market.study.compare.baselines import unlike_in_words
from market.study.wording import (
    CLEAR,
    amount,
    failed_runs,
    heading,
    lead_currency,
    level,
    listed,
    no_choice,
    shift,
    spoken,
    with_interval,
)
from market.wording import counted


def comparison_answer(summary: Mapping[str, Any], estimates: pd.DataFrame, differences: pd.DataFrame) -> str:
    figure, name = summary["figure"], spoken(summary["figure"])
    means = estimates[estimates.figure == figure].set_index("variant").dropna(subset="mean")
    gaps = differences[differences.figure == figure]
    caveat = failed_runs(summary, "so this rests on the others alone and may mislead") + unlike_in_words(
        summary
    )
    if means.empty:
        return (
            f"{failed_runs(summary, 'and are listed with their causes')}No run gave a value for {name}, "
            "so there is no answer."
        )
    if gaps.empty:
        mean, low, high = means.iloc[0][["mean", "low", "high"]]
        only = with_interval(mean, low, high, lead_currency(summary))
        return f"{caveat}{heading(figure)} is {only}, at {level(summary['confidence'])} confidence."
    if summary.get("unlike") == "demand":
        each = [
            f"{amount(mean, lead_currency(summary))} with {label}" for label, mean in means["mean"].items()
        ]
        return f"{caveat}{heading(figure)} is {listed(each, 6)}."
    if len(gaps) == 1 and (row := gaps.iloc[0]).verdict in CLEAR:
        change = shift(row, lead_currency(summary))
        return f"{caveat}{heading(figure)} is {change} with {row.variant} than with {row.baseline}."
    if not gaps.verdict.isin(CLEAR).any():
        return caveat + _undecided(summary, gaps, list(means.index))
    return caveat + (_dependence if summary["facts"] else _leader)(summary, means["mean"], gaps)


def _undecided(summary: Mapping[str, Any], gaps: pd.DataFrame, labels: list[str]) -> str:
    name, replications = spoken(summary["figure"]), summary["replications"]
    if gaps.low.isna().any():
        return f"Too few runs gave a value for {name} to compare the variants."
    widest = gaps[["low", "high"]].abs().max().max()
    who = f"between {listed(labels)}" if len(labels) == 2 else f"among the {len(labels)} variants"
    if len(gaps) < math.comb(len(labels), 2):
        who = f"in the {counted(len(gaps), 'pair')} of variants that were compared"
    most = amount(widest, lead_currency(summary))
    size = f"the intervals allow one of up to {most}" if widest else "they were equal"
    return f"There is no clear difference in {name} {who}: over {replications} replications, {size}."


def _dependence(summary: Mapping[str, Any], means: "pd.Series[float]", gaps: pd.DataFrame) -> str:
    least, most = (amount(end, lead_currency(summary)) for end in (means.min(), means.max()))
    return (
        f"{heading(summary['figure'])} runs from {least} with {means.idxmin()} to "
        f"{most} with {means.idxmax()}. None is the best, since {no_choice(summary)}."
    )


def _leader(summary: Mapping[str, Any], means: "pd.Series[float]", gaps: pd.DataFrame) -> str:
    ranked = means.sort_values(ascending=summary["goal"] == "lowest", kind="stable")
    best, name = ranked.index[0], spoken(summary["figure"])
    own = gaps[(gaps.variant == best) | (gaps.baseline == best)]
    own = own.set_index(own.variant.where(own.variant != best, own.baseline))
    rivals = [other for other in ranked.index[1:] if other in own.index and math.isfinite(own.low[other])]
    everyone = len(summary["variants"])
    tied = [other for other in rivals if own.verdict[other] not in CLEAR]
    lead = f"{best} has the {summary['goal']} {name}, {amount(ranked.iloc[0], lead_currency(summary))}"
    if len(ranked) < everyone:
        lead = f"Of the {len(ranked)} variants that gave a value, {lead}"
    if tied or not rivals:
        return (
            f"{lead}, with no clear difference from {listed(tied)}."
            if tied
            else f"{lead}, in too few runs to compare."
        )
    closest = own.loc[rivals[0]]
    low, high = sorted([abs(closest.low), abs(closest.high)])
    whom = "every other variant" if len(rivals) == everyone - 1 else "each variant that it was compared with"
    return (
        f"{lead}, clearly ahead of {whom}: of {rivals[0]} by "
        f"{with_interval(abs(closest.difference), low, high, lead_currency(summary))}."
    )


def choices_answer(summary: Mapping[str, Any], choices: pd.DataFrame) -> str:
    """For a comparison that varies both choices and facts."""
    caveat = failed_runs(summary, "so this rests on the others alone and may mislead") + unlike_in_words(
        summary
    )
    aim, best = f"the {summary['goal']} {spoken(summary['figure'])}", choices[choices.standing == "best"]
    if best.empty:
        return f"{caveat}No run gave a value for {spoken(summary['figure'])}, so there is no answer."
    facts, unsure = listed(summary["facts"]), choices.facts[choices.standing == "tied"].nunique()
    cases = f"{len(best)} cases" + " that gave a value" * (len(best) < choices.facts.nunique())
    some = "each" if unsure == len(best) else unsure
    doubt = f" In {some} of the {cases}, the best is not clearly ahead of every other." * bool(unsure)
    if best.choice.nunique() == 1:
        return f"{caveat}{best.choice.iloc[0]} has {aim} at every value of {facts} that was tried.{doubt}"
    wins = [
        f"{choice} with {' or '.join(rows.facts)}" if len(rows) <= 2 else f"{choice} in {len(rows)} cases"
        for choice, rows in best.groupby("choice", sort=False)
    ]
    never_beaten = choices.standing.isin(["best", "tied"]).groupby(choices.choice, sort=False).all()
    safe = list(never_beaten.index[never_beaten])
    return (
        f"{caveat}The choice with {aim} {'may depend' if safe else 'depends'} on {facts}: {listed(wins, 6)}."
        + doubt
        + (f" No case clearly beats {listed(safe)}." if safe else "")
    )


def best_choice(case: pd.DataFrame, currency: str | None = None) -> tuple[str, str, str, str]:
    """From the choices under one value of the facts: that value, the best, its figure, and any doubt."""
    tied = [f"{row.choice}{_lead(row, currency)}" for row in case[case.standing == "tied"].itertuples()]
    for best in case[case.standing == "best"].to_dict("records"):
        doubt = f"not clearly ahead of {listed(tied)}" if tied else ""
        figure = with_interval(best["mean"], best["low"], best["high"], currency)
        return best["facts"], best["choice"], figure, doubt
    return case.facts.iloc[0], "no run gave a value", "", ""


def _lead(row: Any, currency: str | None) -> str:
    known = hasattr(row, "shortfall_low")  # Earlier releases did not store it.
    return (
        f", which it leads by {with_interval(row.shortfall, row.shortfall_low, row.shortfall_high, currency)}"
        if known
        else ""
    )


def gains_answer(gains: pd.DataFrame, own: str | None) -> str:
    """Of the scenario's own variant, or else the first, and of any other in which someone would leave."""
    first = own if own in set(gains.variant) else gains.variant.iloc[0]
    rows, leaving = gains[gains.variant == first], gains[gains.verdict == "better out"]
    said = {"better in": "better off in the market", "better out": "better off staying out"}
    parts = []
    for verdict, part in rows.groupby("verdict"):
        who = "every provider" if len(part) == len(rows) > 1 else listed(list(part.provider), 6)
        how = said.get(str(verdict), "not clearly better off in or out")
        if who == "every provider" and verdict not in said:
            who, how = "no provider", "clearly better off either in the market or out of it"
        parts.append(f"{who} {'is' if len(part) in (1, len(rows)) else 'are'} {how}")
    text = f"With {first}, " * (gains.variant.nunique() > 1) + ". ".join(parts) + "."
    elsewhere = list(leaving.variant[leaving.variant != first].unique())
    text += f" Some provider would do better to stay out with {listed(elsewhere)}." if elsewhere else ""
    return text[0].upper() + text[1:] if text.startswith(("every provider", "no provider")) else text
