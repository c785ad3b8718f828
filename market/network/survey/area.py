"""The part of a site list to keep: a box, a polygon, both or neither."""

from dataclasses import dataclass

import numpy as np
import shapely

from market.auction.graph import Flags, Floats
from market.errors import InputError
from market.inputs.tables.geojson import read_polygon
from market.network.earth import Earth, Ground
from market.network.survey.rows import SiteList
from market.scenario.sites import SiteSettings


@dataclass(frozen=True)
class Area:
    ground: Ground
    centre: Floats | None
    size: float
    polygon: shapely.Geometry | None

    def near(self, places: Floats, margin: float) -> Flags:
        """A cheap test for streaming. It passes every place within `margin` metres of the area."""
        if self.centre is not None:
            return self.ground.roughly_within(places, [self.centre] * 2, 0.75 * self.size + margin)
        if self.polygon is not None:
            return self.ground.roughly_within(places, self.polygon.bounds, margin + 1)
        return np.ones(len(places), dtype=bool)

    def contains(self, places: Floats) -> Flags:
        inside = self.near(places, 0)
        if self.centre is not None and inside.any():
            offsets = self.ground.flatten(places[inside], self.centre)
            inside[inside] = np.abs(offsets).max(axis=1) <= self.size / 2
        if self.polygon is not None:
            x, y = places[inside].T
            turns = (0, 360, -360) if isinstance(self.ground, Earth) else (0,)
            inside[inside] = np.any(
                [shapely.intersects_xy(self.polygon, x + turn, y) for turn in turns], axis=0
            )
        return inside


def _on_ground(places: Floats, sites: SiteList, what: str, key: str) -> Floats:
    """A centre or polygon may be in degrees, or in a projected file's own metres."""
    in_degrees = np.abs(places).max() <= 360
    setting = sites.table.options.setting
    if isinstance(sites.ground, Earth):
        if not in_degrees and not sites.position.degrees:
            places = sites.projection.to_ground(places)
        if not (np.abs(places) <= (360, 90)).all():
            order = "latitude, longitude" if key == "centre" else "longitude, latitude"
            raise InputError(f"{what}, given as {setting(key)}, is not {order} in degrees. Are they swapped?")
    elif in_degrees and not sites.is_local:
        raise InputError(
            f"{sites.table.name}: the positions are in metres, but {setting(key)} is in degrees. Give it in "
            f"the file's own x and y, or name their system with {setting('crs')}."
        )
    else:
        places = sites.projection.to_ground(places)
    return places


def choose_area(settings: SiteSettings, sites: SiteList) -> Area:
    centre = polygon = None
    if isinstance(settings.centre, tuple):
        given = np.array([settings.centre])
        in_degrees = isinstance(sites.ground, Earth) and np.abs(given).max() <= 360
        centre = _on_ground(
            given[:, ::-1] if in_degrees else given, sites, str(list(settings.centre)), "centre"
        )[0]
    if settings.polygon is not None:
        polygon = shapely.transform(
            read_polygon(settings.polygon),
            lambda corners: _on_ground(corners, sites, str(settings.polygon), "polygon"),
        )
        shapely.prepare(polygon)
        west, _, east, _ = shapely.bounds(shapely.get_parts(polygon)).T
        if isinstance(sites.ground, Earth) and (east - west).max() > 180:
            sites.table.account.note(
                "The polygon is over 180° wide. To cross the 180th meridian, cut it in two there."
            )
    return Area(sites.ground, centre, settings.size, polygon)
