"""A site list's rows, streamed: the place of each, and all that is known of those worth keeping."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from market.auction.graph import Flags, Floats
from market.errors import InputError
from market.inputs.positions import find_position
from market.inputs.reading import listed
from market.inputs.site_columns import find_site_columns, name_dump_columns
from market.inputs.table import Batch, Table, is_missing, words
from market.network.earth import Earth, Grid, Ground, wrapped
from market.scenario.sites import SiteSettings
from market.scenario.units import parse_length

_GRIDS = ("metres", "meters")
_CELLS_PER_MAST = 256
"""An LTE cell's number is its eNodeB's times this, plus a sector."""


def _coordinate_system(table: Table, name: str) -> Transformer:
    try:
        system = CRS.from_user_input(name)
        if system.is_projected or system.is_geographic:
            return Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except ProjError:
        pass
    raise InputError(
        f"{table.name}: {name[:80]!r} is not a coordinate system for a map. Set {table.options.setting('crs')} "
        'to one such as "EPSG:2154", or to "metres".'
    )


class SiteList:
    def __init__(self, table: Table, settings: SiteSettings) -> None:
        self.table, self._settings = table, settings
        name_dump_columns(table)
        crs, self._system = settings.crs or table.crs, None
        projected = True if crs else None
        if crs and crs.lower() not in _GRIDS:
            self._system = _coordinate_system(table, crs)
            projected = not (self._system.source_crs and self._system.source_crs.is_geographic)
        named = {key: value for key, value in settings if key.endswith("_column")}
        self.position = find_position(table, named, settings.order, projected)
        self.columns = find_site_columns(table, named, self.position.columns)
        self.ground: Ground = Earth() if self.position.degrees or self._system else Grid()
        if projected and self.position.degrees:
            raise InputError(
                f"{table.name}: {self.position} hold degrees, but the coordinate system is in metres. "
                f"Leave out {table.options.setting('crs')}, or name the columns of metres."
            )

    def explain(self) -> None:
        position, note, setting = self.position, self.table.account.note, self.table.options.setting
        x, y = (listed(self.table.titles(axis)) for axis in (position.x, position.y))
        if position.form == "columns":
            note(f"Latitude is {y} and longitude is {x}." if position.degrees else f"x is {x} and y is {y}.")
        else:
            order = f", read as {'latitude, longitude' if position.latitude_first else 'longitude, latitude'}"
            note(f"The position is {x}{order if position.degrees and position.form == 'pair' else ''}.")
        if isinstance(self.ground, Grid):
            note(f"Positions were taken as metres on a flat grid. If they are not, set {setting('crs')}.")
        elif position.degrees and words(self.table.columns[position.x[0]]) == ("x",):
            note(f'x and y look like degrees. If they are metres, set {setting("crs")} to "metres".')
        for role, column in self.columns.roles.items():
            unit = {"range": f", in {self._range_unit}", "capacity": ", in GB/h"}.get(role, "")
            note(f"The {role} is {listed([self.table.columns[column]])}{unit}.")
        if self.columns.cell_fields and "operator" not in self.columns.roles:
            note("Operators are named by MCC and MNC.")

    def to_ground(self, places: Floats) -> Floats:
        """From the file's own coordinates."""
        if self._system and len(places):
            places = np.column_stack(self._system.transform(*places.T.tolist()))
        return places

    def places(self, wanted: list[int]) -> Iterator[tuple[Batch, Floats]]:
        """Batches with the place of each row, which is NaN for a row that is skipped."""
        for batch in self.table.batches(list(dict.fromkeys(self.position.columns + wanted))):
            places = self.position.read(batch.cells)
            unread = np.isnan(places).any(axis=1)
            empty = unread.copy()
            empty[unread] = np.any(
                [is_missing(batch.cells[n].filter(unread)) for n in self.position.columns], axis=0
            )
            nowhere = ~places.any(axis=1)
            places = self.to_ground(places)
            sound = np.isfinite(places).all(axis=1)
            if isinstance(self.ground, Earth):
                sound &= (np.abs(places[:, 1]) <= 90) & (places[:, 0] >= -180) & (places[:, 0] <= 360)
                places[sound, 0] = wrapped(places[sound, 0])
            # On a grid of the user's own, the origin is a place like any other.
            if isinstance(self.ground, Grid) and self.is_local:
                nowhere[:] = False
            for reason, rows in (
                ("without a position", empty),
                ("whose position is not one point that can be read", unread & ~empty),
                ("at 0,0", nowhere),
                ("whose position is off the globe", ~sound & ~unread & ~nowhere),
            ):
                self.table.account.skip(reason, batch.lines[rows])
            places[~sound | nowhere] = np.nan
            yield batch, places

    @cached_property
    def is_local(self) -> bool:
        return bool(np.abs(self.position.sample()).max(axis=1).min(initial=np.inf) < 20_000)

    def rows(self, keep: Callable[[Floats], Flags]) -> Iterator[pd.DataFrame]:
        """Only the rows kept are looked at beyond their position."""
        for batch, places in self.places([*self.columns.roles.values(), *self.columns.cell_fields.values()]):
            kept = np.isfinite(places[:, 0])
            kept[kept] = keep(places[kept])
            if kept.any():
                part = Batch(batch.lines[kept], {n: cells.filter(kept) for n, cells in batch.cells.items()})
                yield self._describe(part, places[kept])

    @property
    def names_operators(self) -> bool:
        return "operator" in self.columns.roles or bool(self.columns.cell_fields)

    @property
    def groups_cells(self) -> bool:
        return self._settings.group == "auto" and {"radio", "cell"} <= self.columns.cell_fields.keys()

    def _describe(self, batch: Batch, places: Floats) -> pd.DataFrame:
        rows = pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "operator": "", "id": "", "mast": -1})
        if self.columns.cell_fields:
            self._add_cell_fields(rows, batch)
        for role, column in self.columns.roles.items():
            cells = pc.if_else(is_missing(batch.cells[column]), "", batch.cells[column])
            measured = role in ("range", "capacity")
            rows[role] = self._amounts(role, cells, batch) if measured else _tidied(cells).to_pandas()
        nameless = (rows["operator"] == "").to_numpy() & self.names_operators
        self.table.account.skip("without an operator", batch.lines[nameless])
        return rows[~nameless]

    def _add_cell_fields(self, rows: pd.DataFrame, batch: Batch) -> None:
        cells = {field: batch.cells[column] for field, column in self.columns.cell_fields.items()}
        codes = {}
        for field in cells.keys() - {"radio"}:
            values = self.position.numbers.read(cells[field], field)
            codes[field] = np.where((values >= 0) & (values < 2**53), values, -1).astype(np.int64)
        text = {field: pa.array(values).cast(pa.string()) for field, values in codes.items()}
        network = pc.binary_join_element_wise(text["mcc"], pc.utf8_lpad(text["mnc"], 2, "0"), "-")
        rows["operator"] = pc.if_else((codes["mcc"] > 0) & (codes["mnc"] >= 0), network, "").to_pandas()
        if "cell" in codes:
            rows["id"] = pc.if_else(codes["cell"] >= 0, text["cell"], "").to_pandas()
        if self.groups_cells:
            is_lte = pc.equal(pc.utf8_upper(cells["radio"]), "LTE").to_numpy(zero_copy_only=False)
            # Phones report the highest numbers for a cell that they could not identify.
            known = is_lte & (codes["cell"] >= _CELLS_PER_MAST) & (codes["cell"] < 2**28 - 1)
            rows["mast"] = np.where(known, codes["cell"] // _CELLS_PER_MAST, -1)

    @property
    def _range_unit(self) -> str:
        column = self.columns.roles.get("range")
        last = () if column is None else words(self.table.columns[column])[-1:]
        return last[0] if last and last[0] in ("km", "mi", "miles", "ft", "feet") else "metres"

    def _amounts(self, role: str, cells: pa.Array, batch: Batch) -> Floats:
        """NaN where a cell is empty. A wrong one is refused, since a default would pass unnoticed."""
        title = self.table.columns[self.columns.roles[role]]
        values = self.position.numbers.read(cells, title)
        if role == "range":
            values *= parse_length(f"1 {self._range_unit}")
        for row in np.flatnonzero(~(values > 0) & (pc.binary_length(cells).to_numpy() > 0)):
            text = cells[row].as_py()
            with suppress(ValueError):
                values[row] = parse_length(text) if role == "range" else np.nan
            if not values[row] > 0:
                raise InputError(
                    f"{self.table.name}, line {batch.lines[row]}: {text[:60]!r} in column {title!r} is not a "
                    f'{role} above zero. Mend it, or set {self.table.options.setting(f"{role}_column")} to "none".'
                )
        return values


def _tidied(cells: pa.Array) -> pa.Array:
    """One spelling of spaces and accents, and 20801 for a code that was exported as 20801.0."""
    spaced = pc.replace_substring_regex(pc.utf8_normalize(cells, "NFC"), r"[\s\x{a0}\p{Cc}]+", " ")
    return pc.replace_substring_regex(spaced, r"^(\d+)\.0$", r"\1")
