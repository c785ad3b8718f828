"""The starvation analysis: how long sites wait, who and why, and what the remedies buy."""

from dataclasses import dataclass

import pandas as pd

from market.reports.studies.starvation import starvation_answer
from market.study.analyses.evidence import Analysis, Evidence
from market.study.analyses.observations import averaged_curve

NO_REMEDY = {"auction.merge": "degree", "auction.regroup_every": 0, "starvation.credit": 0}
_FIGURES = (
    *("starved_share", "starved_hours_per_day", "mean_wait_hours", "p99_wait_hours", "max_wait_hours"),
    *("win_rate", "drop_rate", "site_fairness", "provider_fairness"),
)
_EFFECTS = (
    *("starved_hours_per_day", "starved_share", "p99_wait_hours", "site_fairness"),
    *("welfare_per_day", "handoffs_per_day"),
)


@dataclass(eq=False, repr=False, kw_only=True)
class Starvation(Analysis):
    """Each table but `effects` gives `mean`, `low` and `high` over replications, for each variant."""

    figures: pd.DataFrame
    survival: pd.DataFrame
    """The Kaplan–Meier share of waits not yet won, by `hours`."""
    causes: pd.DataFrame
    by_degree: pd.DataFrame
    by_cut: pd.DataFrame
    by_provider: pd.DataFrame
    effects: pd.DataFrame
    """Paired differences that the random merge, regrouping and the credit make, where they were varied."""


def analyse_starvation(evidence: Evidence) -> Starvation:
    waits = evidence.table("waits")
    figures = pd.concat([evidence.means(_FIGURES), waits], ignore_index=True)[list(waits)]
    causes, effects = evidence.table("causes", "cause"), evidence.effects(NO_REMEDY, _EFFECTS)
    return Starvation(
        answer=starvation_answer(figures, causes, effects),
        **evidence.circumstances,
        figures=figures,
        survival=averaged_curve(evidence.observations, "waiting", evidence.confidence),
        causes=causes,
        by_degree=evidence.table("by_degree", "degree"),
        by_cut=evidence.table("by_cut", "cut_degree"),
        by_provider=evidence.table("by_provider", "provider"),
        effects=effects,
    )
