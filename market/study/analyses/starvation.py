"""The starvation analysis: who goes short, how long sites wait and why, and what the remedies buy."""

import math
from dataclasses import dataclass, field

import pandas as pd

from market.scenario.scenario import Scenario
from market.scenario.units import HOUR
from market.study.analyses.evidence import Analysis, Evidence, means_of, told_effects
from market.study.analyses.harm import GRID, WHOLE, harm_by, region_kind
from market.study.analyses.observations import averaged_curve, with_medians
from market.study.analyses.places import site_chances
from market.study.figures import HARMS
from market.study.wording import amount, duration, listed, percent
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
    by_region: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row per variant and `region`: a run's `sites`, `short_hours`, `lost` and `starved_sites`."""
    by_operator: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The same by `provider`."""
    regions: str = ""
    """Whether they are `named` by the scenario or its file, a `grid`, or the `whole` of the sites."""
    effects: pd.DataFrame
    """Paired differences that the random merge, regrouping and the credit make, where they were varied."""


def analyse_starvation(evidence: Evidence) -> Starvation:
    survival = averaged_curve(evidence.observations, "waiting", evidence.confidence)
    waits = with_medians(evidence.table("waits"), {"median_hours_to_win": survival})
    harms = evidence.means(HARMS).dropna(subset="mean")
    leads = evidence.scenario_of(next(iter(evidence.variants))).format >= 3 and not harms.empty
    parts = [harms, evidence.means(_FIGURES), waits] if leads else [evidence.means(_FIGURES), waits, harms]
    figures = pd.concat(parts, ignore_index=True)[list(waits)]
    compared, told = ((*HARMS, *each[1:]) if leads else each for each in (_EFFECTS, _TOLD))
    causes, effects = evidence.table("causes", "cause"), evidence.effects(NO_REMEDY, compared)
    regions, operators = (
        harm_by(evidence.observations, group, evidence.confidence) for group in ("region", "provider")
    )
    first, holders = evidence.leading(figures), evidence.table("holders", "provider")
    sites, split = site_chances(evidence.site_runs, evidence.confidence)
    kind = region_kind(evidence.observations, first)
    lines = ["No run finished, so there is nothing to analyse."]
    if first is not None:
        scenario = evidence.scenario_of(first)
        waiting = [how_many_starved(figures, causes, first), _starved_means(scenario)]
        own_regions, own_operators = (table[table.variant == first] for table in (regions, operators))
        left_out = _left_out(own_regions, own_operators, kind, scenario)
        lines = [
            *([_how_short(figures, first), *left_out, *waiting] if leads else [*waiting, *left_out]),
            *_who(split[split.variant == first]),
            *_in_the_way(figures, causes, holders, first),
            *told_effects(effects, told, first, evidence.currency),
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
        by_region=regions,
        by_operator=operators,
        regions=kind,
        effects=effects,
    )


_TOLD = ("starved_hours_per_day", "welfare_per_day", "handoffs_per_day")


def _how_short(figures: pd.DataFrame, first: str) -> str:
    hours, lost = means_of(figures, first)[list(HARMS)]
    who = f"With {first}, sites" if figures.variant.nunique() > 1 else "Sites"
    return (
        f"{who} had more load than they could carry for {amount(hours)} site-hours a day, and lost "
        f"{amount(lost)} GB a day."
    )


def _starved_means(scenario: Scenario) -> str:
    if scenario.auction.trigger == "never":
        return "With no round to bid in, no site can wait or starve, however short it goes."
    term = (
        " A site that holds a channel for the term is not waiting. One that loses the term's round waits "
        "until it wins a round, or has no use for a channel in one."
    )
    return (
        f"A site is starved once it has waited {duration(scenario.starvation.threshold / HOUR)} for a "
        "channel: it bid in every round in that time, and won in none." + term * bool(scenario.auction.term)
    )


def _left_out(regions: pd.DataFrame, operators: pd.DataFrame, kind: str, scenario: Scenario) -> list[str]:
    district = "the squares of a 3 × 3 grid" if kind == GRID else "the regions"
    said = [
        _worst(rows, group, among)
        for rows, group, among in ((regions, "region", district), (operators, "provider", "the operators"))
        if len(rows) > 1 and rows.lost_share.max() > 0
    ]
    if said and not scenario.trace.file:
        said[-1] += (
            " The loads are invented, so this shows how uneven the harm can be, and not where it really is."
        )
    if said and kind == WHOLE:
        said[-1] += " The sites have no positions or regions, so there are no districts to compare."
    return said


def _worst(rows: pd.DataFrame, group: str, among: str) -> str:
    row, least = rows.iloc[0], percent(rows.lost_share.min())
    if row.replications == 1:
        text = (
            f"Of {among}, {row[group]} lost the largest share of its traffic: {percent(row.lost_share)}, "
            f"where the best served lost {least}."
        )
    elif (clear := rows[rows.clearly_worse]).empty:
        return (
            f"None of {among} clearly lost a larger share of its traffic than the whole did. They lost from "
            f"{least} to {percent(row.lost_share)} ({row[group]}, the worst on {row.worst_in:.0f} of "
            f"{row.replications} seeds)."
        )
    else:
        row = clear.iloc[0]
        text = (
            f"Of {among}, {listed(list(clear[group]))} clearly lost a larger share of traffic than the whole "
            f"did. {row[group]} lost {percent(row.lost_share)}, where the best served lost {least}."
        )
    if row.recovered_share > 0:
        text += f" The market saved it {percent(row.recovered_share)} of what it would have lost, by value."
    elif row.recovered_share < 0:
        text += f" With the market it lost {percent(-row.recovered_share)} more than without, by value."
    return text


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
        lead = f"{percent(mean['starved_share'])} of the sites starved."
        if len(shares):  # A study that is no comparison keeps the causes only if asked.
            lead = (
                f"{lead[:-1]}, {'mostly' if shares.max() > 0.5 else 'most often'} through "
                f"{CAUSES[str(shares.idxmax())]} ({percent(shares.max())} of the bids that they lost "
                "meanwhile)."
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
