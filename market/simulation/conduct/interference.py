"""What each lease's users hear of all that is on its channel, and the rate that this leaves them."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from market.auction.graph import Flags, Floats, Indices
from market.kernels import bare_kernel, kernel, step, word
from market.network.radio.earshot import SPOTS, USERS, Earshot, Powers, earshot_of, row_of
from market.network.radio.rules import DISTURBED, MARGIN, contour_levels
from market.network.radio.transmitters import Transmitters
from market.scenario.units import BITS_PER_SECOND
from market.simulation.state import NOBODY, Records, State
from market.simulation.streams import stream
from market.simulation.trading.accounts import settle_harm
from market.simulation.world.world import World

SHANNON_SHARE = 0.6
"""How much of Shannon's limit a real link reaches."""
NOTICED, INVOLVED = 0.05, 0.01
"""A lease that loses this share of its channel to faults is a victim, of each that costs it the second."""
_MARGIN = 10 ** (MARGIN / 10)

Words = NDArray[np.int64]


class Scene(NamedTuple):
    on_air: Words
    """Each site's channels, leased or its own, as bits."""
    cleared: Words
    """Those of its own that it should have left."""
    at_fault: Indices
    """Each participant's faults in progress."""
    owner: Indices
    poor: Flags
    """Sellers × sites: where a seller's fault is a poor channel, since it has no transmitter to blame."""
    alone: Floats
    """Each site's rate on a channel that it has to itself."""
    pairs: Words
    """Room for the pairs of one site."""
    excess: float
    """What a loud buyer adds to its honest signal, as a multiple of that."""
    enough: float
    """1 + the ratio of signal to interference and noise at which a user has the channel's full rate."""
    limit: float
    """The most that may be heard within a contour, or NaN where the limit is that of the coverage rule."""


class Air:
    """It holds nothing that cannot be made again from the world and the state."""

    def __init__(self, world: World, state: State) -> None:
        scenario, radio = world.scenario, world.scenario.radio
        shadows = int(stream(scenario.seed, "shadowing").integers(2**62))
        self.earshot = heard = earshot_of(Transmitters.of(world.network, radio), shadows)
        pairs = np.ones(len(heard.others), np.bool_), heard.others, heard.first.astype(np.int32)
        self._listeners = sparse.csr_array(pairs, (world.sites, world.sites)).tocsc()
        self._everyone = np.arange(world.sites, dtype=np.int32)
        poor = world.supply.kept_by_owner.copy()
        if not world.supply.by_site:
            poor[world.provider[world.provider < world.sellers]] = False
        efficiency = scenario.channel_capacity * BITS_PER_SECOND / radio.width
        enough, culprits = (
            2.0 ** min(efficiency / SHANNON_SHARE, 100),
            [fault.culprit for fault in state.faults],
        )
        limit = 10 ** ((contour_levels(radio)[1] - heard.noise) / 10)
        silence = np.zeros(USERS, np.float32)
        self.scene = Scene(
            on_air=np.zeros(world.sites, np.int64),
            cleared=np.zeros(world.sites, np.int64),
            at_fault=np.bincount(np.array(culprits, int), minlength=len(state.scores)).astype(np.int32),
            owner=world.supply.owner,
            poor=poor,
            alone=np.array([_rate(own, silence, enough) for own in heard.own]),
            pairs=np.zeros(np.diff(heard.first).max() + 1, np.int64),
            excess=10 ** (radio.excess / 10) - 1,
            enough=enough,
            limit=math.nan if radio.conflicts == "coverage" else limit,
        )
        self._arrays = tuple(heard), tuple(self.scene)  # Plain tuples enter a kernel faster.
        self.tune(state)

    def tune(self, state: State) -> None:
        """Call it after leases, sales or sites have changed."""
        _tune(state.sites, state.leases, self.scene.on_air, self.scene.cleared)

    def listen(
        self, state: State, loads: Floats, now: int, terms: Records, near: int = NOBODY
    ) -> list[tuple[int, int]]:
        """Work out what leases lose: all, or those that hear one site. Returns pairs (culprit, victim)."""
        sites, heard = self._everyone, self._listeners
        if 0 <= near < len(sites):
            sites = heard.indices[heard.indptr[near] : heard.indptr[near + 1]].astype(np.int32, copy=False)
        return _listen(*self._arrays, state.sites, state.leases, sites, loads, now, state.hour, terms)

    def suspects(self, state: State, site: int, channel: int, severity: float) -> dict[int, float]:
        """Whose fault a site's users could hear on a channel, and what share of all they hear it would be."""
        honest, who, added = _heard_on(*self._arrays, state.sites, site, channel)
        owner = int(self.scene.owner[channel])
        seller = len(state.sites) + owner
        if (its := who == seller).any():  # A town-wide seller's sites all fail to vacate together.
            who, added = np.append(who[~its], seller), np.vstack([added[~its], added[its].sum(axis=0)])
        weights = dict(zip(who.tolist(), (added / (1 + honest + added)).mean(axis=1).tolist(), strict=True))
        if self.scene.poor[owner, site]:
            weights[seller] = severity
        return {suspect: weight for suspect, weight in weights.items() if weight >= INVOLVED}


