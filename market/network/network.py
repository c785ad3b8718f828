"""The sites that a market runs on."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from market.auction.graph import ConflictGraph, Floats, Indices
from market.errors import InputError
from market.network.conflicts import nearby, within_hops
from market.network.earth import Earth

if TYPE_CHECKING:
    from market.inputs.graphs.listing import WeightedPairs
    from market.network.ids import SiteIds


@dataclass(frozen=True, eq=False)
class Antennas:
    """What a site list says of each site, with NaN where it is silent."""

    power: Floats | None
    """dBm."""
    height: Floats | None
    notes: tuple[str, ...] = ()
    fault: str = ""
    """Why they cannot be used, if they cannot."""


@dataclass(frozen=True, eq=False)
class Network:
    sites: list[str]
    """Each site's name; no two are alike."""
    operators: list[str]
    """The operators' names, the one with most sites first."""
    operator: Indices
    """Each site's place in `operators`."""
    graph: ConflictGraph
    positions: Floats | None = None
    """Sites × (metres east, metres north) of the centre; None for a conflict graph without positions."""
    capacity: Floats | None = None
    """Each site's capacity in GB/h where the file gives one, else NaN."""
    region: list[str] | None = None
    """Each site's region where the file gives one, else an empty string."""
    notes: tuple[str, ...] = ()
    """What was guessed or skipped in reading, as sentences for the user."""
    points: Floats | None = None
    """Sites × Earth-centred metres, in which distances hold at any extent; None without geography."""
    ranges: Floats | None = None
    """Each site's conflict range in metres; None where there is no such thing, as in a conflict graph."""
    centre: tuple[float, float] | None = None
    """The latitude and longitude that `positions` are measured from; None without geography."""
    ids: "SiteIds | None" = None
    """All that the file calls its sites, for joining other files to them."""
    weighted: "WeightedPairs | None" = None
    """The pairs to which a file of conflicts gave a weight, with those under the threshold."""
    coordinates: Floats | None = None
    """Sites × (latitude, longitude) in degrees; None without geography."""
    antennas: Antennas | None = None
    measured: bool = False
    """Whether a file gave the conflicts."""
    has_unit: bool = True
    """False if `positions` were merely taken to be metres."""
    dealt: bool = False
    """Whether the sites were dealt among operators at random, since the file names none."""

    @property
    def is_to_scale(self) -> bool:
        return self.positions is not None and self.has_unit

    def within(self, reach: float) -> ConflictGraph:
        """The pairs within `reach` times their conflict distance, or where there is none that many hops."""
        points = self.positions if self.points is None else self.points
        if points is None or self.ranges is None or self.measured:
            return within_hops(self.graph, round(reach))
        return nearby(points, reach * self.ranges)

    def locate(self, latitude: float, longitude: float) -> tuple[float, float]:
        """A place in the metres of `positions`."""
        if self.centre is None:
            raise InputError(
                "These sites have no latitude and longitude, so a place cannot be given in degrees. "
                "Give it in metres from the centre, or name a projected file's system with sites.crs."
            )
        if not (abs(latitude) <= 90 and abs(longitude) <= 180):
            raise InputError(f"[{latitude}, {longitude}] is not a [latitude, longitude] in degrees.")
        x, y = Earth().flatten(np.array([[longitude, latitude]]), np.array(self.centre[::-1]))[0]
        return float(x), float(y)
