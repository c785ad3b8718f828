"""Which sites starve, and which holders stand in their way."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from market.auction.graph import ConflictGraph
from market.reports.charts.categories import stacks
from market.reports.page import Block, Figure, Section, Table
from market.reports.site_map import SiteMap
from market.reports.studies.blocks import by_provider_table
from market.study.wording import measured, spoken
from market.wording import counted

if TYPE_CHECKING:
    from market.study.analyses.starvation import Starvation

LISTED_SITES = 20
SCALES = "Blue adds to a site's chance of starving, and red takes from it. Each map has its own scale. "
_CAUSES = {"place": "its place", "load": "the load it drew", "rest": "both together, neighbours and chance"}


def places_sections(found: "Starvation") -> list[Section]:
    sites = found.sites[found.sites.variant == found.variant].reset_index(drop=True)
    if sites.empty:
        return []
    under = f"With {found.variant}. " * (found.sites.variant.nunique() > 1)
    return [*_starving(found, sites, under), *_blocking(found, sites, under)]


def _starving(found: "Starvation", sites: pd.DataFrame, under: str) -> list[Section]:
    if not sites.chance.any():
        return []
    seeds = found.split.replications[found.split.variant == found.variant].item()
    over = f"{under}Over {counted(seeds, 'seed')}. "
    reading = "The darker a site, the more of the seeds it starved in. "
    content = _map("Chance of starving", "% of seeds", sites, 100 * sites.chance, reading + over)
    if seeds > 1 and not sites.x.isna().any():
        for title, part in (
            ("What its place adds", sites.from_place),
            ("What its load adds", sites.from_load),
        ):
            content += _map(title, "percentage points", sites, 100 * part, SCALES, small=True)
    if len(split := found.split.dropna(subset="place")):
        parts = {name: 100 * split[cause].to_numpy() for cause, name in _CAUSES.items()}
        caption = (
            "The longer a part, the more it decides. A site's place is all that stays with it from seed to "
            "seed: its conflicts, its operator, and its load and capacity where a file gives them."
        )
        chart = stacks("% of the variance in who starves", list(split.variant), parts)
        content.append(Figure("What decides whether a site starves", chart, caption))
    if seeds > 1:
        parts = {spoken(name): 100 * sites[name] for name in ("from_place", "from_load", "from_luck")}
        chances = 100 * sites[["chance", "low", "high"]]
        caption = f"{over}The last three add up to its chance less the mean chance, in points. "
        content.append(_top("Sites that starve most", sites, "% of seeds", chances, caption, parts))
    else:
        shown = sites.loc[sites.chance > 0, ["site", "provider", "degree"]]
        content.append(Table("Sites that starved", shown))
    return [Section("Who starves", content)]


def _blocking(found: "Starvation", sites: pd.DataFrame, under: str) -> list[Section]:
    if found.holders.empty or not sites.blocked_hours.any():
        return []
    text = (
        "A site waits for want of supply when every channel is kept by some neighbour that will not sell at "
        "the price. The wait's hours are shared among those who keep the channel nearest to being free."
    )
    hours = sites[["blocked_hours", "blocked_low", "blocked_high"]]
    reading = "The darker a site, the longer its neighbours waited for a channel that it kept. "
    content = [
        text,
        *_map("Hours in the way", "hours in a run", sites, sites.blocked_hours, reading + under),
        by_provider_table("Holders by provider", found.holders, found.variant),
        _top("Sites most in the way", sites, "hours in a run", hours, under),
    ]
    return [Section("Who stands in the way", content)]


def _map(
    title: str, unit: str, sites: pd.DataFrame, values: "pd.Series[float]", caption: str, small: bool = False
) -> list[Block]:
    if sites.x.isna().any():
        return ["The sites have no positions, so there is no map."]
    site_map = SiteMap(ConflictGraph.from_edges(len(sites), []), sites[["x", "y"]].to_numpy(float))
    details = {
        "site": sites.site,
        "provider": sites.provider,
        "conflicts": sites.degree,
        unit: np.round(values, 1),
    }
    return [Figure(title, site_map.chart(unit, values, details), caption + site_map.caption, small)]


def _top(
    title: str,
    sites: pd.DataFrame,
    unit: str,
    estimates: pd.DataFrame,
    caption: str,
    more: Mapping[str, Any] | None = None,
) -> Table:
    """`estimates` has each site's mean, low and high."""
    means = estimates.iloc[:, 0]
    rows = means[means > 0].sort_values(ascending=False, kind="stable").index
    if len(rows) > LISTED_SITES:
        caption += f"The first {LISTED_SITES} of {len(rows):,}; tables/starvation_sites.csv has every site."
    rows = rows[:LISTED_SITES]
    columns = {unit: [measured(unit, *row) for row in estimates.loc[rows].to_numpy()]}
    columns |= {name: part[rows].round(1) for name, part in (more or {}).items()}
    return Table(title, sites.loc[rows, ["site", "provider", "degree"]].assign(**columns), caption)
