"""The position in a site list's rows: which columns hold it, and in what form."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market.auction.graph import Floats
from market.inputs.account import listed
from market.inputs.sites.coordinates import read_axis, read_geometry, split_pair
from market.inputs.tables.numbers import Numbers
from market.inputs.tables.table import Table


@dataclass(frozen=True)
class Position:
    """One column that holds both coordinates, or the columns of each."""

    table: Table
    numbers: Numbers
    x: tuple[int, ...]
    y: tuple[int, ...]
    form: Literal["columns", "pair", "geometry"] = "columns"
    latitude_first: bool = False
    """The order inside one column."""
    degrees: bool = True

    @property
    def columns(self) -> list[int]:
        return list(dict.fromkeys(self.y + self.x))

    def read(self, cells: dict[int, pa.Array]) -> Floats:
        """Rows of (longitude, latitude) or (x, y), NaN where they cannot be read."""
        order = -1 if self.latitude_first else 1
        if self.form == "geometry":
            shapes = cells[self.x[0]]
            if self.table.options.reader > 1:  # Some services put GeoJSON's numbers in quotes.
                shapes = pc.replace_substring_regex(shapes, r'"(-?\d+\.?\d*)"', r"\1")
            return read_geometry(shapes)[:, ::order]
        if self.form == "columns":
            x, y = (_joined([cells[column] for column in axis]) for axis in (self.x, self.y))
        else:
            x, y = split_pair(cells[self.x[0]])[::order]
        axes = zip((x, y), self.table.titles([self.x[0], self.y[0]]), strict=True)
        return np.column_stack(
            [read_axis(text, self.numbers, title, degrees=self.degrees) for text, title in axes]
        )

    @cached_property
    def first_places(self) -> Floats:
        return self.read(self.table.first_rows.cells)

    def sample(self) -> Floats:
        """The first positions that can be read, but for those at 0,0."""
        places = self.first_places
        return places[np.isfinite(places).all(axis=1) & places.any(axis=1)]

    def example(self) -> str:
        return listed([cell for n in self.columns for cell in self.table.sample[n][:1].to_pylist()])

    def naming(self, *, swapped: bool) -> str:
        """The settings that read the two coordinates as now, or the other way round."""
        setting = self.table.options.setting
        if self.form == "columns":
            x, y = [",".join(self.table.titles(axis)) for axis in (self.x, self.y)][:: -1 if swapped else 1]
            return f"set {setting('latitude_column')} to {y!r} and {setting('longitude_column')} to {x!r}"
        return f"set {setting('order')} to {'lon-lat' if self.latitude_first == swapped else 'lat-lon'}"

    def __str__(self) -> str:
        return listed(self.table.titles(self.columns))


def _joined(parts: list[pa.Array]) -> pa.Array:
    return parts[0] if len(parts) == 1 else pc.binary_join_element_wise(*parts, " ")