@bare_kernel
def _tune(sites: Records, leases: Records, on_air: Words, cleared: Words) -> None:
    slots = len(leases) // len(sites)
    for i in range(len(sites)):
        site = sites[i]
        own = site.own & ~site.barred if site.up else 0
        cleared[i], on_air[i] = own & site.cleared, own & ~site.cleared
        for row in range(i * slots, i * slots + site.leased):
            on_air[i] |= word(1) << leases[row].channel


@kernel
def _listen(
    heard: tuple[Any, ...],
    seen: tuple[Any, ...],
    sites: Records,
    leases: Records,
    which: Indices,
    loads: Floats,
    now: int,
    hour: Records,
    packed: Records,
) -> list[tuple[int, int]]:
    earshot, scene, terms = Earshot(*heard), Scene(*seen), packed[0]
    honest, stray, total = (
        np.empty(SPOTS, np.float32),
        np.empty(SPOTS, np.float32),
        np.empty(USERS, np.float32),
    )
    harm = np.empty(USERS)
    victims = [(word(0), word(0)) for _ in range(0)]
    for i in which:
        site, to_sharing, to_faults, over_limit = sites[i], 0.0, 0.0, 0
        alone = max(scene.alone[i], 1e-300)
        for lease in range(i * terms.slots, i * terms.slots + site.leased):
            number = word(leases[lease].channel)
            seller = len(sites) + scene.owner[number]
            faulty = _sum_up(earshot, scene, sites, word(i), number, honest, stray)
            share = left = _rate(earshot.own[i], honest, scene.enough) / alone
            if faulty:
                for user in range(USERS):
                    total[user] = honest[user] + stray[user]
                left = _rate(earshot.own[i], total, scene.enough) / alone
            if share - left >= NOTICED:
                for user in range(USERS):  # What each user loses is laid to the faults by their power there.
                    own = np.float64(earshot.own[i, user])
                    lost = _room(own, honest[user], scene.enough) / _room(own, total[user], scene.enough)
                    harm[user] = math.log(lost) / alone / max(stray[user], 1e-30)
                sellers_part = 0.0
                for pair in range(earshot.first[i], earshot.first[i + 1]):
                    culprit, gain = _fault_of(scene, sites, word(earshot.others[pair]), number)
                    if gain and scene.at_fault[culprit]:
                        row, part = row_of(earshot, word(i), pair), 0.0
                        for user in range(USERS):
                            part += harm[user] * gain * earshot.rows[row, user]
                        if culprit == seller:
                            sellers_part += part
                        elif part >= INVOLVED:
                            victims.append((culprit, word(lease)))
                if sellers_part >= INVOLVED:
                    victims.append((seller, word(lease)))
            if scene.at_fault[seller] and scene.poor[seller - len(sites), i]:
                left *= 1 - terms.severity
                victims.append((seller, word(lease)))
            to_sharing, to_faults = to_sharing + 1 - share, to_faults + share - left
            over_limit += _breaks_limit(earshot.own[i], honest, scene.limit)
        if site.harmed:
            settle_harm(site, i, loads, now, hour[0], terms)
        site.lost_to_sharing, site.lost_to_faults, site.over_limit = to_sharing, to_faults, over_limit
        site.harmed, site.harmed_since = to_faults > 0, now
    return victims


