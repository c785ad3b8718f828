"""The reputation analysis: whom the scores catch and how soon, whom they wrong, and what they are worth."""

import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from market.study.analyses.evidence import Analysis, Evidence, means_of, told_effects
from market.study.analyses.observations import averaged_curve, with_medians
from market.study.compare.deterrence import CARE_PAYS, CARELESSNESS_PAYS, OFF
from market.study.compare.planning import SWITCH
from market.study.wording import amount, currency_of, duration, listed, percent, spoken, with_interval

_EFFECTS = (
    *("fault_loss_per_day", "anomalies_per_day", "welfare_per_day", "careless_win_rate", "careful_win_rate"),
    *("careless_starved_hours_per_day", "careful_starved_hours_per_day"),
)


@dataclass(eq=False, repr=False, kw_only=True)
class Reputation(Analysis):
    """Each table down to `scores` gives `mean`, `low` and `high` over replications, for each variant."""

    question = "Does reputation catch the careless, and make care pay?"

    mark: float
    figures: pd.DataFrame
    detection: pd.DataFrame
    """The Kaplan–Meier share of the careless not yet under the mark, by `hours` since their first anomaly."""
    recovery: pd.DataFrame
    """The Kaplan–Meier share still under the mark, by `who` (reformed or honest) and `hours`."""
    scores: pd.DataFrame
    """By `day`: the mean scores of the careless and the careful, and their separation."""
    effects: pd.DataFrame
    """Paired differences of reputation on against off, where that was varied."""
    deterrence: pd.DataFrame = field(default_factory=pd.DataFrame)
    """By `provider`: its `own_cost` and the `others_cost` per day of its being careless, and the `fine` for
    each verdict that would close the gap. Empty unless a scenario was given."""


def analyse_reputation(evidence: Evidence, mark: float) -> Reputation:
    def curve(table: str) -> pd.DataFrame:
        return averaged_curve(evidence.observations, table, evidence.confidence)

    detection, recovery = curve("detect"), {who: curve(f"recover_{who}") for who in ("reformed", "honest")}
    curves = {"detect": detection} | {f"recover_{who}": rows for who, rows in recovery.items()}
    figures = with_medians(evidence.table("scoring"), {f"median_hours_to_{k}": v for k, v in curves.items()})
    effects = evidence.effects({SWITCH: False}, _EFFECTS)
    first = evidence.leading(figures)
    deterred = []
    if evidence.deterring:
        scenario = evidence.scenario_of(evidence.deterring)
        reforms = any(
            event.kind == "reform" and event.at < (scenario.horizon or 0) for event in scenario.events
        )
        deterred = [
            *deterrence_answer(evidence.deterrence, evidence.currency),
            f"That is with {evidence.deterring}." * (figures.variant.nunique() > 1),
            "A reform ends carelessness during the run, so these daily costs are lower than while it lasts."
            * reforms,
        ]
    untried = "Whether care pays is measured only when `market reputation` is given a scenario." * (
        not deterred and first is not None
    )
    return Reputation(
        answer="\n".join(
            filter(
                None,
                [*deterred, reputation_answer(figures, effects, mark, first, evidence.currency), untried],
            )
        ),
        variant=first,
        **evidence.circumstances,
        mark=mark,
        figures=figures,
        detection=detection,
        recovery=pd.concat([rows.assign(who=who) for who, rows in recovery.items()], ignore_index=True),
        scores=evidence.table("scores", "day").astype({"day": float}),
        effects=effects,
        deterrence=evidence.deterrence,
    )


def deterrence_answer(table: pd.DataFrame, currency: str | None = None) -> list[str]:
    if table.own_cost_low.isna().all():
        return ["Too few runs finished to say whether care pays."]
    if not table.filter(like="_cost").fillna(0).to_numpy().any():
        return ["Being careless changed no provider's gain, with reputation or without."]

    def who(chosen: "pd.Series[bool]") -> str:
        if chosen.all() and len(table) > 1:
            return "every provider"
        return listed(list(table.provider[chosen]), 4) if chosen.any() else "no provider"

    def gain(verdicts: "pd.Series[str]") -> str:
        chosen = verdicts == CARE_PAYS
        return f"{who(chosen)} clearly gain{'' if 1 < chosen.sum() < len(table) else 's'}"

    pays = (
        f"With reputation, {gain(table.verdict)} by taking care; without it, {gain(table['verdict' + OFF])}."
    )
    if (raised := table.reputation_adds_low > 0).any():
        pays += f" Reputation clearly raises the cost of being careless for {who(raised)}."
    if (tempted := table.verdict == CARELESSNESS_PAYS).any():
        pays += f" Even with reputation, being careless clearly pays for {who(tempted)}."
    if not (spared := table.gap_low > 0).any():
        return [
            pays,
            "No careless provider clearly costs the others more than itself, so no need for a fine is shown.",
        ]
    most: Any = next(table[spared].sort_values("gap", ascending=False).itertuples())
    fine = fine_in_words(most.fine, most.fine_low, most.fine_high, currency)
    mend = (
        f"a fine of {fine} for each verdict against it would close that"
        if math.isfinite(most.fine)
        else "it draws no more verdicts for that, so no fine on them would help"
    )
    return [
        pays,
        f"For {who(spared)}, being careless clearly costs the others more than itself. "
        f"The gap is {with_interval(most.gap, most.gap_low, most.gap_high, currency)} a day for "
        f"{most.provider}, and {mend}.",
    ]


def fine_in_words(fine: float, low: float, high: float, currency: str | None = None) -> str:
    if not math.isfinite(fine):
        return "no extra verdict"
    doubt = " (too few verdicts for an interval)" * math.isnan(low + high)
    return with_interval(fine, low, high, currency) + doubt


_TOLD = ("fault_loss_per_day", "welfare_per_day", "careless_starved_hours_per_day")


def reputation_answer(
    figures: pd.DataFrame, effects: pd.DataFrame, mark: float, first: str | None, currency: str | None = None
) -> str:
    if first is None:
        return "No finished run had reputation switched on, so there are no scores to analyse."
    mean, under = means_of(figures, first), f"With {first}, " * (figures.variant.nunique() > 1)
    if math.isnan(mean["detected_share"]):
        lead = "no careless participant caused an anomaly"
    else:
        lead = (
            f"{percent(mean['detected_share'])} of the careless who did harm fell under a score of {mark:g}"
        )
        if math.isfinite(median := mean["median_hours_to_detect"]):
            lead += f", in a median of {duration(median)} from their first anomaly"
            if (gap := mean["hours_between_records"]) > 1:
                lead += f" (up to {gap:g} hours too long, since scores were recorded every {gap:g} hours)"
    if math.isfinite(honest := mean["honest_marked_share"]):
        # A dip between two records is not seen.
        when = "in some record" if mean["hours_between_records"] > 1 else "at some time"
        lead += f"; {percent(honest)} of the honest were under {mark:g} {when}"
    lead = f"{under}{lead}."
    return "\n".join([lead[0].upper() + lead[1:], *_told(effects, first, currency)])


def _told(effects: pd.DataFrame, first: str, currency: str | None) -> list[str]:
    if effects.empty or (effects.replications > 1).any():
        return told_effects(effects, _TOLD, first, currency)
    rows = [effects[effects.figure == figure].iloc[0] for figure in _TOLD]
    said = [
        f"{spoken(row.figure)} by {'+' * bool(row.difference > 0)}"
        + amount(row.difference, currency_of(row.figure, currency))
        for row in rows
    ]
    return [f"On this one seed, reputation changed {'; '.join(said)}."]
