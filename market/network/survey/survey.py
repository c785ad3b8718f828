"""A file of sites or conflicts, read into a network."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from market.auction.graph import Flags, Floats
from market.errors import InputError
from market.inputs import limits
from market.inputs.account import Account, Options, is_warning, listed
from market.inputs.graphs.doubts import check_names, pairs_off_names, shares_names
from market.inputs.graphs.formats import declares_graph, looks_like_graph, read_graph
from market.inputs.graphs.listing import PairChoices
from market.inputs.maps.points import PointTable
from market.inputs.opening import open_table
from market.inputs.tables.documents import Document
from market.inputs.tables.table import OtherInputError, OtherTableError, Table
from market.inputs.traces.layout import is_timed
from market.network.conflicts import nearby
from market.network.earth import Earth
from market.network.ids import SiteIds
from market.network.joining.interference import with_interference
from market.network.network import Network
from market.network.survey.area import Area, choose_area
from market.network.survey.densest import busy_parts, densest_centre
from market.network.survey.merging import MAST_REACH, first_given, merge, name_sites, number_sites
from market.network.survey.naming import identify
from market.network.survey.notes import as_centre, explain_merging, nothing_kept, warn_of_oddities
from market.network.survey.rows import SiteList
from market.scenario.sites import SiteSettings
from market.scenario.units import parse_length

UNNAMED = "(not named)"
"""The one operator of a file that names none."""
_CUT = 'Keep fewer with --centre (sites.centre), which may be "densest", and --size (sites.size).'


@dataclass(frozen=True)
class Survey:
    network: Network
    account: Account
    outside: int = 0
    """Rows that were sound, but not in the box or polygon."""
    places: Floats | None = None
    """Each site's (longitude, latitude), or the file's own (x, y)."""


def _pair_choices(settings: SiteSettings) -> PairChoices:
    at_most = settings.conflict_if == "at-most"
    return PairChoices(settings.pair_columns, settings.weight_column, settings.threshold, at_most)


def _would_be_a_graph(table: Table) -> bool:
    """Tried before it is recommended, since almost any two columns can be read as pairs."""
    account, table.account = table.account, Account()
    try:
        read_graph(table, PairChoices())
        return not any(map(is_warning, table.account.notes)) and shares_names(table)
    except InputError:
        return False
    finally:
        table.account = account


def _is_traffic(table: Table) -> bool:
    if table.options.reader == 1 or isinstance(table, Document):
        return False
    return is_timed(table) and not pairs_off_names(table)


def _understand(table: Table, settings: SiteSettings) -> SiteList | Table:
    """A site list, or the bare table if it holds a graph."""
    if settings.kind == "graph" or (
        settings.kind == "auto" and settings.pair_columns and not settings.interference
    ):
        return table
    named = settings.latitude_column or settings.longitude_column or settings.position_column
    try:
        return SiteList(table, settings)
    except InputError as error:
        if named or isinstance(table, PointTable):
            raise
        if (unplaced := isinstance(error, OtherTableError)) and _is_traffic(table):
            raise OtherInputError(
                f"{table.name}: this is traffic over time, with no position among the columns "
                f"{listed(table.columns, 6)}. Read it with `market traffic`, or give it as trace.file."
            ) from None
        if settings.kind == "sites":
            raise
        if looks_like_graph(table) if unplaced else declares_graph(table):
            return table
        if _would_be_a_graph(table):
            setting = table.options.setting("kind")
            raise type(error)(
                f"{error} If its rows are pairs of sites that conflict, set {setting} to graph."
            ) from None
        raise


def _grid_unit(table: Table, settings: SiteSettings) -> float:
    """Metres for each unit of a graph's own positions."""
    setting = table.options.setting("crs")
    if settings.crs is None:
        table.account.note(
            f"The positions have no unit, and were taken as metres; {setting} may be km, feet or a length "
            "such as 200m. They place maps, regions and crowds, but not the conflicts."
        )
    try:
        unit = settings.crs or "m"
        return parse_length(unit if re.match(r"[\d.]*[1-9]", unit) else f"1 {unit}")
    except ValueError:
        raise InputError(
            f"{table.name}: its positions are on a grid. Set {setting} to metres, km, feet or a length "
            "such as 200m."
        ) from None


def _survey_graph(table: Table, settings: SiteSettings) -> Survey:
    if settings.centre or settings.polygon:
        key = "centre" if settings.centre else "polygon"
        raise InputError(
            f"{table.name}: a conflict graph has no positions to cut by. Leave out "
            f"{table.options.setting(key)}."
        )
    if settings.interference:
        raise InputError(
            f"{table.name}: this is a conflict graph already. {table.options.setting('interference')} is "
            "joined to a list of sites with positions."
        )
    table.account = Account()
    named = read_graph(table, _pair_choices(settings))
    if settings.kind == "auto" and not settings.pair_columns and settings.reader > 1:
        check_names(table, named.sites)
    if settings.conflict_range != SiteSettings().conflict_range:
        table.account.note("The file gives the conflicts, so --range (sites.conflict_range) has no effect.")
    operator = np.zeros(len(named.sites), dtype=np.int32)
    places = None if named.places is None else named.places * _grid_unit(table, settings)
    network = Network(
        named.sites,
        [UNNAMED],
        operator,
        named.graph,
        positions=None if places is None else places - places.mean(axis=0),
        ids=SiteIds(np.array(named.label_sites, dtype=np.int32), named.labels, operator),
        weighted=named.weighted,
        measured=True,
        has_unit=settings.crs is not None,
    )
    return Survey(network, table.account, places=places)


