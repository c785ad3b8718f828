"""The starvation analysis in words and charts."""

from typing import TYPE_CHECKING

import pandas as pd

from market.reports.charts.categories import stacks
from market.reports.charts.lines import Series, Style, lines
from market.reports.page import Block, Figure, Section
from market.reports.studies import blocks
from market.reports.studies.places import places_sections
from market.study.wording import heading, spoken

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
    parts = [*places_sections(found), Section("Waits", [*waits, *_causes(found.causes), figures])]
    parts.append(Section("Who waits", places))
    if len(found.effects):
        table = blocks.effects_table(
            "What each remedy buys and costs", found.effects, found.confidence, found.currency
        )
        parts.append(Section("Remedies", [table]))
    return parts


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
