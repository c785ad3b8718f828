"""Who sold to whom in a run, and where."""

import pandas as pd

from market.reports.charts.flows import flows
from market.reports.charts.style import COLOURS
from market.reports.page import Block, Figure, Section, Table
from market.reports.site_map import SiteMap
from market.results.run import Run
from market.wording import counted, number, share


def trades_sections(run: Run, site_map: SiteMap, details: dict[str, "pd.Series"]) -> list[Section]:
    if not run.summary["lease_hours"]:
        return []
    who = _who(run) if "trades" in run.tables else ["The release that began this run did not record who."]
    return [Section("Who sold to whom, and where", [*who, *_where(run, site_map, details)])]


def _who(run: Run) -> list[Block]:
    trades, hours = run.trades, run.trades.lease_hours.sum()
    largest, supplied = trades.loc[trades.lease_hours.idxmax()], run.summary["operator_supply"]
    text = (
        f"A lease-hour is one channel at one site for an hour. Of {number(hours)}, {share(supplied, 1)} were "
        f"on operators' channels{', and the rest on those of lessors, who have no sites' * (supplied < 1)}. "
        f"The largest flow, {share(largest.lease_hours, hours)} of all, was from {largest.seller} to "
        f"{largest.buyer}."
    )
    shown = trades.assign(price=trades.paid / trades.lease_hours).rename(
        columns={"lease_hours": "lease-hours", "price": "paid per lease-hour"}
    )
    chart = flows(
        "lease-hours", _between_the_largest(trades, list(run.providers.provider)), "seller", "buyer"
    )
    caption = "The buyer pays the auctioneer, who pays the sellers and keeps the difference."
    return [text, Figure("Who sold to whom", chart), Table("Trades between providers", shown, caption)]


def _between_the_largest(trades: pd.DataFrame, order: list[str]) -> pd.DataFrame:
    """Sellers by buyers, with no more parties than there are colours."""
    sizes = trades.melt("lease_hours", ["seller", "buyer"]).groupby("value").lease_hours.sum()
    kept = sizes.nlargest(len(COLOURS) - (len(sizes) > len(COLOURS))).index
    rest = f"{len(sizes) - len(kept)} others"
    sides = [trades[side].where(trades[side].isin(kept), rest) for side in ("seller", "buyer")]
    names = list(dict.fromkeys([*(name for name in order if name in kept), rest]))
    return trades.lease_hours.groupby(sides).sum().unstack().reindex(index=names, columns=names)


def _where(run: Run, site_map: SiteMap, details: dict[str, "pd.Series"]) -> list[Block]:
    bought, sold = run.sites.lease_hours, run.sites.get("sold_hours", 0 * run.sites.lease_hours)
    text = f"Of {counted(len(bought), 'site')}, {(bought > 0).sum():,} leased a channel at some time"
    maps = {"Where leases were held": ("lease-hours", bought)}
    if sold.any():
        text += f", {(sold > 0).sum():,} gave one up, and {((bought > 0) & (sold > 0)).sum():,} did both"
        maps["Where channels were given up"] = ("channel-hours given up", sold)
    details = details | {unit: hours.round(1) for unit, hours in maps.values()}
    figures = [
        Figure(title, site_map.chart(unit, details[unit], details), site_map.caption, small=len(maps) > 1)
        for title, (unit, _) in maps.items()
    ]
    return [f"{text}.", *figures]
