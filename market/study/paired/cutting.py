"""The one warm-up that a study cuts from every run, and what the user must know about it."""

from collections.abc import Iterable
from typing import NamedTuple

from market.scenario.units import DAY
from market.study.paired.ledger import Ledger
from market.study.statistics.warmup import LEAST_DAYS, find_warmup


class ChosenCut(NamedTuple):
    days: int
    how: str
    """A sentence for the report."""
    warning: bool = False


def choose_cut(ledger: Ledger, stage: str, variants: Iterable[int]) -> ChosenCut:
    plan = ledger.plan
    if plan.request.warmup != "auto":
        days = plan.cuts[0]
        return ChosenCut(days, f"The warm-up was given as {days} day{'s' * (days != 1)}.")
    whole = "so nothing is cut, and the figures include the start"
    if any(scenario.demand.growth for scenario in plan.scenarios):
        return ChosenCut(0, f"Growing demand has no steady state, {whole}.")
    eventful = plan.quiet_days < min(scenario.horizon or 0 for scenario in plan.scenarios) // DAY
    span = "time before the first scheduled event" if eventful else "horizon"
    if plan.quiet_days < LEAST_DAYS:
        short = f"The {span} is too short to find the warm-up, which takes {LEAST_DAYS} days"
        return ChosenCut(0, f"{short}, {whole}. Lengthen it, or give --warmup.", True)
    series = [ledger.daily(stage, figure, variant) for variant in variants for figure in ledger.series]
    found = find_warmup([days[:, : plan.quiet_days] for days in series if len(days)], plan.request.confidence)
    days = min(cut for cut in plan.cuts if cut >= found.days)
    if not found.settled:
        moving = f"The figures were still moving after {days} days, which are cut"
        return ChosenCut(days, f"The {span} is too short for a steady state. {moving}. Lengthen it.", True)
    if days:
        return ChosenCut(days, f"MSER-5 found a warm-up of {days} days, which is cut from every variant.")
    return ChosenCut(0, "MSER-5 found no warm-up that stands out from the noise, so nothing is cut.")
