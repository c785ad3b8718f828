"""Which sites lie in a scenario's circles, polygons and regions."""

import numpy as np

from market.auction.graph import Flags, Floats
from market.auction.round import Regions
from market.errors import InputError, suggestion
from market.network.network import Network
from market.scenario.participants import Circle, RegionSettings
from market.scenario.scenario import Scenario
from market.simulation.world.providers import Provider


def sites_inside(shape: Circle, network: Network, key: str) -> Flags:
    if network.positions is None:
        raise InputError(f"{key}: a conflict graph has no positions, so it has no circles or polygons")
    try:
        inside = _covers(shape, network, network.positions)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    if not inside.any():
        raise InputError(
            f"{key}: no site lies there. `centre` and `polygon` are in degrees, latitude first; "
            "`position` and `outline` are in metres from the map's centre"
        )
    return inside


def _covers(shape: Circle, network: Network, positions: Floats) -> Flags:
    if middle := (network.locate(*shape.centre) if shape.centre else shape.position):
        return np.hypot(*(positions - middle).T) <= shape.radius
    import shapely

    assert isinstance(shape, RegionSettings)
    area = shapely.Polygon(shape.outline or [network.locate(*corner) for corner in shape.polygon or ()])
    if not area.is_valid:
        raise InputError("its edges cross. List the corners in order around the edge")
    return shapely.intersects_xy(area, *positions.T)


def site_regions(scenario: Scenario, network: Network) -> list[str]:
    """Each site's region, or an empty string."""
    regions = np.array(network.region or [""] * len(network.sites), dtype=object)
    for name, shape in reversed(scenario.regions.items()):
        regions[sites_inside(shape, network, f"regions.{name}")] = name
    return list(regions)


def seller_regions(regions: list[str], sellers: list[Provider]) -> Regions | None:
    """None unless a seller is local. Sites in no region form one that only the other sellers reach."""
    if not any(seller.settings.regions for seller in sellers):
        return None
    names, of_buyer = np.unique(regions, return_inverse=True)
    known = [str(name) for name in names if name]
    for seller in sellers:
        for name in seller.settings.regions or ():
            if name not in known:
                mend = suggestion(name, known) if known else f"Describe it under [regions.{name}]."
                raise InputError(f"providers.{seller.name}.regions: no site is in a region {name!r}. {mend}")
    covered = [np.isin(names, seller.settings.regions or names) for seller in sellers]
    return Regions(of_buyer.astype(np.int32), np.array(covered))
