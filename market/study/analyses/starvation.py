"""The starvation analysis: how long sites wait, who and why, and what the remedies buy."""

from dataclasses import dataclass

import pandas as pd

from market.study.analyses.evidence import Analysis, Evidence, means_of, told_effects
from market.study.analyses.observations import averaged_curve
from market.study.wording import amount, percent
from market.wording import CAUSES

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


_TOLD = ("starved_hours_per_day", "welfare_per_day", "handoffs_per_day")


def starvation_answer(figures: pd.DataFrame, causes: pd.DataFrame, effects: pd.DataFrame) -> str:
    if figures["mean"].isna().all():
        return "No run finished, so there is nothing to analyse."
    first = figures.dropna(subset="mean").variant.iloc[0]
    mean, under = means_of(figures, first), f"With {first}, " * (figures.variant.nunique() > 1)
    if not mean["max_wait_hours"]:
        lead = "no site had to wait."
    elif not mean["starved_share"]:
        runs = figures[(figures.variant == first) & (figures.measure == "max_wait_hours")].replications.item()
        longest = "a run's longest wait averaged" if runs > 1 else "the longest wait was"
        lead = f"no site starved, and {longest} {amount(mean['max_wait_hours'])} hours."
    else:
        shares = means_of(causes[causes.measure == "share_in_starved_waits"], first, "cause")
        lead = (
            f"{percent(mean['starved_share'])} of the sites starved, "
            f"{'mostly' if shares.max() > 0.5 else 'most often'} through {CAUSES[str(shares.idxmax())]} "
            f"({percent(shares.max())} of the bids that they lost meanwhile)."
        )
    lead = under + lead
    return "\n".join([lead[0].upper() + lead[1:], *told_effects(effects, _TOLD)])
