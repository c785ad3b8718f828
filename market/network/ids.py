"""Everything that a site list calls its sites, so that another file's rows can be put on them."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from market.auction.graph import Floats, Indices
from market.inputs.labels import Label

Lookup = dict[Hashable, tuple[int, ...]]
"""From an id to its site, or to the few sites that one station's scattered antennas have become."""
STATION_WIDTH = 200.0
"""Metres. One operator's sites that have one id and are this close are the antennas of one station."""
_MOST_ANTENNAS = 12


@dataclass(frozen=True, eq=False)
class SiteIds:
    site: Indices
    """The site of each row."""
    labels: list[Label]
    operator: Indices
    """Each site's operator."""
    points: Floats | None = None
    """Each site's place in metres."""

    def owners(self, ids: Sequence[Hashable]) -> dict[Hashable, list[int]]:
        """All the sites that have each id, given one for each row."""
        found = defaultdict(list)
        for name, site in dict.fromkeys(zip(ids, self.site.tolist(), strict=True)):
            if name:
                found[name].append(site)
        return found

    def lookup(self, ids: Sequence[Hashable]) -> Lookup:
        """Only the ids that belong to one station."""
        return {name: tuple(sites) for name, sites in self.owners(ids).items() if self._one_station(sites)}

    def identifies(self, ids: Sequence[Hashable]) -> bool:
        """Whether these ids mostly tell the sites apart, as names do and sector numbers do not."""
        owners = self.owners(ids).values()
        return (
            2 * sum(len(sites) for sites in owners if self._one_station(sites)) >= sum(map(len, owners)) > 0
        )

    def identifies_within_operators(self, ids: Sequence[str]) -> bool:
        operators = self.operator[self.site].tolist()
        return self.identifies([name and (name, own) for name, own in zip(ids, operators, strict=True)])

    def _one_station(self, sites: list[int]) -> bool:
        if len(sites) == 1:
            return True
        if self.points is None or len(sites) > min(_MOST_ANTENNAS, len(self.operator) / 2):
            return False
        width = np.linalg.norm(np.ptp(self.points[sites], axis=0))
        return bool(width <= STATION_WIDTH and np.ptp(self.operator[sites]) == 0)
