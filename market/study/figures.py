"""The figures by which variants are compared. docs/reference/studies.md defines each."""

import re
from dataclasses import dataclass

import numpy as np

from market.auction.graph import Floats
from market.errors import InputError, suggestion
from market.scenario.units import HOUR, parse_duration
from market.simulation.state import AMOUNTS, COUNTS

SUMS = ("welfare", "handoffs", "total_cost", *AMOUNTS.split(), *COUNTS.split())
PER_DAY = "_per_day"
PROVIDER_GAIN, PROVIDER_VERDICTS = "gain_per_day.", "verdicts_per_day."
WELFARE, TOTAL_COST, PRESENT_COST = "welfare_per_day", "total_cost_per_day", "present_cost"
_OTHERS = (
    "win_rate drop_rate site_fairness provider_fairness waits_per_day waiting_hours_per_day mean_wait_hours "
    "p99_wait_hours max_wait_hours starved_share starved_hours_per_day careless_win_rate careful_win_rate "
    "careless_starved_hours_per_day careful_starved_hours_per_day"
)
FIGURES = (*(name + PER_DAY for name in SUMS), PRESENT_COST, *_OTHERS.split())
HEADLINES = (
    "welfare_per_day",
    "handoffs_per_day",
    "p99_wait_hours",
    "starved_hours_per_day",
    "site_fairness",
)
HARMS = ("short_hours_per_day", "lost_per_day")
"""Unlike waits and starved hours, they do not depend on when rounds look."""
HARM_HEADLINES = ("welfare_per_day", *HARMS, "handoffs_per_day", "site_fairness")
"""From format 3."""
_HIGHER_IS_BETTER = re.compile(
    r"(welfare|traffic_gained|revenue|seller_payments|lease_hours|channel_hours|wins|trading_rounds)_per_day"
    r"|build_saved_per_day|.*win_rate|.*_fairness|gain_per_day\..*"
)
_SHARE = re.compile(r"[^.]*(share|_rate|_fairness)[^.]*|separation|still_waiting|remaining")
_MONEY = re.compile(
    r"(welfare|traffic_gained|traffic_forgone|revenue|seller_payments|lost_value|build_saved|staleness"
    r"|\w*(gain|_cost|_loss))_per_day(\..*)?|present_cost",
    re.DOTALL,
)
# The names that a run's summary uses.
_ALIASES = {name: name + PER_DAY for name in SUMS} | {
    "fairness": "site_fairness",
    "longest_wait": "max_wait_hours",
    "longest_wait_hours": "max_wait_hours",
    "starved_sites": "starved_share",
}


def figure_named(name: str) -> str:
    name = _ALIASES.get(name.strip(), name.strip())
    if name not in FIGURES and not name.startswith(PROVIDER_GAIN):
        raise InputError(f"there is no figure {name!r}. {suggestion(name, [*FIGURES, *_ALIASES])}")
    return name


def higher_is_better(figure: str) -> bool:
    return bool(_HIGHER_IS_BETTER.fullmatch(figure))


def can_be_negative(figure: str) -> bool:
    return figure in ("welfare_per_day", "build_saved_per_day") or figure.startswith(PROVIDER_GAIN)


def bounded(figure: str, values: Floats, ends: Floats) -> Floats:
    """With few replications, Student's interval runs past what a figure can be.

    `values` has those of the runs, since a plug-in may take a sum such as revenue below 0.
    """
    least = -np.inf if can_be_negative(figure) or (values < 0).any() else 0
    return np.clip(ends, least, 1 if is_share(figure) else np.inf)


def is_money(figure: str) -> bool:
    return bool(_MONEY.fullmatch(figure))


def is_share(measure: str) -> bool:
    return bool(_SHARE.fullmatch(measure))


@dataclass(frozen=True)
class Limit:
    """A bound on the mean of a figure over replications."""

    figure: str
    at_most: bool
    bound: float

    def __str__(self) -> str:
        return f"{self.figure}{'<=' if self.at_most else '>='}{self.bound:.12g}"


def parse_limit(text: str) -> Limit:
    found = re.fullmatch(r"\s*([^<>=]+?)\s*(<=?|>=?|=)\s*([^<>=]+?)\s*", text)
    if not found:
        raise InputError(f"{text!r} is not a limit such as 'handoffs_per_day<=500' or 'longest_wait<=12h'")
    name, sign, amount = found.groups()
    figure = figure_named(name)
    # A summary counts these in other units, so a bare number could be misread.
    if name in SUMS or name == "starved_sites":
        raise InputError(f"{text!r}: put the limit on {figure}")
    at_most = not higher_is_better(figure) if sign == "=" else sign[0] == "<"
    try:
        if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d\d?)?", amount) and name != "longest_wait":
            return Limit(figure, at_most, float(amount))
        if figure.endswith("_wait_hours"):
            return Limit(figure, at_most, parse_duration(amount) / HOUR)
    except ValueError as error:
        raise InputError(f"{text!r}: {error}") from None
    raise InputError(f"{text!r}: {amount!r} is not a number")
