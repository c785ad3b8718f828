"""The rules that say which sites conflict, and a network under the one that is chosen."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from market.auction.graph import ConflictGraph, Flags, Floats
from market.errors import InputError
from market.inputs.limits import MAX_CONFLICTS
from market.kernels import kernel
from market.network.conflicts import nearby
from market.network.network import Network
from market.network.radio.path_loss import FARTHEST, MACRO_HEIGHT, MICRO_HEIGHT
from market.network.radio.transmitters import Sites, Transmitters, offset, signal
from market.network.radio.users import SPIRAL, cell_radii, served_spots
from market.scenario.radio import RadioSettings
from market.wording import counted

CONTOUR, LIMIT = -96.0, -80.0
"""dBm in 10 MHz, as in CBRS: where a site's service ends, and the most that others may add within that."""
MARGIN, DISTURBED = 9.0, 0.05
"""A user is disturbed by a signal less than so many dB below its own, and this share of users is too many."""


def contour_levels(settings: RadioSettings) -> tuple[float, float]:
    """CONTOUR and LIMIT for a channel of this width."""
    wider = 10 * math.log10(settings.width / 10e6)
    return CONTOUR + wider, LIMIT + wider


def contour_ranges(radio: Transmitters) -> Floats:
    """The distance within which each site would conflict with one like itself."""
    return np.maximum(sum(map(radio.reach, contour_levels(radio.settings))), 0.0)


def contour_conflicts(radio: Transmitters) -> ConflictGraph:
    contour, limit = contour_levels(radio.settings)
    return _graph(len(radio), radio.heard(radio.reach(contour), np.full(len(radio), limit)))


def coverage_conflicts(radio: Transmitters) -> ConflictGraph:
    radii = cell_radii(radio)
    served = served_spots(radio, radii)

    def disturbing() -> Iterator[tuple[Sites, Sites]]:
        for site, other in radio.heard(radii, radio.level(radii) - MARGIN):
            kept = _disturbs(radio.curves, radio.places, radii, SPIRAL, served, site, other)
            yield site[kept], other[kept]

    return _graph(len(radio), disturbing())


RULES = {"contour": contour_conflicts, "coverage": coverage_conflicts}


@kernel
def _disturbs(
    curves: Floats, places: Floats, radii: Floats, spiral: Floats, served: Flags, sites: Sites, others: Sites
) -> Flags:
    disturbs, users, count = np.empty(len(sites), np.bool_), np.empty((len(spiral), 3)), 0
    for pair in range(len(sites)):
        site, other = sites[pair], others[pair]
        if pair == 0 or site != sites[pair - 1]:
            count = 0
            for spot in range(len(spiral) - 1, -1, -1):  # The outermost are the likeliest to settle it.
                x, y = radii[site] * spiral[spot, 0], radii[site] * spiral[spot, 1]
                users[count, 0], users[count, 1], users[count, 2] = x, y, signal(curves, site, x, y) - MARGIN
                count += served[site, spot]
        east, north = offset(places, site, other)
        wanting = DISTURBED * count - 1e-9
        for user in range(count):
            wanting -= signal(curves, other, users[user, 0] - east, users[user, 1] - north) > users[user, 2]
            if wanting <= 0:
                break
        disturbs[pair] = wanting <= 0
    return disturbs


def _graph(size: int, parts: Iterable[tuple[Sites, Sites]]) -> ConflictGraph:
    """Either way round is a conflict."""
    keys, found = [], 0
    for site, other in parts:
        keys.append(np.minimum(site, other) * size + np.maximum(site, other))
        if (found := found + len(site)) > 2 * MAX_CONFLICTS:
            raise InputError(
                f"radio: the sites have more than {MAX_CONFLICTS:,} conflicts, which is the limit. "
                "Lower radio.power, or keep fewer sites with --centre (sites.centre)."
            )
    pairs = np.sort(np.concatenate(keys))
    return ConflictGraph.from_edges(
        size, np.column_stack(np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], size))
    )


