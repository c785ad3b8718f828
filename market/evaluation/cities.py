"""The downtowns that the paper's evaluation runs on: the user's, or three synthetic ones."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import sqrt
from typing import Any

from market.auction.graph import ConflictGraph
from market.errors import InputError
from market.inputs.tables.frames import frames_as_files
from market.network.build import build_network
from market.network.network import Network
from market.results.folders import sha256
from market.scenario.mistakes import checked_settings
from market.scenario.sites import SiteSettings

MAX_SITES = 2000
USUAL_SITES = range(100, 501)
# The paper gives 230 towers for its first city, 16% more for its second and about half for its third.
SYNTHETIC = {"Synthetic A": 230, "Synthetic B": 267, "Synthetic C": 115}
_SITES_IN_A_BOX = 250  # The synthetic downtown covers 5 × 5 km with this many.


@dataclass(frozen=True, eq=False)
class City:
    name: str
    settings: SiteSettings
    network: Network
    stretch: float = 1.0
    """Every distance is taken to be this many times as long."""

    @property
    def has_map(self) -> bool:
        return self.network.ranges is not None

    def graph(self, metres: float | None = None) -> ConflictGraph:
        """The conflicts at a range; by default, the one that its settings give."""
        reach = (1.0 if metres is None else metres / self.settings.conflict_range) / self.stretch
        return self.network.graph if reach == 1 else self.network.within(reach)

    def describe(self) -> dict[str, Any]:
        file, graph = self.settings.file, self.graph()
        return {
            "city": self.name,
            "sites": len(graph),
            "mean_degree": float(graph.degrees.mean()),
            "settings": self.settings.model_dump(mode="json", exclude_defaults=True),
            "sha256": None if file is None else sha256(file),
        }

    def notes(self) -> list[str]:
        notes = list(self.network.notes)
        if (size := len(self.network.sites)) not in USUAL_SITES:
            notes.append(
                f"The paper's asks suit about 250 sites and this has {size:,}, so expect other ratios."
            )
        said = " ".join(note for note in notes if "sites.operators" not in note)  # Owners play no part here.
        return [f"{self.name}: {said}"] if said else []


def synthetic_cities() -> list[City]:
    """As many sites as the paper's cities, each spread over its box of 5 × 5 km."""
    cities = []
    for layout, (name, count) in enumerate(SYNTHETIC.items(), 1):
        settings = SiteSettings(count=count, layout=layout)
        cities.append(City(name, settings, build_network(settings), sqrt(_SITES_IN_A_BOX / count)))
    return cities


def read_city(name: str, given: Mapping[str, Any]) -> City:
    """`given` holds the keys of a scenario's [sites] table."""
    if not isinstance(given, Mapping):
        raise InputError(f'sites: {name!r} needs settings, such as {{"file": "towers.csv"}}, not {given!r}.')
    settings = checked_settings(SiteSettings, "sites", frames_as_files(given, "sites"))
    network = build_network(settings)
    if len(network.sites) > MAX_SITES:
        raise InputError(
            f"{settings.file or name}: {len(network.sites):,} sites are more than a downtown, and the limit "
            f"is {MAX_SITES:,}. Cut one out with --centre LAT,LON or --centre densest."
        )
    return City(name, settings, network)
