"""From rows to sites. A site is one operator at one position."""

from collections import Counter

import numpy as np
import pandas as pd

from market.inputs.account import name_key
from market.network.earth import Earth, Ground, wrapped

MAST_REACH = 20_000.0
"""Metres. A cell further than this from the rest of its eNodeB's is another mast with a reused number."""


def _one_spelling(names: pd.Series) -> pd.Series:
    """Names that differ only in case, width or a last full stop all become the commonest of them."""
    commonest: dict[str, str] = {}
    spellings = {
        name: commonest.setdefault(name_key(name).casefold().rstrip("."), name)
        for name in names.value_counts().index
    }
    return names.map(spellings) if len(commonest) < len(spellings) else names


def _move_cells_to_masts(rows: pd.DataFrame, ground: Ground) -> None:
    cells = rows[rows["mast"] >= 0]
    masts = cells.groupby(["operator", "mast"], sort=False).ngroup()
    places = cells[["x", "y"]].copy()
    if isinstance(ground, Earth):
        # A mast's cells may lie on both sides of the 180th meridian.
        first = places["x"].groupby(masts).transform("first")
        places["x"] += 360 * np.round((first - places["x"]) / 360)
    medians = places.groupby(masts).transform("median").to_numpy(copy=True)
    near = np.linalg.norm(ground.points(medians) - ground.points(places.to_numpy()), axis=1) < MAST_REACH
    if isinstance(ground, Earth):
        medians[:, 0] = wrapped(medians[:, 0])
    rows.loc[cells.index[near], ["x", "y"]] = medians[near]


def number_sites(rows: pd.DataFrame, ground: Ground) -> pd.DataFrame:
    """The rows at the position of their site, with its number as `site`, counted in the rows' order."""
    rows = rows.reset_index(drop=True)
    rows["operator"] = _one_spelling(rows["operator"])
    if "region" in rows:
        rows["region"] = _one_spelling(rows["region"])
    _move_cells_to_masts(rows, ground)
    # To the centimetre, so that the last digit of a conversion does not split a site.
    rounded = rows[["x", "y"]].round(7 if isinstance(ground, Earth) else 2) + 0.0
    rows["site"] = rows.groupby([rows["operator"], rounded["x"], rounded["y"]], sort=False).ngroup()
    return rows


def first_given(rows: pd.DataFrame, column: str, *, sort: bool) -> pd.Series:
    """Each site's first text that is not empty: in its rows, or with `sort` in the alphabet."""
    rows = rows[["site", column]].sort_values(column) if sort else rows
    return rows[column].mask(rows[column] == "").groupby(rows["site"]).first().fillna("")


def merge(rows: pd.DataFrame, *, sort: bool) -> pd.DataFrame:
    """A row for each site: the first region of its rows, and their largest range and capacity."""
    rules = {
        "x": "first",
        "y": "first",
        "operator": "first",
        "mast": "max",
        "range": "max",
        "capacity": "max",
    }
    sites = rows.groupby("site").agg({column: rule for column, rule in rules.items() if column in rows})
    return sites.assign(region=first_given(rows, "region", sort=sort)) if "region" in rows else sites


def name_sites(sites: pd.DataFrame, places: list[str] | None) -> list[str]:
    """The file's id where it is the only one; else with the operator, or at last a number, added.

    Sites that are not in the file's order come with `places`, which lead back to a row as no number would.
    """
    ids = [
        f"eNB {mast}" if mast >= 0 else name or (f"site@{places[n]}" if places else f"site-{n + 1}")
        for n, (mast, name) in enumerate(zip(sites["mast"], sites["id"], strict=True))
    ]
    uses = Counter(ids)
    stems = [
        f"{operator} {name}".strip() if uses[name] > 1 else name
        for name, operator in zip(ids, sites["operator"], strict=True)
    ]
    if places:
        uses = Counter(stems)
        stems = [
            f"{stem}@{place}" if uses[stem] > 1 and not stem.endswith(place) else stem
            for stem, place in zip(stems, places, strict=True)
        ]
    names: dict[str, None] = {}
    copies: Counter[str] = Counter()
    for stem in stems:
        candidate = stem
        while candidate in names:
            copies[stem] += 1
            candidate = f"{stem} ({copies[stem] + 1})"
        names[candidate] = None
    return list(names)
