"""The reputation analysis: whom the scores catch and how soon, whom they wrong, and what they are worth."""

import math
from dataclasses import dataclass

import pandas as pd

from market.study.analyses.evidence import Analysis, Evidence, means_of, told_effects
from market.study.analyses.observations import averaged_curve
from market.study.wording import amount, duration, percent, spoken

SWITCH = "reputation.enabled"
_EFFECTS = (
    *("fault_loss_per_day", "anomalies_per_day", "welfare_per_day", "careless_win_rate", "careful_win_rate"),
    *("careless_starved_hours_per_day", "careful_starved_hours_per_day"),
)


@dataclass(eq=False, repr=False, kw_only=True)
class Reputation(Analysis):
    """Each table but `effects` gives `mean`, `low` and `high` over replications, for each variant."""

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


def analyse_reputation(evidence: Evidence, mark: float) -> Reputation:
    def curve(table: str) -> pd.DataFrame:
        return averaged_curve(evidence.observations, table, evidence.confidence)

    figures, effects = evidence.table("scoring"), evidence.effects({SWITCH: False}, _EFFECTS)
    recovery = [curve(f"recover_{who}").assign(who=who) for who in ("reformed", "honest")]
    first = evidence.leading(figures)
    return Reputation(
        answer=reputation_answer(figures, effects, mark, first),
        variant=first,
        **evidence.circumstances,
        mark=mark,
        figures=figures,
        detection=curve("detect"),
        recovery=pd.concat(recovery, ignore_index=True),
        scores=evidence.table("scores", "day").astype({"day": float}),
        effects=effects,
    )


_TOLD = ("fault_loss_per_day", "welfare_per_day", "careless_starved_hours_per_day")


def reputation_answer(figures: pd.DataFrame, effects: pd.DataFrame, mark: float, first: str | None) -> str:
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
    return "\n".join([lead[0].upper() + lead[1:], *_told(effects, first)])


def _told(effects: pd.DataFrame, first: str) -> list[str]:
    if effects.empty or (effects.replications > 1).any():
        return told_effects(effects, _TOLD, first)
    rows = [effects[effects.figure == figure].iloc[0] for figure in _TOLD]
    said = [
        f"{spoken(row.figure)} by {'+' * bool(row.difference > 0)}{amount(row.difference)}" for row in rows
    ]
    return [f"On this one seed, reputation changed {'; '.join(said)}."]
