"""Places on the Earth as metres: flat for maps and boxes, Earth-centred for distances."""

import numpy as np
from numpy.typing import ArrayLike

from market.auction.graph import Floats

# WGS 84.
_RADIUS, _FLATTENING = 6_378_137.0, 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)


def earth_centred(latitude: Floats, longitude: Floats) -> Floats:
    """Points in space. A straight line between two is short of the way over ground by 1 mm at 10 km."""
    north, east = np.radians(latitude), np.radians(longitude)
    normal = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(north) ** 2)
    from_axis = normal * np.cos(north)
    height = normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(north)
    return np.column_stack([from_axis * np.cos(east), from_axis * np.sin(east), height])


def middle(latitude: Floats, longitude: Floats) -> tuple[float, float]:
    """The mean place, which is right across the 180th meridian too."""
    x, y, z = earth_centred(latitude, longitude).mean(axis=0)
    north = np.arctan2(z, (1 - _ECCENTRICITY_SQUARED) * np.hypot(x, y))
    return float(np.degrees(north)), float(np.degrees(np.arctan2(y, x)))


def flatten(latitude: ArrayLike, longitude: ArrayLike, centre: tuple[float, float]) -> Floats:
    """Metres east and north of the centre, with true distance and bearing from it."""
    from pyproj import Proj

    projection = Proj(proj="aeqd", lat_0=centre[0], lon_0=centre[1], ellps="WGS84")
    return np.column_stack(projection(np.asarray(longitude).tolist(), np.asarray(latitude).tolist()))
