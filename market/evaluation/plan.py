"""The experiments of the paper's sections V and VI, as lists of settings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from market.auction.baselines.district import District
from market.auction.baselines.grouped import TDSA, TRUST
from market.auction.da2.mechanism import DA2
from market.auction.mechanisms import supports_regions
from market.auction.round import Mechanism
from market.evaluation.cities import City

SELLERS = (3, 4, 5, 6, 7)
RANGES = (250, 375, 500, 625, 750)
ASK_SCALES = (0.5, 0.75, 1, 1.25, 1.5)
PRESETS = (10, 20, 40, 80, 160)
PRIOR_ERRORS = (0, 10, 25, 50)

Guests = Mapping[str, Mechanism]
"""The mechanisms that are run beside the paper's, by name."""


@dataclass(frozen=True, eq=False)
class Setting:
    """One point of one figure."""

    label: str
    city: City
    mechanisms: Mapping[str, Mechanism]
    sellers: int = 5
    metres: float | None = None
    ask_scale: float = 1.0
    regions: bool = False
    prior_error: float | None = None
    """How far the auctioneer's guess at each bid may be out, as a share of it; None if it has no guess."""
    bounded: bool = False
    """Whether the efficiency bound is worked out too."""


def with_partition(setting: Setting, partition: Any) -> Setting:
    """The same setting, with every DA² in it cutting the graph by this rule."""
    cutting = {
        name: replace(each, partition=partition)
        for name, each in setting.mechanisms.items()
        if type(each) is DA2
    }
    return replace(setting, mechanisms={**setting.mechanisms, **cutting})


def _field(guests: Guests) -> dict[str, Mechanism]:
    return {"da2": DA2(), "tdsa": TDSA(), "trust": TRUST(), **guests}


def _cities(cities: Sequence[City], guests: Guests) -> list[Setting]:
    return [Setting(city.name, city, _field(guests), bounded=True) for city in cities]


def _sellers(cities: Sequence[City], guests: Guests) -> list[Setting]:
    return [Setting(str(count), cities[0], _field(guests), sellers=count) for count in SELLERS]


def _range(cities: Sequence[City], guests: Guests) -> list[Setting]:
    ranges = RANGES if cities[0].has_map else ()
    return [Setting(str(metres), cities[0], _field(guests), metres=metres) for metres in ranges]


def _asks(cities: Sequence[City], guests: Guests) -> list[Setting]:
    return [Setting(str(scale), cities[0], _field(guests), ask_scale=scale) for scale in ASK_SCALES]


def _regions(cities: Sequence[City], guests: Guests) -> list[Setting]:
    local = {name: guest for name, guest in guests.items() if supports_regions(guest)}
    field: dict[str, Mechanism] = {"da2": DA2(), **local}
    return [
        Setting(str(preset), cities[0], field | {"district": District(admitted=preset)}, regions=True)
        for preset in PRESETS
    ]


def _prior(cities: Sequence[City], guests: Guests) -> list[Setting]:
    field: dict[str, Mechanism] = {"da2": DA2(), "da2 with prior": DA2(grouping="prior")}
    return [Setting(str(error), cities[0], field, prior_error=error / 100) for error in PRIOR_ERRORS]


EXPERIMENTS: dict[str, Callable[[Sequence[City], Guests], list[Setting]]] = {
    "cities": _cities,
    "sellers": _sellers,
    "range": _range,
    "asks": _asks,
    "regions": _regions,
    "prior": _prior,
}
