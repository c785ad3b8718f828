"""A sensitivity study's answer in words."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from market.study.compare.baselines import unlike_in_words
from market.study.plan import written
from market.study.request import NOTHING
from market.study.sensitivity.design import OTHERS, SEED
from market.study.wording import (
    amount,
    failed_runs,
    lead_currency,
    listed,
    no_choice,
    percent,
    roughly,
    spoken,
    with_interval,
)
from market.wording import counted

NO_EFFECT = "no detectable effect"
UNDETECTABLE = 0.005
"""An index whose whole interval would be written as 0.00."""
WORTH_TELLING = 0.05
MOST_TOLD = 3


def sensitivity_answer(
    summary: Mapping[str, Any], choices: pd.DataFrame, drivers: pd.DataFrame, pairwise: pd.DataFrame
) -> str:
    caveat = failed_runs(summary, "so their worlds are left out, which may mislead") + unlike_in_words(
        summary
    )
    if not summary["sound_worlds"]:
        return f"{caveat}No world gave a value for {spoken(summary['figure'])}, so there is no answer."
    if summary["unlike"] == "demand":
        opening = [_medians(summary, choices)]
    elif "options" in summary:
        opening = [_shares(summary, choices), _safest(summary, choices), _order(pairwise)]
        opening += [_saved(summary, choices)]
    elif len(choices) == 1:
        opening = [_spread(summary, choices.iloc[0]), _who_gains(summary, choices)]
    else:
        opening = [_shares(summary, choices), _safest(summary, choices)]
        opening += [] if summary["unlike"] else [_who_gains(summary, choices)]  # Each has its own baseline.
    lines = [*opening, _drivers(summary, drivers), rule_in_words(summary)]
    return caveat + "\n".join(filter(None, lines))


def _spread(summary: Mapping[str, Any], only: Any) -> str:
    worlds, losing = summary["sound_worlds"], summary["losing_worlds"]
    sign = f" It is negative in {losing:,} of the worlds ({percent(losing / worlds)})." * bool(losing)
    median, low, high = (amount(only[name], lead_currency(summary)) for name in ("median", "p5", "p95"))
    return (
        f"Over {worlds:,} plausible worlds, {spoken(summary['figure'])} has a median of "
        f"{median}, and lies between {low} and {high} in nine of ten.{sign}"
    )


def _medians(summary: Mapping[str, Any], choices: pd.DataFrame) -> str:
    currency, worlds = lead_currency(summary), f"{summary['sound_worlds']:,} plausible worlds"
    each = [f"{amount(row['median'], currency)} with {row.variant}" for _, row in choices.iterrows()]
    return f"Over {worlds}, {spoken(summary['figure'])} has a median of {listed(each, 6)}."


def _order(pairwise: pd.DataFrame) -> str:
    """Each option against the next, with those that beat the others most often first."""
    order = pairwise.groupby("variant", sort=False).share.sum().sort_values(ascending=False, kind="stable")
    shares = pairwise.set_index(["variant", "rival"]).share.to_dict()
    name = {label: label for label in order.index} | {NOTHING: "doing nothing"}
    steps = [
        f"{name[a]} beats {name[b]} in {percent(shares[a, b])}" for a, b in itertools.pairwise(order.index)
    ]
    return f"Pair by pair, {listed(steps, 6)} of the worlds." * (len(order) > 2)


def _saved(summary: Mapping[str, Any], choices: pd.DataFrame) -> str:
    rows = choices[[each["option"] != NOTHING for each in summary["options"]]]
    rows = rows.sort_values("saving_median", ascending=False, kind="stable")
    saves = [f"{roughly(r.saving_median, summary['currency'])} with {r.variant}" for r in rows.itertuples()]
    spared = [f"{percent(row.none_loses_share)} with {row.variant}" for _, row in rows.iterrows()]
    return (
        f"The median saving against doing nothing is {listed(saves, 6)}. The share of the worlds in which no "
        f"provider loses is {listed(spared, 6)}."
    )


def _who_gains(summary: Mapping[str, Any], choices: pd.DataFrame) -> str:
    shares = choices.set_index("variant").all_gain_share
    if len(shares) == 1:
        return f"Every provider gains in {percent(shares.iloc[0])} of the worlds."
    safest, own = summary["safest_variant"], summary["own_variant"]
    also = f", and in {percent(shares[own])} with {own}" if own not in (None, safest) else ""
    return f"Every provider gains in {percent(shares[safest])} of the worlds with {safest}{also}."


def best_share(row: Any) -> str:
    return f"{percent(row.best_share)} ({percent(row.best_share_low)} to {percent(row.best_share_high)})"


def _shares(summary: Mapping[str, Any], choices: pd.DataFrame) -> str:
    worlds, name = f"{summary['sound_worlds']:,} plausible worlds", spoken(summary["figure"])
    if not choices.worst_regret.any():
        return f"The variants have the same {name} in each of {worlds}."
    top, *others = choices[choices.best_share > 0].sort_values("best_share", ascending=False).itertuples()
    rest = [f"{row.variant} in {percent(row.best_share)}" for row in others]
    losing = summary["losing_worlds"] * (summary["goal"] == "highest")
    return (
        f"{top.variant} gives the {summary['goal']} {name} in {best_share(top)} of {worlds}"
        + (f"; {listed(rest, MOST_TOLD)}." if rest else ".")
        + " Variants that tie in a world share it." * bool(summary["tied_worlds"])
        + f" In {percent(losing / summary['sound_worlds'])} it is negative under every variant."
        * bool(losing)
    )


def regret(row: Any, currency: str | None = None) -> str:
    return with_interval(row.regret, row.regret_low, row.regret_high, currency)


def extra_regret(row: Any, currency: str | None = None) -> str:
    return with_interval(row.extra_regret, row.extra_regret_low, row.extra_regret_high, currency)


def _shortfall(row: Any, currency: str | None) -> str:
    return regret(row, currency) + (
        f", or {percent(row.regret_share)} of the best" if math.isfinite(row.regret_share) else ""
    )


def _safest(summary: Mapping[str, Any], choices: pd.DataFrame) -> str:
    if summary["facts"]:
        return f"None is named the safest, since {no_choice(summary)}."
    if not choices.worst_regret.any():
        return ""
    rows, currency = choices.set_index("variant", drop=False), lead_currency(summary)
    safest = rows.loc[summary["safest_variant"]]
    if not safest.worst_regret:
        return f"It is the safest choice: no world was found in which another beats {safest.variant}."
    text = (
        f"The safest choice, with the least regret, is {safest.variant}. On average it falls short of "
        f"a world's best by {_shortfall(safest, currency)}, and at worst by "
        f"{amount(safest.worst_regret, currency)}."
    )
    if close := [label for label in rows.index[~rows.clearly_riskier] if label != safest.variant]:
        close = [
            f"{label}, whose regret is greater by {extra_regret(rows.loc[label], currency)}"
            for label in close
        ]
        text += f" It is not clearly safer than {listed(close)}."
    if (wariest := rows.loc[rows.worst_regret.idxmin()]).worst_regret < safest.worst_regret:
        text += (
            f" The worst case is mildest with {wariest.variant}, at {amount(wariest.worst_regret, currency)}."
        )
    if summary["own_variant"] not in (None, safest.variant):
        own = rows.loc[summary["own_variant"]]
        text += f" The scenario's own {own.variant} falls short by {_shortfall(own, currency)}."
    return text


def index(value: float, low: float, high: float) -> str:
    if not math.isfinite(value):
        return "too few worlds"
    return NO_EFFECT if high < UNDETECTABLE else f"{value:z.2f} ({low:z.2f} to {high:.2f})"


def subject(summary: Mapping[str, Any]) -> str:
    """What the indices are of."""
    leading = summary["leading"]
    return f"the difference between {' and '.join(leading)}" if leading[1:] else spoken(summary["figure"])


def _drivers(summary: Mapping[str, Any], drivers: pd.DataFrame) -> str:
    if drivers.total.isna().any():
        return "Too few worlds gave a value to say which assumptions matter."
    what = subject(summary)[0].upper() + subject(summary)[1:]
    if (drivers.total_high < UNDETECTABLE).all():
        return f"{what} is the same in every world, so the assumptions and the seed have {NO_EFFECT}."
    told = {row.assumption: index(row.total, row.total_low, row.total_high) for row in drivers.itertuples()}
    alone = drivers[~drivers.assumption.isin([SEED, OTHERS])]
    large = [f"{key}, {told[key]}" for key in alone.assumption[alone.total >= WORTH_TELLING]]
    if large:
        text = f"{what} depends most on {'; '.join(large[:MOST_TOLD])}, as shares of its variance."
    else:
        text = (
            f"{what} owes under {percent(WORTH_TELLING)} of its variance to each assumption measured alone."
        )
    text += f" The seed has {told[SEED]}"
    if OTHERS in told:
        text += f", and {counted(len(summary['screened_out']), 'lesser assumption')} together {told[OTHERS]}"
    idle = [key for key in alone.assumption if told[key] == NO_EFFECT]
    return f"{text}." + (f" There is {NO_EFFECT} of {listed(idle)}." if idle else "")


def rule_in_words(summary: Mapping[str, Any]) -> str:
    rule, single = summary["rule"], len(summary["leading"]) == 1
    if not rule or (single and summary["losing_worlds"] in (0, summary["sound_worlds"])):
        return ""
    if not single and max(summary["best_share"].values()) == 1:
        return "The answer did not flip in any of these worlds."
    if not rule["holds"]:
        failed = " One was fitted, but did not help in other worlds." * (len(rule["cases"]) > 1)
        return f"No simple rule was found for where the {'sign' if single else 'answer'} flips.{failed}"
    cases = [f"{case['then']} if {_conditions(case['when'])}" for case in rule["cases"]]
    lead = f"{spoken(summary['figure'])} is" if single else "expect the best to be"
    before, after = (amount(rule[name], lead_currency(summary)) for name in ("regret_without", "regret"))
    saving = f", and cut the mean regret from {before} to {after}" * (not single)
    opening, doubt = ("a rule", "") if rule["clear"] else ("a tentative rule", " That could be chance.")
    return (
        f"As {opening}, {lead} {'; '.join(cases)}. In {rule['checked_worlds']:,} worlds that it was not "
        f"fitted to, the rule was right in {rule['right']:,}, against {rule['right_without']:,} for always "
        f"{'saying' if single else 'taking'} {rule['without']}{saving}.{doubt}"
    )


def _conditions(bounds: list[dict[str, Any]]) -> str:
    if len(bounds) == 2 and bounds[0]["key"] == bounds[1]["key"]:
        if bounds[0]["is"] != bounds[1]["is"]:
            low, high = sorted(bounds, key=lambda bound: bound["value"])
            return f"{low['key']} is between {low['written']} and {high['written']}"
        bounds = bounds[1:]
    return " and ".join(f"{bound['key']} is {bound['is']} {bound['written']}" for bound in bounds)


def drawn_and_held(summary: Mapping[str, Any]) -> str:
    assumed, held = summary["assumed"], [f"{key}={written(value)}" for key, value in summary["held"].items()]
    drawn = listed([f"{key} from {ends}" for key, ends in assumed.items()])
    if len(assumed) > MOST_TOLD:
        drawn = counted(len(assumed), "assumption")
    fixed = f" Held fixed, as the scenario or you set them: {listed(held, len(held))}." if held else ""
    return (
        f"Each world drew {drawn}. All else was as in the scenario, and the ranges are judgements too.{fixed}"
    )
