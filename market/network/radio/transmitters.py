"""The sites as transmitters: how loud each is at a distance, and who is within earshot of whom."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from market.auction.graph import Flags, Floats, Indices
from market.errors import InputError
from market.kernels import step
from market.network.network import Antennas, Network
from market.network.radio.path_loss import (
    FARTHEST,
    MACRO_HEIGHT,
    MICRO_HEIGHT,
    NEAREST,
    USER_HEIGHT,
    loss_lines,
    shadowing_sigma,
)
from market.scenario.radio import RadioSettings

MAX_PAIRS = 60_000_000
_PAIRS_AT_ONCE = 30_000  # So that a part stays in the processor's cache.
_CLASS_WIDTH = 3.0  # dB. One loud site must not widen the search around all the quiet ones.
_RISE = 6  # The column of `curves` after the three levels and the three slopes.

Sites = NDArray[np.integer]


@step
def signal(curves: Floats, site: int, east: float, north: float) -> float:
    """A site's median signal in dBm, at a user so many metres from it."""
    decades = 0.5 * math.log10(max(east * east + north * north, NEAREST**2) + curves[site, _RISE] ** 2)
    level = math.inf
    for line in range(3):
        level = min(level, curves[site, line] - curves[site, 3 + line] * decades)
    return level


@step
def offset(places: Floats, site: int, other: int) -> tuple[float, float]:
    """The metres east and north from one site to another."""
    east = north = 0.0
    for axis in range(3):
        apart = places[other, 0, axis] - places[site, 0, axis]
        east, north = east + apart * places[site, 1, axis], north + apart * places[site, 2, axis]
    return east, north


def _reach(curves: Floats, level: Floats | float) -> Floats:
    slant = 10 ** ((curves[:, :3] - np.reshape(level, (-1, 1))) / curves[:, 3:_RISE]).min(axis=1)
    ground = np.sqrt(np.maximum(slant**2 - curves[:, _RISE] ** 2, 0))
    return np.where(ground >= NEAREST, ground, -np.inf)


@dataclass(frozen=True, eq=False)
class Transmitters:
    settings: RadioSettings
    places: Floats
    """Sites × 3 × 3: its point in space, and the directions of east and north there."""
    operator: Indices
    power: Floats
    height: Floats
    macro: Flags

    @classmethod
    def of(cls, network: Network, settings: RadioSettings) -> Self:
        def given(own: Floats | None, usual: float) -> Floats:
            return np.full(len(network.sites), usual) if own is None else np.nan_to_num(own, nan=usual)

        model, antennas = settings.model, network.antennas or Antennas(None, None)
        if antennas.fault:
            raise InputError(antennas.fault)
        height = given(antennas.height, settings.height or (MACRO_HEIGHT if model == "uma" else MICRO_HEIGHT))
        lowest_macro = {"uma": 0.0, "umi": np.inf, "by-height": (MICRO_HEIGHT + MACRO_HEIGHT) / 2}[model]
        # Operators that were only dealt out say nothing about whose users are where.
        operator = network.operator * (not network.dealt)
        power = given(antennas.power, settings.power)
        return cls(settings, _places(network), operator, power, height, height >= lowest_macro)

    def __len__(self) -> int:
        return len(self.power)

    @cached_property
    def points(self) -> Floats:
        return np.ascontiguousarray(self.places[:, 0])

    @cached_property
    def curves(self) -> Floats:
        """What `signal` reads."""
        radio = self.settings
        loss, slopes = loss_lines(self.macro, radio.frequency, self.height, radio.line_of_sight)
        return np.column_stack([self.power[:, None] - loss, slopes, self.height - USER_HEIGHT])

    @property
    def sigma(self) -> Floats:
        return shadowing_sigma(self.macro, self.settings.line_of_sight)

    @property
    def has_one_slope(self) -> bool:
        """Whether every path follows one model's line out of sight, and no break point comes into play."""
        ends = (np.log10(np.hypot(metres, self.curves[:, _RISE:])) for metres in (NEAREST, FARTHEST))
        lines = [(self.curves[:, :3] - self.curves[:, 3:_RISE] * decades).argmin(axis=1) for decades in ends]
        return bool((np.array(lines) == 2).all() and self.macro.all() == self.macro.any())

    def level(self, metres: Floats | float) -> Floats:
        """Each site's median signal in dBm, so far from it over the ground."""
        decades = np.log10(np.hypot(np.maximum(metres, NEAREST), self.curves[:, _RISE]))
        return (self.curves[:, :3] - self.curves[:, 3:_RISE] * decades[:, None]).min(axis=1)

    def reach(self, level: float) -> Floats:
        """The metres out to which each site's signal exceeds a level, or -inf if it nowhere does."""
        return _reach(self.curves, level)

    def heard(self, radius: Floats, floor: Floats) -> Iterator[tuple[Sites, Sites]]:
        """Pairs (site, other) in which the other exceeds the site's `floor` within its `radius`.

        They come in sorted parts, each with all the pairs of some consecutive sites.
        """
        grade = np.unique(2 * (self.power // _CLASS_WIDTH) + self.macro, return_inverse=True)[1]
        searches, found, total = [], np.zeros(len(self), np.int64), 0
        by_place = KDTree(self.points).indices  # Neighbours in turn search the same branches of a tree.
        for members in (np.flatnonzero(grade == each) for each in range(grade.max() + 1)):
            loudest = self.curves[members].max(axis=0, keepdims=True)
            loudest[0, _RISE] = 0
            tree, within = KDTree(self.points[members]), np.maximum(radius + _reach(loudest, floor), 0)
            searches.append((members, tree, within))
            for start in range(0, len(self), 1024):  # Counted first, so that a refusal comes early.
                part = by_place[start : start + 1024]
                counts = tree.query_ball_point(self.points[part], within[part], return_length=True)
                found[part] += counts
                if (total := total + counts.sum()) > MAX_PAIRS:
                    raise InputError(
                        f"radio: more than {MAX_PAIRS:,} pairs of sites hear each other, which is the limit. "
                        "Lower radio.power, or keep fewer sites with --centre (sites.centre)."
                    )
        batch = np.cumsum(found) // _PAIRS_AT_ONCE
        for sites in np.split(np.arange(len(self)), np.flatnonzero(np.diff(batch)) + 1):
            keys = []
            for members, tree, within in searches:
                near = tree.query_ball_point(self.points[sites], within[sites], return_sorted=False)
                others = members[np.fromiter(chain.from_iterable(near), np.int64)]
                keys.append(sites.repeat([len(each) for each in near]) * len(self) + others)
            site, other = np.divmod(np.sort(np.concatenate(keys)), len(self))
            gap = np.linalg.norm(self.points[site] - self.points[other], axis=1) - radius[site]
            kept = (site != other) & (gap < _reach(self.curves[other], floor[site]))
            yield site[kept], other[kept]


def _places(network: Network) -> Floats:
    places = np.zeros((len(network.sites), 3, 3))
    if network.points is None or network.coordinates is None:
        places[:, 0, :2], places[:, 1, 0], places[:, 2, 1] = network.positions, 1, 1
        return places
    latitude, longitude = np.radians(network.coordinates).T
    places[:, 0] = network.points
    places[:, 1, 0], places[:, 1, 1] = -np.sin(longitude), np.cos(longitude)
    places[:, 2] = np.column_stack(
        [-np.sin(latitude) * np.cos(longitude), -np.sin(latitude) * np.sin(longitude), np.cos(latitude)]
    )
    return places
