"""The reputation analysis: whom the scores catch and how soon, whom they wrong, and what they are worth."""

from dataclasses import dataclass

import pandas as pd

from market.reports.studies.reputation import reputation_answer
from market.study.analyses.evidence import Analysis, Evidence
from market.study.analyses.observations import averaged_curve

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
    return Reputation(
        answer=reputation_answer(figures, effects, mark),
        **evidence.circumstances,
        mark=mark,
        figures=figures,
        detection=curve("detect"),
        recovery=pd.concat(recovery, ignore_index=True),
        scores=evidence.table("scores", "day").astype({"day": float}),
        effects=effects,
    )
