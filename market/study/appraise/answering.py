"""An appraisal's answer in words."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from market.study.appraise.savings import LOSES, UNRANKED
from market.study.compare.contrasts import NO_DIFFERENCE, TOO_FEW
from market.study.request import NOTHING
from market.study.wording import amount, failed_runs, listed, percent, roughly, roughly_between, span

MOST_TOLD = 6
FREE_SPECTRUM = "The spectrum itself is not paid for: only the equipment that uses a spare carrier is."
LIMITS = (
    "A saving is a fall in what operators lose and spend. It leaves out consumer surplus and retail prices, "
    "and so what an option does to competition. There is one band. A new site adds capacity where the old "
    "one stands, and changes no conflicts."
)


def appraisal_answer(summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> str:
    """Of the first case in full, and then of which option is best in each other."""
    caveat = failed_runs(summary, "so this rests on the others alone and may mislead")
    options = pd.DataFrame(summary["options"])
    savings = tables["savings"].join(options[["horizon", "rounds", "usual"]])
    first, *others = (rows for _, rows in savings.groupby("case", sort=False))
    lines = [_ranking(summary, first)]
    if first.saving[first.option != NOTHING].notna().any():
        lines += [_building(summary, first), _losers(summary, first, tables["parties"])]
    lines += [_ranking(summary, rows, briefly=True) for rows in others[:MOST_TOLD]]
    lines += [f"The report has {len(others) - MOST_TOLD} more cases."] * (len(others) > MOST_TOLD)
    return caveat + "\n".join(filter(None, lines))


def _ranking(summary: Mapping[str, Any], rows: pd.DataFrame, briefly: bool = False) -> str:
    nothing, currency = rows.iloc[0], summary["currency"]
    when = f"Over {span(nothing.horizon)}" + f" with {nothing.case}" * bool(nothing.case)
    apart = "".join(
        f" {sentence.format(listed(names, MOST_TOLD))}"
        for standing, sentence in (
            (UNRANKED, "The demand differs under {}, so total cost cannot rank that."),
            ("failed", "There is no figure for {}."),
        )
        if (names := list(rows.option[(rows.standing == standing) & (rows.option != NOTHING)]))
    )
    ranked = rows[rows.option != NOTHING].dropna(subset="saving")
    if ranked.empty:
        return f"{when}, no option could be held against doing nothing.{apart}"
    best, *rest = ranked.sort_values("saving", ascending=False, kind="stable").itertuples()
    whole = f"the {roughly(nothing.present_cost, currency)} that doing nothing costs"
    if nothing.standing == "best":
        text, rest = f"{when}, no option saves anything in present value on {whole}.", [best, *rest]
    else:
        tied = ["doing nothing" if name == NOTHING else name for name in rows.option[rows.standing == "tied"]]
        clearly = "It is clearly ahead of " + ("every other option." if rest else "doing nothing.")
        text = (
            f"{when}, {best.option} saves most: {saving(best, currency)} in present value, or "
            f"{percent(best.share)} of {whole}. "
            + (f"It is not clearly ahead of {listed(tied, MOST_TOLD)}." if tied else clearly)
        )
    if briefly:
        return text + apart
    if rest:
        told = [_saves(row, currency) for row in rest]
        text += f"\nAgainst doing nothing, {'; '.join(told[:MOST_TOLD])}."
    return text + apart + f" {FREE_SPECTRUM}" * bool((rows.usual & (rows.option == "spectrum")).any())


def saving(row: Any, currency: str | None) -> str:
    return roughly_between(row.saving, row.low, row.high, currency)


def _saves(row: Any, currency: str | None) -> str:
    if row.low == row.high == 0:
        return f"{row.option} changes nothing"
    luck = "" if row.low > 0 or row.high < 0 else ", which may be luck"
    if row.saving < 0:
        return f"{row.option} loses {roughly_between(-row.saving, -row.high, -row.low, currency)}{luck}"
    return f"{row.option} saves {saving(row, currency)}{luck}"


def _building(summary: Mapping[str, Any], rows: pd.DataFrame) -> str:
    """Of leasing, or else of the first option that holds rounds."""
    nothing, markets = rows.iloc[0], rows[rows.rounds & (rows.option != NOTHING)].dropna(subset="saving")
    if markets.empty:
        return ""
    own = markets.iloc[(markets.option == "leasing").argmax()]
    who = "Leasing" if own.option == "leasing" else f"Leasing, as in {own.option},"
    if not own.built and not nothing.built:
        return f"{who} puts off no building, since nothing is built with it or without."
    between = partial(roughly_between, currency=summary["currency"])
    spared, low, high = own.build_saved, own.build_saved_low, own.build_saved_high
    if low > 0:
        verdict, spent = "puts off building", f"spend {between(spared, low, high)} less on it"
    elif high < 0:
        verdict, spent = "brings building forward", f"spend {between(-spared, -high, -low)} more on it"
    else:
        verdict = "does not clearly put off building"
        more = f"spend {between(-spared, -high, -low)} more on it"
        spent = more if spared < 0 else f"save {between(spared, low, high)} on it"
    return (
        f"{who} {verdict}: operators {spent}, in present value. By the end they have added "
        f"{amount(own.capacity_added)} GB/h, against {amount(nothing.capacity_added)} with nothing done."
    )


def _losers(summary: Mapping[str, Any], rows: pd.DataFrame, parties: pd.DataFrame) -> str:
    parties = parties.merge(rows[["variant", "option"]])
    parties = parties[parties.verdict != TOO_FEW]
    told = []
    for option, losers in parties[parties.verdict == LOSES].groupby("option", sort=False):
        each = [
            f"{row.party} loses {roughly(-row.saving, summary['currency'])}"
            for row in losers.sort_values("saving").itertuples()
        ]
        told.append(f"With {option}, {listed(each, MOST_TOLD)}.")
    unsure = parties[(parties.verdict == NO_DIFFERENCE) & (parties.saving < 0)]
    maybe = [f"{row.party} with {row.option}" for row in unsure.itertuples()]
    doubt = f" A loss that may be luck falls on {listed(maybe)}." if maybe else ""
    if parties.empty or not math.isfinite(parties.low.max()):
        return "Too few runs finished to say who loses."
    if not told:
        return f"Nobody clearly loses under any option.{doubt}"
    return " ".join([*told, "Nobody else clearly loses."]) + doubt
