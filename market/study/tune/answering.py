"""A search's answer in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from market.study.terms import TERM
from market.study.wording import (
    CLEAR,
    failed_runs,
    lead_currency,
    listed,
    schedule,
    shift,
    spoken,
    with_interval,
)

QUESTION = "How long should a lease be, and how often should the auction run?"


def with_terms(summary: Mapping[str, Any]) -> bool:
    return any(TERM in variant["values"] for variant in summary["variants"])


def tuning_answer(summary: Mapping[str, Any], estimates: pd.DataFrame, differences: pd.DataFrame) -> str:
    return f"{QUESTION} " * with_terms(summary) + _answer(summary, estimates, differences)


def _answer(summary: Mapping[str, Any], estimates: pd.DataFrame, differences: pd.DataFrame) -> str:
    figure, name = summary["figure"], spoken(summary["figure"])
    caveat = failed_runs(summary, "and a setting that failed in the search was ruled out")
    within = f" within {listed(summary['limits'], 9)}" if summary["limits"] else ""
    if summary["best"] is None:
        return (
            f"{caveat}No setting that was tried {'stays' + within if within else 'gave a value for ' + name}."
        )
    row = estimates[(estimates.figure == figure) & (estimates.variant == summary["best_variant"])].iloc[0]
    aim, best = f"the {summary['goal']} {name}{within}", schedule(summary["best"])
    verb = "use" if with_terms(summary) else "hold"
    lead, against = f"For {aim}, {verb} {best}", "and it is the scenario's own setting"
    if not differences.empty:
        gap = differences[differences.figure == figure].iloc[0]
        link = "than" if gap.verdict in CLEAR else "against"
        change = shift(gap, lead_currency(summary))
        against = f"{change} {link} the scenario's own setting, {schedule(summary['current'])}"
        if gap.verdict == ("lower" if summary["goal"] == "highest" else "higher"):
            lead = f"Of the settings searched, {'using ' * with_terms(summary)}{best} has {aim}"
    broken = [limit["limit"] for limit in summary["confirmed_limits"] if not limit["kept"]]
    but = f" But on those seeds it broke {listed(broken, 9)}." if broken else ""
    gives = with_interval(row["mean"], row.low, row.high, lead_currency(summary))
    return f"{caveat}{lead}: on fresh seeds that gives {gives}, {against}.{but}"