@step
def _fault_of(scene: Scene, sites: Records, other: int, channel: int) -> tuple[int, float]:
    """Whose fault would make a site heard on a channel, and how many honest signals that would add."""
    if scene.cleared[other] >> channel & 1:
        return other if sites[other].is_keeper else len(sites) + scene.owner[channel], 1.0
    leases = scene.on_air[other] >> channel & 1 and sites[other].provider != scene.owner[channel]
    return other, scene.excess if leases else 0.0


@bare_kernel
def _sum_up(
    earshot: Earshot,
    scene: Scene,
    sites: Records,
    site: int,
    channel: int,
    honest: Powers,
    stray: Powers,
) -> bool:
    """Fill in what the site's spots hear on a channel by right, and what by fault, if any."""
    faulty, count = False, 0
    for spot in range(SPOTS):
        honest[spot] = stray[spot] = 0
    seller_at_fault = scene.at_fault[len(sites) + scene.owner[channel]] > 0
    for pair in range(earshot.first[site], earshot.first[site + 1]):  # A branch here would be mispredicted.
        heard = np.uint32(earshot.others[np.uint64(pair)])
        strays = scene.cleared[heard] * (seller_at_fault | (scene.at_fault[heard] > 0))
        scene.pairs[np.uint64(count)] = pair
        count += (scene.on_air[heard] | strays) >> channel & 1
    for place in range(count):
        pair = scene.pairs[place]
        other = word(earshot.others[pair])
        if scene.on_air[other] >> channel & 1:
            row = row_of(earshot, site, pair)
            for spot in range(SPOTS):
                honest[spot] += earshot.rows[row, spot]
        if not (seller_at_fault or scene.at_fault[other]):
            continue
        culprit, gain = _fault_of(scene, sites, other, channel)
        if scene.at_fault[culprit] and gain:
            row, faulty = row_of(earshot, site, pair), True
            for spot in range(USERS):
                stray[spot] += gain * earshot.rows[row, spot]
    return faulty


@step
def _room(own: float, interference: float, enough: float) -> float:
    """A user's rate goes with the log of this."""
    return min(1 + own / (1.0 + interference), enough)


@bare_kernel
def _rate(own: Powers, interference: Powers, enough: float) -> float:
    """Summed over the users. Eight share a logarithm, which is what takes the time."""
    rate = 0.0
    for first in range(0, USERS, 8):
        product = 1.0
        for user in range(first, first + 8):
            product *= _room(np.float64(own[user]), interference[user], enough)
        rate += math.log(product)
    return rate


@step
def _breaks_limit(own: Powers, interference: Powers, limit: float) -> bool:
    count = 0
    if math.isnan(limit):
        for user in range(USERS):
            count += interference[user] * _MARGIN > own[user]
        return count >= DISTURBED * USERS
    for spot in range(USERS, SPOTS):
        count += interference[spot] > limit
    return count > 0


@kernel
def _heard_on(
    heard: tuple[Any, ...], seen: tuple[Any, ...], sites: Records, site: int, channel: int
) -> tuple[Powers, Words, Powers]:
    """What a site's users hear on a channel by right; and for each pair, whose fault would add how much."""
    earshot, scene = Earshot(*heard), Scene(*seen)
    honest, stray = np.empty(SPOTS, np.float32), np.empty(SPOTS, np.float32)
    _sum_up(earshot, scene, sites, site, channel, honest, stray)
    first, last, count = earshot.first[site], earshot.first[site + 1], 0
    suspects, added = np.empty(last - first, np.int64), np.empty((last - first, USERS), np.float32)
    for pair in range(first, last):
        suspect, gain = _fault_of(scene, sites, word(earshot.others[pair]), channel)
        if gain:
            row, suspects[count] = row_of(earshot, site, pair), suspect
            for user in range(USERS):
                added[count, user] = gain * earshot.rows[row, user]
            count += 1
    return honest[:USERS], suspects[:count], added[:count]
