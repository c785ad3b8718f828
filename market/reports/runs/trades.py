"""Who sold to whom in a run, and where."""

import pandas as pd

from market.reports.charts.flows import flows
from market.reports.charts.style import COLOURS
from market.reports.page import Block, Figure, Section, Table
from market.reports.site_map import SiteMap, by_operator
from market.results.run import Run
from market.wording import counted, in_money, share


def trades_sections(run: Run, site_map: SiteMap, details: dict[str, "pd.Series"]) -> list[Section]:
    if not run.summary["lease_hours"]:
        return []
    who = _who(run) if "trades" in run.tables else ["The release that began this run did not record who."]
    return [Section("Who sold to whom, and where", [*who, *_where(run, site_map, details)])]


def _who(run: Run) -> list[Block]:
    trades, hours = run.trades, run.trades.lease_hours.sum()
    largest, supplied = trades.loc[trades.lease_hours.idxmax()], run.summary["operator_supply"]
    whose = "operators" if supplied else "lessors, who have no sites"
    supply = (
        f"{share(supplied, 1)} came from operators and the rest from lessors"
        if 0 < supplied < 1
        else f"All came from {whose}"
    )
    text = (
        f"Sites held {counted(hours, 'lease-hour')}, each of one channel at one site. {supply}. The largest "
        f"flow, {share(largest.lease_hours, hours)} of all, was from {largest.seller} to {largest.buyer}."
    )
    shown = trades.assign(price=trades.paid / trades.lease_hours).rename(
        columns={
            "lease_hours": "lease-hours",
            "paid": in_money("paid", run.scenario.currency),
            "price": in_money("paid per lease-hour", run.scenario.currency),
        }
    )
    chart = flows(
        "lease-hours", _between_the_largest(trades, list(run.providers.provider)), "seller", "buyer"
    )
    caption = "“Paid” is what the buyer paid the auctioneer, not what the seller received."
    reading = (
        "Each ribbon runs from a seller on the left to a buyer on the right, in the seller's colour. The "
        "thicker it is, the more lease-hours passed between them."
    )
    return [
        text,
        Figure("Who sold to whom", chart, reading),
        Table("Trades between providers", shown, caption),
    ]


def _between_the_largest(trades: pd.DataFrame, order: list[str]) -> pd.DataFrame:
    """Sellers by buyers, with no more parties than there are colours."""
    sizes = trades.melt("lease_hours", ["seller", "buyer"]).groupby("value").lease_hours.sum()
    sizes = sizes.reindex(order, fill_value=0) if len(order) <= len(COLOURS) else sizes  # The maps' colours.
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
    operators = pd.Index(run.providers.provider[run.providers.sites > 0])
    colour, names = by_operator(operators.get_indexer(run.sites.provider), list(operators))
    caption = f"Each dot is a site in its operator's colour. The larger, the more hours. {site_map.caption}"
    blocks: list[Block] = [f"{text}."]
    for title, area in maps.items():
        chart = site_map.chart("operator", colour, details, names=names, areas=area)
        blocks.append(Figure(title, chart, caption, small=len(maps) > 1))
    return blocks