def _inside(rows: pd.DataFrame, area: Area) -> pd.DataFrame:
    """Cells are grouped before the cut, so that a mast stands in the same place whatever the box."""
    rows = number_sites(rows, area.ground)
    rows = rows[area.contains(rows[["x", "y"]].to_numpy())]
    return rows.assign(site=pd.factorize(rows["site"])[0])


def _collect(sites: SiteList, area: Area, keep: Callable[[Floats], Flags], most: int) -> pd.DataFrame | None:
    parts, kept, check_at = [], 0, most
    for part in sites.rows(keep):
        parts.append(part)
        kept += len(part)
        limits.check_count(sites.table.name, kept, "rows to keep", limits.MAX_KEPT_ROWS, _CUT)
        # Sites are counted now and then on the way, so that a refusal comes early.
        if kept > 2 * check_at:
            count = _inside(pd.concat(parts), area)["site"].nunique()
            limits.check_count(sites.table.name, count, "sites", most, _CUT)
            check_at = 2 * kept
    if not kept:
        return None
    rows = pd.concat(parts)
    rows = _inside(sites.details.in_order(rows) if sites.details.sorts else rows, area)
    if rows.empty:
        return None
    limits.check_count(sites.table.name, rows["site"].nunique(), "sites", most, _CUT)
    return rows


def _densest(sites: SiteList, area: Area) -> Area:
    rows = _collect(sites, area, busy_parts(sites, area), limits.MAX_KEPT_ROWS)
    if rows is None:
        raise nothing_kept(sites, area)
    centre = densest_centre(rows.drop_duplicates("site")[["x", "y"]].to_numpy(), area.ground, area.size)
    sites.table.account.note(f"Only the densest box is kept, centred on {as_centre(centre, area)}.")
    return replace(area, centre=centre)


def _survey_sites(sites: SiteList, settings: SiteSettings) -> Survey:
    account, ground, sorts = sites.table.account, sites.ground, sites.details.sorts
    for key in ("pair_columns", "weight_column", "threshold"):
        if getattr(settings, key) is not None and not settings.interference:
            raise InputError(
                f"{sites.table.name}: {sites.table.options.setting(key)} is for a list of conflicts, and "
                "this is a list of sites with positions. Leave it out, or name the conflicts' file with "
                f"{sites.table.options.setting('interference')}."
            )
    sites.explain()
    area = choose_area(settings, sites)
    if settings.centre == "densest":
        area = _densest(sites, area)
    margin = MAST_REACH if sites.details.groups_cells else 0
    rows = _collect(sites, area, lambda places: area.near(places, margin), limits.MAX_SITES)
    if rows is None:
        raise nothing_kept(sites, area)
    merged = merge(rows, sort=sorts)
    explain_merging(rows, merged, sites.table)
    places = merged[["x", "y"]].to_numpy()
    centre = ground.middle(places) if area.centre is None else area.centre
    points = ground.points(places)
    ranges = np.nan_to_num(merged.get("range", np.full(len(merged), np.nan)), nan=settings.conflict_range)
    operators = (
        merged["operator"].value_counts().sort_index().sort_values(ascending=False, kind="stable").index
    )
    operator = operators.get_indexer(merged["operator"]).astype(np.int32)
    ids = identify(rows, sites.details, operator, points)
    on_earth = isinstance(ground, Earth)
    written = sites.as_written(places) if sorts else None
    network = Network(
        sites=name_sites(merged.assign(id=first_given(rows, "id", sort=sorts)), written),
        operators=[name or UNNAMED for name in operators],
        operator=operator,
        graph=nearby(points, ranges),
        positions=ground.flatten(places, centre),
        capacity=merged["capacity"].to_numpy() if "capacity" in merged else None,
        region=merged["region"].tolist() if "region" in merged else None,
        points=points if on_earth else None,
        ranges=ranges,
        centre=(float(centre[1]), float(centre[0])) if on_earth else None,
        ids=ids,
        coordinates=places[:, ::-1] if on_earth else None,
        antennas=sites.details.antennas.of_sites(rows),
    )
    if settings.interference:
        options, is_cut = replace(sites.table.options, member=None), bool(settings.centre or settings.polygon)
        network = with_interference(
            network, settings.interference, options, _pair_choices(settings), account, is_cut=is_cut
        )
    warn_of_oddities(network, settings, sites.table)
    skipped = sum(entry.count for entry in account.skipped.values())
    return Survey(network, account, account.rows - skipped - rows["line"].nunique(), places)


def survey(file: Path, settings: SiteSettings) -> Survey:
    options = Options("sites", settings.member, settings.encoding, settings.decimal, settings.reader)
    found = open_table(file, options, lambda table: _understand(table, settings))
    read = _survey_sites(found, settings) if isinstance(found, SiteList) else _survey_graph(found, settings)
    return replace(read, network=replace(read.network, notes=read.account.sentences()))
