"""The starvation analysis in words and charts."""

from typing import TYPE_CHECKING

import pandas as pd

from market.reports.charts.categories import intervals, stacks
from market.reports.charts.lines import Series, Style, lines
from market.reports.page import Block, Figure, Section, Table
from market.reports.studies import blocks
from market.reports.studies.places import places_sections
from market.study.analyses.harm import GRID, WHOLE
from market.study.figures import HARMS
from market.study.wording import heading, percent, spoken
from market.wording import counted

if TYPE_CHECKING:
    from market.study.analyses.starvation import Starvation


def starvation_parts(found: "Starvation") -> list[Section]:
    caption = (
        "A wait that was given up, or was open at the end, counts for as long as it lasted (Kaplan–Meier)."
    )
    waits = blocks.survival_drawing(
        "Time to win a channel", "share of waits not yet won", found.survival, caption
    )
    figures = blocks.measures_table("Waits and fairness", found.figures)
    places: list[Block] = [
        "A site's degree is its number of conflicts. Those on the cut are with sites of other subgraphs, "
        "and only they can get it dropped in the merge. The drop rate is the share of its subgraph wins "
        "that the merge took.",
        *_against(found.by_degree, "degree", "degree"),
        *_against(found.by_cut, "cut_degree", "conflicts on the cut"),
        blocks.by_provider_table("By provider", found.by_provider, found.variant),
    ]
    short, starving = _left_out(found), places_sections(found)
    parts = short + starving if found.figures.measure.iloc[0] in HARMS else starving + short  # As the answer.
    parts.append(Section("Waits", [*waits, *_causes(found.causes), figures]))
    parts.append(Section("Who waits", places))
    if len(found.effects):
        table = blocks.effects_table(
            "What each remedy buys and costs", found.effects, found.confidence, found.currency
        )
        parts.append(Section("Remedies", [table]))
    return parts


def _left_out(found: "Starvation") -> list[Section]:
    regions, operators = (t[t.variant == found.variant] for t in (found.by_region, found.by_operator))
    if not regions.lost_share.notna().any():
        return []
    seeds = regions.replications.max()
    over = f"With {found.variant}. " * (found.by_region.variant.nunique() > 1)
    over += f"Means of {counted(seeds, 'whole run')}. " if seeds > 1 else "Totals of the whole run. "
    text = (
        "A site is short while its load is above what it can carry, and the excess is lost. Without the "
        "market more would be lost: “recovered” is the share of that, by value, which the market saved. "
    )
    text += {
        GRID: "The sites have no region, so their box is cut into 3 × 3 squares. For your own districts, "
        "give the site list a region column, or the scenario [regions].",
        WHOLE: "The sites have no positions or regions, so only operators are compared. The sites table of a "
        "run has each site's short_hours and lost, to group as you like.",
    }.get(found.regions, "")
    content = [] if found.regions == WHOLE else _shares(regions, "region", "region", over)
    return [Section("Who goes short", [text, *content, *_shares(operators, "provider", "operator", over)])]


def _shares(every: pd.DataFrame, group: str, noun: str, caption: str) -> list[Block]:
    rows = every.head(blocks.MOST_ROWS)
    caption += f"The worst {len(rows)} of {len(every):,}; the CSV tables have all. " * (
        len(every) > len(rows)
    )
    ends = (100 * rows[f"lost_share{end}"] for end in ("", "_low", "_high"))
    chart = intervals("% of its traffic lost", rows[group], *ends)
    shown = {
        noun: rows[group],
        "sites": rows.sites.round(1),
        "site-hours short": rows.short_hours.round(),
        "GB lost": rows.lost.round(),
        "of its traffic": rows.lost_share.map(percent, na_action="ignore"),
        "recovered": rows.recovered_share.map(percent, na_action="ignore"),
        "starved sites": rows.starved_sites.round(1),
    }
    reading = f"Each dot is one {noun}'s share of its own traffic that was lost. "
    if rows.replications.max() > 1:
        shown["seeds on which it is worst"] = rows.worst_in
        shown["against the whole"] = rows.clearly_worse.map({True: "worse", False: "not clearly worse"})
        reading += f"{blocks.WHISKERS} "
    return [
        Figure(f"Traffic lost by {noun}", chart, reading + caption),
        Table(f"Shortage by {noun}", pd.DataFrame(shown), caption),
    ]


def _causes(causes: pd.DataFrame) -> list[Block]:
    drawings: list[Block] = []
    for measure, title in (("share_of_lost_bids", "all waits"), ("share_in_starved_waits", "starved waits")):
        rows = causes[causes.measure == measure].dropna(subset="mean")
        if len(rows):
            parts = {
                spoken(str(cause)): 100 * p["mean"].to_numpy()
                for cause, p in rows.groupby("cause", sort=False)
            }
            chart = stacks("% of lost bids", list(rows.variant.unique()), parts)
            caption = f"Each bar splits a variant's lost bids in {title} by cause: {', '.join(parts)}."
            drawings.append(Figure(f"Causes of {title}", chart, caption))
    return drawings


def _against(table: pd.DataFrame, column: str, name: str) -> list[Block]:
    bands = sorted(table[column].unique(), key=lambda band: int(band.split()[0]))
    drawings: list[Block] = []
    for measure in ("mean_wait_hours", "drop_rate"):
        rows = (
            table[table.measure == measure]
            .assign(x=table[column].map(bands.index))
            .sort_values("x", kind="stable")
        )
        style: Style = "line" if len(bands) > 1 else "points"
        series = [Series(label, p.x, p["mean"], p.low, p.high, style) for label, p in blocks.by_variant(rows)]
        chart = lines(name, spoken(measure), series, dict(enumerate(bands)), from_zero=True)
        caption = f"Sites are grouped by their {name}. Where a line rises, those with more fare worse. "
        caption += blocks.BAND + blocks.crowding(rows)
        drawings.append(Figure(f"{heading(measure)} against {name}", chart, caption))
    return drawings
