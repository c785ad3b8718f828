"""What each site's users hear of the sites around it, for summing the interference on a channel."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from market.auction.draws import draw
from market.auction.graph import Floats, Indices
from market.kernels import bare_kernel, step, word
from market.network.radio.rules import MARGIN, contour_levels
from market.network.radio.transmitters import Transmitters, offset, signal
from market.network.radio.users import sample_users

USERS, EDGE = 40, 24
SPOTS = USERS + EDGE
"""Interference is summed at some of a site's users, and at spots on its contour."""
NOISE_FIGURE = 9.0
FAINTEST = 20.0
"""A signal this many dB under the noise is left out of the sums."""
CACHE_BYTES = 256 * 2**20

Powers = NDArray[np.float32]
"""As multiples of the noise."""


class Earshot(NamedTuple):
    """Site i hears `others[first[i]:first[i + 1]]`, in rising order. A place in `others` is a pair."""

    first: NDArray[np.int64]
    others: Indices
    own: Powers
    """Sites × USERS: each user's signal from its own site."""
    spots: Powers
    """Sites × SPOTS × (metres east, metres north of the site)."""
    curves: Floats
    places: Floats
    sigma: Floats
    shadow_stream: int
    noise: float
    """dBm."""
    row: Indices
    """Each pair's row in `rows`, or 0 while it has none. The last entry counts the rows in use."""
    rows: Powers
    """Worked out when first needed, since most pairs never share a channel. Row 0 serves once it is full."""


def noise_level(width: float) -> float:
    return -174 + 10 * math.log10(width) + NOISE_FIGURE


def earshot_of(radio: Transmitters, shadow_stream: int) -> Earshot:
    settings, noise = radio.settings, noise_level(radio.settings.width)
    users = sample_users(radio, USERS)
    distances = np.hypot(users[..., 0], users[..., 1])
    own = np.column_stack([radio.level(metres) for metres in distances.T])
    contour = np.maximum(radio.reach(contour_levels(settings)[0]), 0)
    angles = np.arange(EDGE) * 2 * np.pi / EDGE
    edge = contour[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    floor = np.full(len(radio), noise - max(FAINTEST, settings.excess + 6))
    if settings.conflicts == "coverage":  # Its limit is relative, however weak the user's own signal.
        floor = np.minimum(floor, own.min(axis=1) - MARGIN - 10)
    counts, others = np.zeros(len(radio), np.int64), []
    for site, other in radio.heard(np.maximum(distances.max(axis=1), contour), floor):
        counts += np.bincount(site, minlength=len(radio))
        others.append(other.astype(np.int32))
    pairs = int(counts.sum())
    return Earshot(
        np.concatenate([[0], np.cumsum(counts)]),
        np.concatenate(others),
        (10 ** ((own - noise) / 10)).astype(np.float32),
        np.concatenate([users, edge], axis=1).astype(np.float32),
        radio.curves,
        radio.places,
        radio.sigma * settings.shadowing,
        shadow_stream,
        noise,
        np.zeros(pairs + 1, np.int32),
        np.empty((1 + min(pairs, CACHE_BYTES // (4 * SPOTS)), SPOTS), np.float32),
    )


@step
def row_of(earshot: Earshot, site: int, pair: int) -> int:
    """The row that holds what the site's spots hear of the pair's other site. Row 0 lasts until the next."""
    row = word(earshot.row[pair])
    if not row:
        if earshot.row[-1] + 1 < len(earshot.rows):
            earshot.row[-1] += 1
            row = earshot.row[pair] = word(earshot.row[-1])
        _work_out(earshot, site, word(earshot.others[pair]), row)
    return row


@step
def shadow(stream: int, site: int, other: int) -> float:
    """Standard normal, and the same both ways."""
    pair = draw(stream, min(site, other) << 32 | max(site, other))
    first, second = (draw(pair, word(0)) + 0.5) / 2.0**63, draw(pair, word(1)) / 2.0**63
    return math.sqrt(-2 * math.log(first)) * math.cos(2 * math.pi * second)


@bare_kernel
def _work_out(earshot: Earshot, site: int, other: int, row: int) -> None:
    east, north = offset(earshot.places, site, other)
    shift = earshot.sigma[other] * shadow(earshot.shadow_stream, site, other) - earshot.noise
    facing = USERS + round(math.atan2(north, east) / (2 * math.pi) * EDGE) % EDGE
    for spot in range(SPOTS):
        x, y = earshot.spots[site, spot, 0] - east, earshot.spots[site, spot, 1] - north
        if spot == facing:  # It stands for the nearest point within the contour, so one signal is exact.
            x, y = max(math.hypot(east, north) - earshot.spots[site, USERS, 0], 0.0), 0.0
        earshot.rows[row, spot] = 10 ** ((signal(earshot.curves, other, x, y) + shift) / 10)