def has_physics(network: Network, settings: RadioSettings) -> bool:
    """Whether the harm of a fault follows from the interference."""
    return settings.asks_for_physics and network.is_to_scale


def uses_radio(network: Network, settings: RadioSettings) -> bool:
    return has_physics(network, settings) or (
        settings.conflicts != "range" and not network.measured and network.is_to_scale
    )


def cancelling(network: Network, settings: RadioSettings) -> list[str]:
    """The [radio] keys that move every signal alike, and so cannot act on `coverage`, which compares two."""
    if settings.conflicts != "coverage" or network.measured or network.positions is None:
        return []
    usual = settings.model_copy(update={"frequency": RadioSettings().frequency})
    one_slope = all(Transmitters.of(network, each).has_one_slope for each in (settings, usual))
    own_power = network.antennas is not None and network.antennas.power is not None
    return ["frequency"] * one_slope + ["power"] * (not own_power)


def under_rule(network: Network, settings: RadioSettings) -> Network:
    """The network with the conflicts of `radio.conflicts`, unless it has measured ones."""
    if settings.conflicts == "range" or network.measured or network.positions is None:
        return network
    radio = Transmitters.of(network, settings)
    ranges = contour_ranges(radio) if settings.conflicts == "contour" else None
    return replace(network, graph=RULES[settings.conflicts](radio), ranges=ranges)


def agreement(network: Network, settings: RadioSettings, usual_range: float) -> list[dict[str, Any]]:
    """For each rule: its conflicts, and how many of the measured ones are among them."""
    radio, size = Transmitters.of(network, settings), len(network.sites)
    ranges = np.full(size, usual_range) if network.ranges is None else network.ranges
    graphs = {"range": nearby(radio.points, ranges)} | {name: rule(radio) for name, rule in RULES.items()}
    measured, rows = network.graph.edges() @ np.array([size, 1], np.int64), []
    for rule, graph in graphs.items():
        own = graph.edges() @ np.array([size, 1], np.int64)
        found = len(np.intersect1d(own, measured, assume_unique=True))
        wholes = {"recall": len(measured), "precision": len(own), "f1": (len(own) + len(measured)) / 2}
        shares = {name: found / whole if whole else math.nan for name, whole in wholes.items()}
        rows.append(
            {"rule": rule, "conflicts": len(own), "degree": 2 * len(own) / size, "found": found} | shares
        )
    return rows


def radio_notes(network: Network, settings: RadioSettings) -> Iterator[str]:
    """How the antennas were read, and where the formulas are used outside what they were made for."""
    radio = Transmitters.of(network, settings)
    yield from network.antennas.notes if network.antennas else ()
    for key in cancelling(network, settings):
        if getattr(settings, key) != getattr(RadioSettings(), key):
            yield (
                f"radio.{key} has no effect on the conflicts under coverage, which compares two signals that "
                "it changes alike. It acts only on faults that follow from physics."
            )
    for macro, name, usual in (False, "UMi", MICRO_HEIGHT), (True, "UMa", MACRO_HEIGHT):
        heights = radio.height[radio.macro == macro]
        if odd := int(((heights < usual / 2) | (heights > 2 * usual)).sum()):
            mend = ' See radio.model = "by-height".' * (radio.settings.model != "by-height")
            yield (
                f"{name} was made for antennas {usual:g} m high, and at {counted(odd, 'site')} they are "
                f"under half or over twice that. Height has little effect within one model.{mend}"
            )
    reach = radio.reach(contour_levels(radio.settings)[0])
    if far := int((reach > FARTHEST).sum()):
        yield (
            f"The signal of {counted(far, 'site')} carries further than the {FARTHEST / 1000:g} km to which "
            f"the path loss holds, up to {reach.max() / 1000:,.1f} km. The formula was carried on beyond."
        )
    if mute := int((reach < 0).sum()):
        yield f"At this power and frequency, {counted(mute, 'site')} cannot be heard even 10 m away."
