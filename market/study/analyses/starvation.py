"""The starvation analysis: how long sites wait, who and why, and what the remedies buy."""

import math
from dataclasses import dataclass, field

import pandas as pd

from market.scenario.units import HOUR
from market.study.analyses.evidence import Analysis, Evidence, means_of, told_effects
from market.study.analyses.observations import averaged_curve, with_medians
from market.study.analyses.places import site_chances
from market.study.wording import duration, percent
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
    """Each table down to `holders` gives `mean`, `low` and `high` over replications, for each variant."""

    question = "Who starves, and why?"

    figures: pd.DataFrame
    survival: pd.DataFrame
    """The Kaplan–Meier share of waits not yet won, by `hours`."""
    causes: pd.DataFrame
    by_degree: pd.DataFrame
    by_cut: pd.DataFrame
    by_provider: pd.DataFrame
    holders: pd.DataFrame = field(default_factory=pd.DataFrame)
    """By `provider`: the hours of others' waits for supply in which its sites stood in the way."""
    sites: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row per variant and site: its `chance` of starving over the seeds, and its `blocked_hours`."""
    split: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row per variant: the shares of who starves that `place`, drawn `load` and the `rest` explain."""
    effects: pd.DataFrame
    """Paired differences that the random merge, regrouping and the credit make, where they were varied."""


def analyse_starvation(evidence: Evidence) -> Starvation:
    survival = averaged_curve(evidence.observations, "waiting", evidence.confidence)
    waits = with_medians(evidence.table("waits"), {"median_hours_to_win": survival})
    figures = pd.concat([evidence.means(_FIGURES), waits], ignore_index=True)[list(waits)]
    causes, effects = evidence.table("causes", "cause"), evidence.effects(NO_REMEDY, _EFFECTS)
    first, holders = evidence.leading(figures), evidence.table("holders", "provider")
    sites, split = site_chances(evidence.site_runs, evidence.confidence)
    lines = ["No run finished, so there is nothing to analyse."]
    if first is not None:
        threshold = duration(evidence.scenario_of(first).starvation.threshold / HOUR)
        lines = [
            how_many_starved(figures, causes, first),
            f"A site is starved once it has waited {threshold} for a channel: it bid in every round in that "
            "time, and won in none.",
            *_who(split[split.variant == first]),
            *_in_the_way(figures, causes, holders, first),
            *told_effects(effects, _TOLD, first, evidence.currency),
        ]
    return Starvation(
        answer="\n".join(lines),
        variant=first,
        **evidence.circumstances,
        figures=figures,
        survival=survival,
        causes=causes,
        by_degree=evidence.table("by_degree", "degree"),
        by_cut=evidence.table("by_cut", "cut_degree"),
        by_provider=evidence.table("by_provider", "provider"),
        holders=holders,
        sites=sites,
        split=split,
        effects=effects,
    )


_TOLD = ("starved_hours_per_day", "welfare_per_day", "handoffs_per_day")


def how_many_starved(figures: pd.DataFrame, causes: pd.DataFrame, first: str) -> str:
    mean, under = means_of(figures, first), f"With {first}, " * (figures.variant.nunique() > 1)
    if not mean["max_wait_hours"]:
        lead = "no site had to wait."
    elif not mean["starved_share"]:
        runs = figures[(figures.variant == first) & (figures.measure == "max_wait_hours")].replications.item()
        longest = "a run's longest wait averaged" if runs > 1 else "the longest wait was"
        lead = f"no site starved, and {longest} {duration(mean['max_wait_hours'])}."
    else:
        shares = means_of(causes[causes.measure == "share_in_starved_waits"], first, "cause")
        lead = (
            f"{percent(mean['starved_share'])} of the sites starved, "
            f"{'mostly' if shares.max() > 0.5 else 'most often'} through {CAUSES[str(shares.idxmax())]} "
            f"({percent(shares.max())} of the bids that they lost meanwhile)."
        )
    lead = under + lead
    return lead[0].upper() + lead[1:]


def _who(split: pd.DataFrame) -> list[str]:
    return [
        f"Over {row.replications} seeds, {row.ever:,} of the {row.sites:,} sites starved at some time, and "
        f"{row.always or 'none'} in every seed. Of which sites starve, their place explains "
        f"{percent(row.place)} and the load that they drew {percent(row.load)}; the rest is the two "
        "together, their neighbours' loads and chance."
        for row in split.itertuples()
        if math.isfinite(row.place)
    ]


def _in_the_way(figures: pd.DataFrame, causes: pd.DataFrame, holders: pd.DataFrame, first: str) -> list[str]:
    own = holders[holders.variant == first].set_index("provider")
    blocking = own[own.measure == "share_of_blocking"].dropna(subset="mean")
    if blocking.empty:
        return []
    lost = means_of(causes[causes.measure == "share_of_lost_bids"], first, "cause")
    sites = own[own.measure == "share_of_sites"]["mean"][blocking.index]
    excess = blocking.low.fillna(blocking["mean"]) - sites  # Some operator always has the most by luck.
    who, most = "No operator did clearly more of it than its share of the sites.", excess.idxmax()
    if excess[most] > 0:
        who = (
            f"{most}, with {percent(sites[most])} of the sites, did {percent(blocking['mean'][most])} of it."
        )
    return [
        f"{percent(lost['no_supply'])} of all lost bids found no channel for sale. In a run, a tenth of the "
        f"sites did {percent(means_of(figures, first)['top_tenth_blocking_share'])} of the standing in the "
        f"way. {who}"
    ]
