"""Which column names the sites. The others that might are kept too, for joining a trace."""

from dataclasses import replace

import numpy as np
import pandas as pd

from market.auction.graph import Floats, Indices
from market.inputs.account import listed
from market.inputs.labels import Label, names_id, names_station
from market.network.ids import SiteIds
from market.network.survey.details import SiteDetails


def _better_id(ids: SiteIds) -> Label | None:
    """Of the columns that tell the sites apart, the fullest, and a station's name before its cells'."""

    def merit(label: Label) -> tuple[bool, ...]:
        owners = ids.owners(label.plain).values()
        named = len({site for sites in owners for site in sites})
        return (
            named >= 0.9 * len(ids.operator),
            names_station(label.title),
            names_id(label.title),
            sum(map(len, owners)) == named,
            not all(map(str.isdecimal, label.values)),
        )

    fit = [
        label
        for label in ids.labels
        if (names_id(label.title) or not all(map(str.isdecimal, label.values)))
        and ids.identifies_within_operators(label.plain)
    ]
    return max(fit, key=merit, default=None)


def identify(rows: pd.DataFrame, details: SiteDetails, operator: Indices, points: Floats) -> SiteIds:
    """Where the `id` of the rows does not tell the sites apart, another column takes its place."""
    given = Label(details.id_title, rows["id"].tolist(), main=True, chosen=details.id_is_chosen)
    others = [Label(title, rows[key].tolist()) for key, title in details.label_titles.items()]
    ids = SiteIds(rows["site"].to_numpy(np.int32), others, operator, points)
    grouped = bool((rows["mast"] >= 0).any())
    if given.values and not grouped and not ids.identifies_within_operators(given.plain):
        fault = f"{listed([given.title])} does not tell the sites apart"
        if better := None if given.chosen else _better_id(ids):
            others = [replace(given, main=False), *(label for label in others if label is not better)]
            given, rows["id"] = replace(better, main=True), better.cells
            details.restate_id(f"The id is {listed([better.title])}, since {fault}.")
        else:
            added = "positions" if details.sorts else "numbers"
            details.restate_id(f"The id {fault}, so {added} were added to it.")
    masts = [str(mast) if mast >= 0 else "" for mast in rows["mast"].tolist()]
    labels = [given, Label("eNodeB", masts, main=True), *others]
    return replace(ids, labels=[label for label in labels if any(label.cells)])
