"""The warm-up to cut, and warnings where a figure says more about the horizon than about the market."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import pandas as pd

from market.scenario.units import DAY, HOUR
from market.study.figures import PER_DAY
from market.study.ledger import Ledger
from market.study.statistics.warmup import LEAST_DAYS, find_warmup
from market.study.wording import spoken

WAIT_FIGURES = ("starved_share", "p99_wait_hours", "max_wait_hours")
NEARLY_ALL = 0.99  # The first round may come a little after the start.


def horizon_cautions(runs: pd.DataFrame, threshold: int, figures: Collection[str]) -> Iterator[str]:
    """`runs` has each run's `hours` and figures, unless all failed. `threshold` is that of starvation."""
    if "hours" not in runs:
        return
    hours = runs.hours.dropna()
    if (hours[hours < 7 * 24] % 24).any() and any(PER_DAY in figure for figure in figures):
        yield (
            "The horizon is not a whole number of days, so the figures per day give some hours of the "
            "daily cycle more weight than others."
        )
    if hours.max() <= threshold / HOUR and any("starved" in figure for figure in figures):
        yield "The horizon is no longer than starvation.threshold, so it leaves no time to starve."
    for figure in (name for name in WAIT_FIGURES[1:] if name in figures):
        if count := int((runs[figure] >= NEARLY_ALL * runs.hours).sum()):
            where = "" if len(runs) == 1 else f" in {count:,} of {len(runs):,} runs"
            yield (
                f"The {spoken(figure).removesuffix(' (hours)')} is as long as the horizon{where}. "
                "Such waits were cut short, so the true figure may be higher."
            )
            return


class ChosenCut(NamedTuple):
    days: int
    how: str
    """A sentence for the report."""
    warning: bool = False


def _whole_terms(days: int) -> str:
    return (
        f"Every variant is measured after day {days}. That leaves out its first term, in which every lease "
        "is new and nobody has a record, and keeps whole terms, each with the cost of its round."
    )


def choose_cut(ledger: Ledger, stage: str, variants: Iterable[int]) -> ChosenCut:
    plan = ledger.plan
    if plan.request.options:
        return ChosenCut(0, "No warm-up is cut, since the first days cost money too.")
    if plan.request.warmup != "auto":
        days = plan.cuts[0]
        return ChosenCut(days, f"The warm-up was given as {days} day{'s' * (days != 1)}.")
    whole = "so nothing is cut, and the figures include the start"
    if plan.terms and len(plan.cuts) == 1:
        if not (days := plan.cuts[0]):
            return ChosenCut(0, f"The horizon or an event leaves no room to cut the first term, {whole}.")
        return ChosenCut(days, _whole_terms(days))
    if plan.growing:
        return ChosenCut(0, f"Growing demand has no steady state, {whole}.")
    eventful = plan.quiet_days < min(scenario.horizon or 0 for scenario in plan.scenarios) // DAY
    span = "time before the first scheduled event" if eventful else "horizon"
    if plan.quiet_days < LEAST_DAYS:
        short = f"The {span} is too short to find the warm-up, which takes {LEAST_DAYS} days"
        return ChosenCut(0, f"{short}, {whole}. Lengthen it, or give --warmup.", True)
    series = [ledger.daily(stage, figure, variant) for variant in variants for figure in ledger.series]
    found = find_warmup([days[:, : plan.quiet_days] for days in series if len(days)], plan.request.confidence)
    days = min((cut for cut in plan.cuts if cut >= found.days), default=plan.cuts[-1])
    if not found.settled or days < found.days:
        moving = f"The figures were still moving after {days} days, which are cut"
        return ChosenCut(days, f"The {span} is too short for a steady state. {moving}. Lengthen it.", True)
    if plan.terms:
        return ChosenCut(days, f"{_whole_terms(days)} MSER-5 found no longer warm-up.")
    if days:
        return ChosenCut(days, f"MSER-5 found a warm-up of {days} days, which is cut from every variant.")
    return ChosenCut(0, "MSER-5 found no warm-up that stands out from the noise, so nothing is cut.")
