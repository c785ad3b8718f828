"""The answer of a search for profitable strategies, in words."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from market.study.incentives.cases import CARTEL, EQUILIBRIUM
from market.study.incentives.search import CIRCLES, FOUND, TOLERANCE, UNSETTLED
from market.study.incentives.tables import ALONE, CARTEL_GAIN, LEAVING
from market.study.wording import CLEAR, amount, listed, percent, shift

REFUTED = "refuted"
LOWER_BOUND = (
    "These gains are lower bounds: only simple strategies were searched, and a cleverer one may gain more. "
    "Another search may find another equilibrium."
)


def added(row: Any, unit: str = " a day", currency: str | None = None) -> str:
    """A change in a gain, as "+12% (9% to 15%)", or in money if a share of that gain means little."""
    if row.difference == row.low == row.high == 0:
        return "0"
    shares = math.isfinite(row.change_low + row.change_high) and row.baseline > 0
    mean, low, high = (
        (row.change, row.change_low, row.change_high) if shares else (row.difference, row.low, row.high)
    )
    write = percent if shares else amount
    text = "+" * bool(mean > 0) + (percent(mean) if shares else amount(mean, currency)) + unit * (not shares)
    return text + (f" ({write(low)} to {write(high)})" if math.isfinite(low) else "")


def tempted(gains: pd.DataFrame) -> pd.DataFrame:
    """Those whom fresh seeds show to gain by leaving the equilibrium."""
    leaving = gains[(gains.case == LEAVING) & (gains.verdict == "higher")]
    return leaving[leaving.difference > TOLERANCE * leaving.baseline.abs()]


def variant_answer(
    found: Mapping[str, Any], gains: pd.DataFrame, effects: pd.DataFrame, currency: str | None = None
) -> str:
    if gains.difference.isna().all():
        return "No run gave a value, so there is no answer."
    return " ".join(
        [
            _alone(gains, currency),
            _together(found, gains, effects, currency),
            _cartel(found, effects, currency),
        ]
    )


def _alone(gains: pd.DataFrame, currency: str | None) -> str:
    rows = gains[gains.case == ALONE]
    clear = rows[rows.verdict == "higher"]
    if clear.empty:
        return "No provider was found to gain clearly by leaving the truth while the others keep to it."
    most = next(clear.sort_values("change", ascending=False, na_position="first").itertuples())
    who = (
        "every provider gains"
        if len(clear) == len(rows) > 1
        else f"{len(clear)} of {len(rows)} providers gain"
    )
    who += "s" * (len(clear) == 1)
    gain = added(most, currency=currency)
    example = f"{most.provider} {'most' if len(clear) > 1 else 'does'}: {gain} if it {most.strategy}"
    return f"Against truthful rivals, {who} clearly by leaving the truth. {example}."


def _together(
    found: Mapping[str, Any], gains: pd.DataFrame, effects: pd.DataFrame, currency: str | None = None
) -> str:
    status = found["equilibrium"]
    if status == FOUND and not found["settings"][EQUILIBRIUM]:
        return f"In the search nobody gained over {TOLERANCE:.0%} clearly, so the truth is its equilibrium."
    then = _effects(effects, EQUILIBRIUM, currency)
    if status == REFUTED:
        who = listed(list(tempted(gains).provider))
        return (
            f"No equilibrium was found: fresh seeds show that {who} would leave the nearest. There, {then}."
        )
    return {
        FOUND: f"In the equilibrium, where no reply that was tried pays, {then}.",
        CIRCLES: f"Their replies go in circles, so no equilibrium was found. On that circle, {then}.",
        UNSETTLED: f"Their replies to each other had not settled when the search ended. By then, {then}.",
    }[status]


def _cartel(found: Mapping[str, Any], effects: pd.DataFrame, currency: str | None) -> str:
    who = "all" if len(found["cartel"]) == len(found["gains"]) else listed(found["cartel"])
    own = _row(effects, CARTEL, CARTEL_GAIN)
    if own.verdict != "higher":
        return f"A cartel of {who} was not found to gain clearly."
    then = _effects(effects, CARTEL, currency)
    return f"A cartel of {who} makes its members' gain {shift(own, currency)}; then {then}."


def _row(effects: pd.DataFrame, case: str, figure: str) -> Any:
    return next(effects[(effects.case == case) & (effects.figure == figure)].itertuples())


def _effects(effects: pd.DataFrame, case: str, currency: str | None) -> str:
    rows = [_row(effects, case, figure) for figure in ("welfare_per_day", "revenue_per_day")]
    verbs = ["is" if row.verdict in CLEAR else "shows" for row in rows]
    return f"welfare {verbs[0]} {shift(rows[0], currency)} and revenue {verbs[1]} {shift(rows[1], currency)}"
