"""Positions that can be read, but probably do not mean what they would be taken for."""

import numpy as np
import shapely

from market.auction.graph import Flags, Floats
from market.errors import InputError
from market.inputs.account import Lines, listed
from market.inputs.sites.coordinates import hemisphere_axis
from market.inputs.sites.position import Position
from market.inputs.tables.numbers import matches, mostly
from market.inputs.tables.table import vocabulary, words
from market.wording import counted

_TOWN = 0.3  # Degrees.
_ZONE = vocabulary("utm mga zone zona huso fuseau")
# Where much of Europe, India and the Americas lands when its coordinates are swapped, as (longitude,
# latitude): the western Indian Ocean without the inner Seychelles, the South Atlantic, the Antarctic, and
# the high Arctic without Svalbard's towns.
_NO_TOWERS = shapely.from_wkt(
    """MULTIPOLYGON (
    ((42 -9, 42 -3, 47.5 2, 50 6.5, 52 10.5, 55.5 11, 55.5 15.5, 61 20.5, 68 19, 70.5 12, 70.5 -9, 42 -9),
     (55 -5, 55 -3.5, 56.2 -3.5, 56.2 -5, 55 -5)),
    ((-54 -36, 10 -36, 10 -56, 90 -56, 90 -90, -90 -90, -90 -56, -54 -56, -54 -36)),
    ((-10 72, 60 72, 60 90, -10 90, -10 72), (11.5 77.9, 11.5 79.1, 17 79.1, 17 77.9, 11.5 77.9)))"""
)


def _in_the_wild(places: Floats) -> Flags:
    return shapely.contains_xy(_NO_TOWERS, *places.T)


def check_order(position: Position, *, stated: bool) -> None:
    """`stated` is whether the user has said which is which, and is then overruled only by the impossible."""
    table, places = position.table, position.sample()
    across, up = np.abs(places).T
    if position.form == "columns" and hemisphere_axis(table.sample[position.y[0]]) == "longitude":
        cause, otherwise = "the latitudes are marked east or west", ""
    elif mostly((up > 90) & (across <= 90)):
        cause, otherwise = "the latitudes are beyond 90°", ""
    elif stated:
        return
    elif mostly(_in_the_wild(places) & ~_in_the_wild(places[:, ::-1]) & (across <= 90)):
        cause = "the sites would stand on open sea or polar ice"
        otherwise = f" If not, {position.naming(swapped=False)}."
    elif position.form == "pair" and position.latitude_first and _in_brackets(position):
        cause, otherwise = "pairs in [ ] often follow GeoJSON", f" If not, {position.naming(swapped=False)}."
    else:
        return
    raise InputError(
        f"{table.name}: latitude and longitude look swapped in {position}, since {cause}. "
        f"If so, {position.naming(swapped=True)}.{otherwise}"
    )


class Strays:
    """Rows that lie far from the rest, and would lie among them with their two coordinates swapped."""

    def __init__(self, position: Position) -> None:
        sample = position.sample()
        self._table, self._far, self._lines = position.table, 0, list[int]()
        self._middle = np.median(sample, axis=0) if position.degrees and len(sample) > 2 else None
        self._reach = 0.0 if self._middle is None else 3 * np.median(self._distance(sample)) + _TOWN

    def _distance(self, places: Floats) -> Floats:
        return np.maximum(*np.abs(places - np.asarray(self._middle)).T)

    def add(self, places: Floats, lines: Lines) -> None:
        if self._middle is not None:
            far = (self._distance(places) > 3 * self._reach) & places.any(axis=1)
            self._far += int(far.sum())
            self._lines += lines[far][self._distance(places[far, ::-1]) < self._reach].tolist()

    def warn(self) -> None:
        """In a list of a whole continent, some far rows would fit by chance."""
        if 4 * (count := len(self._lines)) >= self._far > 0:
            lines = ", ".join(map(str, self._lines[:5])) + ", …" * (count > 5)
            self._table.account.warn(
                f"Latitude and longitude look swapped in {counted(count, 'row')} (line{'s' * (count > 1)} "
                f"{lines}), far from the other sites. Mend the file: they were taken as written."
            )


def _in_brackets(position: Position) -> bool:
    """And nothing else tells the order."""
    column = position.x[0]
    untold = "lat" not in position.table.columns[column].lower()
    either_way = mostly(np.abs(position.sample()[:, 0]) <= 90)
    return untold and either_way and mostly(matches(position.table.sample[column], r"^\[[^NSEW]*$"))


def check_legible(position: Position) -> None:
    """A few bad rows are skipped. Many mean a notation that is not understood, and a map with holes."""
    table, cells = position.table, position.table.first_rows.cells
    written = np.all([matches(cells[axis[0]], r"[1-9]") for axis in (position.x, position.y)], axis=0)
    unread = np.flatnonzero(written & np.isnan(position.first_places).any(axis=1))
    if len(unread) > max(3, written.sum() / 4):
        row = unread[0]
        example = [cells[column][row].as_py() for column in position.columns]
        mend = (
            "Give each site as one point"
            if position.form == "geometry"
            else "Write them as 53.346 or 53°20'46\"N, with E or W in place of O"
        )
        raise InputError(
            f"{table.name}, line {table.first_rows.lines[row]}: many positions in {position}, such as "
            f"{listed(example)}, cannot be read. {mend}, or name other columns with "
            f"{table.options.setting('latitude_column')} and {table.options.setting('longitude_column')}."
        )


def check_units(position: Position) -> None:
    table = position.table
    if {"rad", "radians"} & set(words(table.columns[position.x[0]])):
        raise InputError(f"{table.name}: {position} seem to be in radians. Turn them into degrees first.")
    for title, cells in zip(table.columns, table.sample, strict=True):
        zones = not position.degrees and _ZONE.issuperset(words(title) or ["?"])
        if zones and mostly(matches(cells, r"^\d\d?[A-Z]?$")) and len(cells.unique()) > 1:
            raise InputError(
                f"{table.name}: {listed([title])} puts the sites in several zones, whose metres do not fit "
                "together. Keep the rows of one zone, or turn the positions into degrees first."
            )


def small_grid(position: Position) -> bool:
    """Whether an x and a y that are small enough to be degrees are metres all the same."""
    places = position.sample()
    whole = not (places % 1).any()
    if (np.abs(places).min(axis=1) > 90).mean() > 0.05 or (whole and np.abs(places).max() >= 100):
        return True
    coarse = np.allclose(places, places.round(1), rtol=0, atol=1e-9)
    from_origin = (np.abs(places).min(axis=0) < 0.2 * np.ptp(places, axis=0)).all()
    if coarse or from_origin:
        raise InputError(
            f"{position.table.name}: the values in {position}, such as {position.example()}, may be degrees "
            f"or lengths. Set {position.table.options.setting('crs')} to degrees, metres or km."
        )
    return False
