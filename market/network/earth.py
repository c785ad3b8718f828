"""The ground that sites stand on. A place is a row of (longitude, latitude), or of (x, y) on a grid."""

import numpy as np
from numpy.typing import ArrayLike

from market.auction.graph import Flags, Floats

# WGS 84.
_RADIUS, _FLATTENING = 6_378_137.0, 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)
_SHORTEST_DEGREE = 110_000.0


class Grid:
    """Projected metres, taken as they are."""

    def __init__(self, unit: float = 1.0) -> None:
        self.unit = unit
        """Metres for each of the file's own units."""

    def points(self, places: Floats) -> Floats:
        return places

    def middle(self, places: Floats) -> Floats:
        return places.mean(axis=0)

    def flatten(self, places: Floats, centre: Floats) -> Floats:
        return places - centre

    def unflatten(self, offsets: Floats, centre: Floats) -> Floats:
        return offsets + centre

    def roughly_within(self, places: Floats, bounds: ArrayLike, margin: float) -> Flags:
        low, high = np.reshape(bounds, (2, 2))
        return ((places >= low - margin) & (places <= high + margin)).all(axis=1)


class Earth:
    def points(self, places: Floats) -> Floats:
        """Earth-centred metres. A straight line is short of the way over ground by 1 mm at 10 km."""
        east, north = np.radians(places).T
        normal = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(north) ** 2)
        from_axis = normal * np.cos(north)
        height = normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(north)
        return np.column_stack([from_axis * np.cos(east), from_axis * np.sin(east), height])

    def middle(self, places: Floats) -> Floats:
        """The mean place, which is right across the 180th meridian too."""
        x, y, z = self.points(places).mean(axis=0)
        return np.degrees([np.arctan2(y, x), np.arctan2(z, (1 - _ECCENTRICITY_SQUARED) * np.hypot(x, y))])

    def flatten(self, places: Floats, centre: Floats) -> Floats:
        """Metres east and north of the centre, with true distance and bearing from it."""
        return _project(places, centre, inverse=False)

    def unflatten(self, offsets: Floats, centre: Floats) -> Floats:
        return _project(offsets, centre, inverse=True)

    def roughly_within(self, places: Floats, bounds: ArrayLike, margin: float) -> Flags:
        """All places within `margin` metres of (west, south, east, north), and some more, but cheaply."""
        west, south, east, north = np.ravel(bounds)
        up = margin / _SHORTEST_DEGREE
        across = up / np.cos(np.radians(min(90, max(abs(south), abs(north)) + up)))
        inside = (places[:, 1] >= south - up) & (places[:, 1] <= north + up)
        if across < 180:
            inside[inside] = (
                np.abs(wrapped(places[inside, 0] - (west + east) / 2)) <= (east - west) / 2 + across
            )
        return inside


Ground = Earth | Grid


def wrapped(longitude: Floats) -> Floats:
    """From -180 up to 180. Those already there keep every digit."""
    return np.where((longitude < -180) | (longitude >= 180), (longitude + 180) % 360 - 180, longitude)


def _project(rows: Floats, centre: Floats, *, inverse: bool) -> Floats:
    from pyproj import Proj

    projection = Proj(proj="aeqd", lon_0=centre[0], lat_0=centre[1], ellps="WGS84")
    x, y = rows.T.tolist()
    return np.column_stack(projection(x, y, inverse=inverse))
