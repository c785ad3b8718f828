"""What to tell the user about a site list once it is read, or when nothing of it is left."""

import numpy as np
import pandas as pd

from market.auction.graph import Floats
from market.errors import InputError
from market.inputs.tables.table import Table
from market.network.earth import Earth
from market.network.network import Network
from market.network.survey.area import Area
from market.network.survey.rows import SiteList
from market.scenario.sites import SiteSettings
from market.wording import counted

_WIDE = 30_000.0
"""Metres. A list that is wider is more than one city."""
_MANY_OPERATORS = 30


def nothing_kept(sites: SiteList, area: Area) -> InputError:
    name, setting = sites.table.name, sites.table.options.setting
    skipped = " ".join(map(str, sites.table.account.skipped.values()))
    example, swapped, inside = None, False, False
    for _, places in sites.places([]):
        places = places[np.isfinite(places[:, 0])]
        example = places[0] if example is None and len(places) else example
        inside |= bool(area.contains(places).any())
        if area.centre is not None:
            swapped |= bool(area.near(places[:, ::-1], 0).any())
    if example is None or inside:
        return InputError(f"{name}: no row could be used. {skipped}")
    key = "polygon" if area.polygon is not None else "centre"
    if swapped:
        return InputError(
            f"{name}: no site is in the box, but some would be with the two coordinates swapped. Check the "
            f"order in {setting('centre')}. If it is the file that has them swapped, "
            f"{sites.position.naming(swapped=True)}."
        )
    return InputError(
        f"{name}: no site is inside {setting(key)}. The file's first is at {as_centre(example, area)}; "
        f'{setting("centre")} may also be "densest".'
    )


def as_centre(place: Floats, area: Area) -> str:
    if isinstance(area.ground, Earth):
        return "{1:.5f},{0:.5f}".format(*place)
    return "{:.10g},{:.10g}".format(*place / area.ground.unit)


def explain_merging(rows: pd.DataFrame, merged: pd.DataFrame, table: Table) -> None:
    note = table.account.note
    if cells := int((rows["mast"] >= 0).sum()):
        masts = counted(int((merged["mast"] >= 0).sum()), "mast")
        note(
            f"Grouped {counted(cells, 'LTE cell')} into {masts} by eNodeB, each at its cells' median "
            "position, "
            "since a cell's own position is only an estimate. To make each distinct position a site "
            f"instead, set {table.options.setting('group')} to position."
        )
    if len(merged) < len(rows):
        before, after = counted(len(rows), "row"), counted(len(merged), "site")
        note(f"Merged {before} into {after}, each one operator at one position.")
    for role in ("range", "capacity"):
        if role in rows and (differing := int((rows.groupby("site")[role].nunique() > 1).sum())):
            note(f"The rows of {counted(differing, 'site')} differ in {role}; the largest was taken.")


def warn_of_oddities(network: Network, settings: SiteSettings, table: Table) -> None:
    """What a wrong unit, a wrong column or a forgotten box leads to."""
    note, setting = table.account.note, table.options.setting
    count, degrees = len(network.sites), network.graph.degrees
    if count >= 10 and not network.measured and (not degrees.any() or degrees.min() == count - 1):
        which = "All" if degrees.any() else "No"
        note(f"{which} sites conflict with each other. Check their unit, and --range (sites.conflict_range).")
    if len(network.operators) > _MANY_OPERATORS:
        note(f"{len(network.operators):,} operators are unusually many. Check {setting('operator_column')}.")
    if settings.centre is None and settings.size != SiteSettings().size:
        note(f"No box was cut, since {setting('size')} needs {setting('centre')}.")
    width = np.ptp(np.asarray(network.positions), axis=0).max()
    if settings.centre is None and settings.polygon is None and width > _WIDE:
        note(
            f"The sites span {width / 1000:,.0f} km. To keep one downtown, set {setting('centre')} to its "
            "middle, or to densest."
        )
