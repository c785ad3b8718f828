"""Which districts and operators go short. Unlike a wait, that does not depend on when rounds run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from market.results.run import Run
from market.study.analyses.observations import Observation, averaged
from market.study.statistics.intervals import corrected, estimate

NAMED, GRID, WHOLE = "named", "grid", "whole"
"""Where the regions come from."""
TOTALS = ["sites", "short_hours", "lost", "starved_sites"]
_SQUARES = np.array(
    [["south-west", "south", "south-east"], ["west", "centre", "east"], ["north-west", "north", "north-east"]]
)
_NO_REGION = "(no region)"


def regions_of(sites: pd.DataFrame) -> tuple[str, "pd.Series[str]"]:
    if "region" in sites and sites.region.notna().any():
        return NAMED, sites.region.astype(object).fillna(_NO_REGION)
    if sites.x.isna().any():
        return WHOLE, pd.Series("all sites", sites.index)
    places = sites[["y", "x"]].to_numpy(float)
    low, span = places.min(axis=0), np.ptp(places, axis=0)
    across = np.divide(places - low, span, out=np.full(places.shape, 0.5), where=span > 0)
    row, column = np.minimum(3 * across, 2).astype(int).T
    return GRID, pd.Series(_SQUARES[row, column], sites.index)


def observe_harm(run: Run) -> Iterator[Observation]:
    """A run of a release does not know what was lost, and gives NaN for it."""
    sites, owners = run.sites, run.sites.provider.astype(str)
    known = sites.reindex(columns=["short_hours", "lost", "demand", "traffic_forgone"]).astype(float)
    table = known[["short_hours", "lost"]].assign(
        sites=1.0,
        starved_sites=sites.starved.astype(float),
        traffic=known.demand,
        lost_value=known.lost * sites.value,
        recovered_value=sites.traffic_gained - known.traffic_forgone - sites.fault_loss,
    )
    kind, regions = regions_of(sites)
    yield "regions", kind, "used", 1.0
    for name, groups in (("region_harm", regions), ("provider_harm", owners)):
        for group, sums in table.groupby(groups).sum(skipna=False).iterrows():
            for measure, value in sums.items():
                yield name, str(group), str(measure), float(value)


def region_kind(observations: pd.DataFrame, variant: str | None) -> str:
    rows = observations[(observations.table == "regions") & (observations.variant == variant)]
    return str(next(iter(rows.group), ""))


def harm_by(observations: pd.DataFrame, group: str, confidence: float) -> pd.DataFrame:
    """A row per variant and `region` or `provider`, with the largest share of its traffic lost first.

    Totals are means over all runs, also those whose town lacks the group, so that they add up to the whole.
    """
    rows, parts = observations[observations.table == f"{group}_harm"], []
    for variant, own in rows.groupby("variant", sort=False):
        runs = own.pivot(index=["replication", "group"], columns="measure", values="value")
        count = own.replication.nunique()
        means = runs.groupby("group").sum(skipna=False) / count
        shares = (runs.lost / runs.traffic).dropna()
        most = shares[shares > 0].groupby("replication").idxmax().map(lambda key: key[1])
        each = shares.rename("value").reset_index().assign(variant=variant, table=group, measure="lost_share")
        ends = averaged(each, group, "group", confidence).set_index("group")
        whole = runs.groupby("replication").sum(skipna=False)
        excess = shares.unstack("replication").reindex(means.index) - whole.lost / whole.traffic
        # Some group always loses most by luck.
        clear = estimate(excess.to_numpy(float), corrected(confidence, len(means))).low > 0
        without = means.lost_value + means.recovered_value
        table = means[TOTALS].assign(
            lost_share=ends["mean"],
            lost_share_low=ends.low,
            lost_share_high=ends.high,
            recovered_share=means.recovered_value / without.where(without > 0),
            worst_in=most.value_counts().reindex(means.index, fill_value=0).where(means.lost.notna()),
            clearly_worse=clear,
            replications=count,
        )
        table = table.sort_values("lost_share", ascending=False, kind="stable")
        parts.append(table.rename_axis(index=group, columns=None).reset_index().assign(variant=variant))
    shown = ["lost_share", "lost_share_low", "lost_share_high", "recovered_share", "worst_in"]
    columns = ["variant", group, *TOTALS, *shown, "clearly_worse", "replications"]
    return pd.concat(parts, ignore_index=True)[columns] if parts else pd.DataFrame(columns=columns)
