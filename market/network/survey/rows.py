"""A site list's rows, streamed: the place of each, and all that is known of those worth keeping."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from market.auction.graph import Flags, Floats
from market.inputs.account import listed
from market.inputs.sites.columns import name_dump_columns
from market.inputs.sites.doubts import Strays
from market.inputs.sites.locating import find_position
from market.inputs.tables.numbers import Numbers
from market.inputs.tables.table import Batch, Table, is_missing, words
from market.network.earth import Earth, Grid, wrapped
from market.network.survey.details import SiteDetails
from market.network.survey.projection import Projection
from market.scenario.sites import SiteSettings

_ENOUGH_ROWS = 50_000


class SiteList:
    def __init__(self, table: Table, settings: SiteSettings) -> None:
        self.table = table
        name_dump_columns(table)
        self.projection = Projection(table, settings.crs)
        named = {key: value for key, value in settings if key.endswith("_column")}
        self.position = find_position(table, named, settings.order, self.projection.projected)
        self.ground = self.projection.fit_to(self.position)
        if table.options.sorts:
            # Sorting may put all the gaps of a column at the top, where it would be taken for empty.
            table.sample_throughout(self._scrambled)
            self.position = replace(self.position, numbers=Numbers(table))
        self.details = SiteDetails(table, settings, self.position.numbers, self.position.columns)

    def _scrambled(self, batch: Batch) -> np.ndarray:
        """A number for each row that follows from its position alone, and favours no part of the map."""
        places = pd.DataFrame(self.position.read(batch.cells))
        ranks = pd.util.hash_pandas_object(places, index=False).to_numpy()
        return np.where(places.isna().any(axis=1), np.iinfo(np.uint64).max, ranks)

    def as_written(self, places: Floats) -> list[str]:
        """Places in the file's own terms: latitude and longitude, or x and y."""
        own = self.projection.from_ground(places)
        if self.position.degrees:
            own = own[:, ::-1]
        digits = 7 if self.position.degrees else 5 if isinstance(self.ground, Grid) else 2
        return [f"{one:.12g},{other:.12g}" for one, other in (own.round(digits) + 0.0).tolist()]

    def explain(self) -> None:
        position, note, setting = self.position, self.table.account.note, self.table.options.setting
        x, y = (listed(self.table.titles(axis)) for axis in (position.x, position.y))
        if position.form == "columns":
            note(f"Latitude is {y} and longitude is {x}." if position.degrees else f"x is {x} and y is {y}.")
        elif position.form == "pair" and position.degrees:
            order = "latitude, longitude" if position.latitude_first else "longitude, latitude"
            note(f"The position is {x}, read as {order}. If not, {position.naming(swapped=True)}.")
        else:
            note(f"The position is {x}.")
        if self.projection.name:
            note(f"Positions are in {self.projection.name[:60]}.")
        elif isinstance(self.ground, Grid):
            unit = "metres" if self.ground.unit == 1 else f"units of {self.ground.unit:g} m"
            note(
                f"Positions were taken as {unit} on a flat grid. Those of a web map, or in feet, need "
                f"{setting('crs')}."
            )
        elif words(self.table.columns[position.x[0]]) == ("x",):
            note(f"x and y look like degrees. If they are metres, set {setting('crs')} to metres.")
            note(f"If x is the latitude, as surveyors have it, {position.naming(swapped=True)}.")
        if position.degrees and len(first := position.sample()) >= 10 and not (first.round(2) - first).any():
            note("The positions have two decimals or fewer, so they may be out by a kilometre or more.")
        self.details.explain()

    def places(self, wanted: list[int]) -> Iterator[tuple[Batch, Floats]]:
        """Batches with the place of each row, which is NaN for a row that is skipped."""
        strays = Strays(self.position)
        for batch in self.table.batches(list(dict.fromkeys(self.position.columns + wanted))):
            places = self.position.read(batch.cells)
            strays.add(places, batch.lines)
            unread: Flags = np.isnan(places[:, 0] + places[:, 1])
            empty = unread.copy()
            empty[unread] = np.any(
                [is_missing(batch.cells[n].filter(unread)) for n in self.position.columns], axis=0
            )
            # On a grid of the user's own, the origin is a place like any other.
            own_grid = isinstance(self.ground, Grid) and self.is_local
            nowhere = (places[:, 0] == 0) & (places[:, 1] == 0) & (not own_grid)
            places = self.projection.to_ground(places)
            sound = (np.abs(places[:, 0]) < 1e9) & (np.abs(places[:, 1]) < 1e9)
            if isinstance(self.ground, Earth):
                sound &= (np.abs(places[:, 1]) <= 90) & (places[:, 0] >= -180) & (places[:, 0] <= 360)
                places[sound, 0] = wrapped(places[sound, 0])
            for reason, rows in (
                ("without a position", empty),
                ("whose position is not one point that can be read", unread & ~empty),
                ("at 0,0", nowhere),
                ("whose position is off the globe", ~sound & ~unread & ~nowhere),
            ):
                self.table.account.skip(reason, batch.lines[rows])
            places[~sound | nowhere] = np.nan
            yield batch, places
        strays.warn()

    @cached_property
    def is_local(self) -> bool:
        return bool(np.abs(self.position.sample()).max(axis=1).min(initial=np.inf) < 20_000)

    def rows(self, keep: Callable[[Floats], Flags]) -> Iterator[pd.DataFrame]:
        """Only the rows kept are looked at beyond their position, and only once there are enough."""
        waiting: list[tuple[Batch, Floats]] = []
        for batch, places in self.places(self.details.columns):
            kept = np.isfinite(places[:, 0])
            kept[kept] = keep(places[kept])
            if kept.any():
                waiting.append((batch.only(kept, self.details.columns), places[kept]))
            if sum(len(places) for _, places in waiting) >= _ENOUGH_ROWS:
                yield self._describe(waiting)
                waiting = []
        if waiting:
            yield self._describe(waiting)

    def _describe(self, parts: list[tuple[Batch, Floats]]) -> pd.DataFrame:
        batches, places = zip(*parts, strict=True)
        cells = {n: pa.concat_arrays([batch.cells[n] for batch in batches]) for n in self.details.columns}
        lines = np.concatenate([batch.lines for batch in batches])
        return self.details.describe(Batch(lines, cells), np.concatenate(places))
