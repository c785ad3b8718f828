"""What never changes during a run: the network, the providers and what each site is like."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from market.auction.graph import ConflictGraph, Flags, Floats, Indices
from market.auction.round import Regions
from market.errors import InputError
from market.network.build import build_network
from market.network.conflicts import nearby
from market.network.network import Network
from market.network.radio.rules import radio_notes, under_rule, uses_radio
from market.scenario.demand import MEAN_UTILISATION, UTILISATION
from market.scenario.scenario import Scenario
from market.scenario.units import DAY
from market.simulation.state import PROVIDER, SITE, Records
from market.simulation.streams import lognormal_factors, stream
from market.simulation.world.districts import Districts
from market.simulation.world.idle_settings import idle_notes
from market.simulation.world.places import seller_regions, site_regions
from market.simulation.world.providers import Provider, list_providers
from market.simulation.world.rhythms import Rhythms, leaning_rhythms, own_rhythms
from market.simulation.world.supply import Supply, bidder_graph, site_supply, town_supply

if TYPE_CHECKING:
    from market.network.replay import Replay

MAX_BIDDER_CONFLICTS = 50_000_000
MAX_DAILY_LOADS = 100_000_000  # A day's loads are held at once: 800 MB.


@dataclass(eq=False)
class World:
    """Participants are numbered sites first, then sellers."""

    scenario: Scenario
    network: Network
    providers: list[Provider]
    replay: "Replay | None"
    site_regions: list[str]
    regions: Regions | None
    _nearby: dict[float, ConflictGraph] = field(default_factory=dict)

    @cached_property
    def sites(self) -> int:
        return len(self.network.sites)

    @cached_property
    def sellers(self) -> int:
        return sum(provider.sells for provider in self.providers)

    @cached_property
    def slots(self) -> int:
        """The bids that a site may make."""
        return self.scenario.bidding.channels

    @cached_property
    def bidder_graph(self) -> ConflictGraph:
        return bidder_graph(self.network.graph, self.slots)

    @cached_property
    def provider_names(self) -> list[str]:
        return [provider.name for provider in self.providers]

    @cached_property
    def provider(self) -> Indices:
        """Each site's provider."""
        numbers = {name: number for number, name in enumerate(self.provider_names)}
        return np.array([numbers[name] for name in self.network.operators], np.int32)[self.network.operator]

    @cached_property
    def first_weekday(self) -> int:
        return self.replay.first_weekday if self.replay else 0

    @cached_property
    def planned_load(self) -> Floats:
        """The mean load that each site was built for."""
        if self.replay:
            return self.replay.means
        drawn, given = self._drawn_load, self.network.capacity
        if given is None or self.scenario.format < 3:
            return drawn
        # A site whose capacity is known is as full as it would have been with a planned one.
        return np.where(np.isnan(given), drawn, drawn * (given / self._planned_capacity))

    @cached_property
    def _drawn_load(self) -> Floats:
        if self.replay:
            return self.replay.means
        demand, own = (
            self.scenario.demand,
            stream(self.scenario.seed, "site scale").standard_normal(self.sites),
        )
        scale = self.partly_by_place(own, "scale", share=demand.place_level)
        return demand.mean_load * np.exp(demand.spread * scale - demand.spread**2 / 2)

    @cached_property
    def districts(self) -> Districts:
        return Districts(self.network, self.scenario.demand.place_size, self.scenario.seed)

    def partly_by_place(
        self, own: Floats, purpose: str, block: int = 0, share: float | None = None
    ) -> Floats:
        """Standard normal draws by site, with a share of their variance made the place's."""
        if not (share := self.scenario.demand.place_share if share is None else share):
            return own
        local = self.districts.draw(stream(self.scenario.seed, f"place {purpose}", block))[0]
        return math.sqrt(1 - share) * own + math.sqrt(share) * local

    @cached_property
    def rhythms(self) -> Rhythms:
        placed = np.array([provider.profile == "places" for provider in self.providers])
        if not placed.any():
            return own_rhythms(self.providers, self.provider)
        lean = self.districts.draw(stream(self.scenario.seed, "place profile"))[0]
        return leaning_rhythms(self.providers, self.provider, lean, self.scenario.demand.weekly)

    @cached_property
    def load_factor(self) -> Floats:
        return np.array([provider.settings.load for provider in self.providers])[self.provider]

    @cached_property
    def capacity_factor(self) -> Floats:
        return np.array([provider.settings.capacity for provider in self.providers])[self.provider]

    @cached_property
    def spare_carriers(self) -> Indices:
        usual, own = self.scenario.investment.carriers, [each.settings.carriers for each in self.providers]
        return np.array([usual if count is None else count for count in own], np.int32)[self.provider]

    @cached_property
    def capacity(self) -> Floats:
        """At the start."""
        planned, given = self._planned_capacity, self.network.capacity
        return (
            planned if given is None else np.where(np.isnan(given), planned, given)
        ) * self.capacity_factor

    @cached_property
    def _planned_capacity(self) -> Floats:
        plan = self.scenario.capacity
        if plan.plan == "measured":
            utilisation = self._measured_utilisation() * plan.utilisation / MEAN_UTILISATION
            # The real cells' means count their bursts, as a trace's do.
            planned = self._drawn_load * (1 if self.replay else self.scenario.demand.burst_gain) / utilisation
        else:
            error = lognormal_factors(self.scenario.seed, "planning", plan.spread, self.sites)
            planned = plan.headroom * self._drawn_load * error
        return np.maximum(planned, plan.minimum)

    def _measured_utilisation(self) -> Floats:
        """That of the real cell with the same rank by load. Equal loads are ranked by chance, not by name."""
        order = np.lexsort((stream(self.scenario.seed, "planning").random(self.sites), self._drawn_load))
        return np.interp((np.argsort(order) + 0.5) / self.sites, *np.array(UTILISATION).T)

    @cached_property
    def value(self) -> Floats:
        demand = self.scenario.demand
        return demand.value * lognormal_factors(self.scenario.seed, "value", demand.value_spread, self.sites)

    @cached_property
    def covered(self) -> Flags:
        """Sellers × sites: where each one's channels may be used."""
        if self.regions is None:
            return np.ones((self.sellers, self.sites), dtype=np.bool_)
        return self.regions.covered[:, self.regions.of_buyer]

    @cached_property
    def supply(self) -> Supply:
        sellers = self.providers[: self.sellers]
        if self.scenario.supply.scope == "town":
            return town_supply(sellers, self.covered, self.slots)
        return site_supply(sellers, self.covered, self.network.graph, self.provider, self.slots)

    def blank_records(self) -> tuple[Records, Records]:
        """The sites and providers before anything has happened."""
        sites, providers = np.zeros(self.sites, SITE), np.zeros(len(self.providers), PROVIDER)
        providers["channels"] = channels = [provider.channels for provider in self.providers]
        providers["first_channel"] = np.cumsum(channels) - channels
        providers["stays_out"] = [not provider.settings.takes_part for provider in self.providers]
        providers["can_sell"] = (providers["channels"] > 0) & ~providers["stays_out"]
        sites["provider"], sites["built"], sites["value"] = self.provider, self.capacity, self.value
        owned = np.zeros(len(providers), np.int64)
        np.bitwise_or.at(owned, self.supply.owner, np.int64(1) << np.arange(len(self.supply.owner)))
        sites["own"], sites["up"] = owned[self.provider], True
        keepers = self.supply.lots["keeper"]
        sites["is_keeper"][keepers[keepers < self.sites]] = True
        selling = np.flatnonzero(self.provider < self.sellers)
        if not self.supply.by_site:  # A town-wide channel is sold only within its regions.
            selling = selling[self.covered[self.provider[selling], selling]]
        sites["lot_size"][selling] = self.scenario.channel_capacity
        return sites, providers

    @property
    def notes(self) -> tuple[str, ...]:
        """What was guessed or skipped in reading the inputs, and what in the scenario cannot act."""
        replayed = self.replay.notes if self.replay else ()
        radio = self.scenario.radio
        stretched = radio_notes(self.network, radio) if uses_radio(self.network, radio) else ()
        idle = idle_notes(self.scenario, self.providers, self.network)
        return (*self.network.notes, *replayed, *stretched, *idle)

    def participants_of(self, provider: int) -> Flags:
        """A provider's sites and itself as a seller."""
        return np.concatenate([self.provider, np.arange(self.sellers)]) == provider

    def draw_careless(self) -> Flags:
        """By rank, so that a larger share keeps those of a smaller one."""
        seed, share = self.scenario.seed, self.scenario.faults.careless_share
        careless = np.concatenate(
            [
                stream(seed, f"careless {role}").permutation(count) < int(share * count + 0.5)
                for role, count in (("sites", self.sites), ("sellers", self.sellers))
            ]
        )
        for number, provider in enumerate(self.providers):
            if provider.settings.careless is not None:
                careless[self.participants_of(number)] = provider.settings.careless
        return careless

    @cached_property
    def hosts(self) -> ConflictGraph | None:
        """Pairs of different operators' sites that can carry each other's traffic. None without roaming."""
        network, roaming = self.network, self.scenario.roaming
        points = network.positions if network.points is None else network.points
        if not roaming.enabled or points is None:
            return None
        pairs = nearby(points, np.full(self.sites, roaming.reach)).edges()
        return ConflictGraph.from_edges(self.sites, pairs[np.diff(self.provider[pairs])[:, 0] != 0])

    def nearby(self, reach: float) -> ConflictGraph:
        if reach not in self._nearby:
            self._nearby[reach] = self.network.within(reach)
        return self._nearby[reach]


def build_world(scenario: Scenario, network: Network | None = None) -> World:
    """Pass `network` to spare reading the same sites again."""
    network = under_rule(network or build_network(scenario.sites), scenario.radio)
    if scenario.radio.faults == "physics" and not network.is_to_scale:
        raise InputError(
            "radio.faults: physics needs to know how far apart the sites are, and this file does not say. "
            "Give a site list as sites.file, and this file as sites.interference"
        )
    if scenario.roaming.enabled and not network.is_to_scale:
        raise InputError(
            "roaming.enabled: roaming needs to know how far apart the sites are, and this file does not say. "
            "Give a site list as sites.file"
        )
    if DAY // scenario.demand.step * len(network.sites) > MAX_DAILY_LOADS:
        raise InputError(
            f"demand.step: sites × steps per day is past the limit of {MAX_DAILY_LOADS:,}. Lengthen the step"
        )
    if (pairs := len(network.graph.indices) * scenario.bidding.channels**2 // 2) > MAX_BIDDER_CONFLICTS:
        raise InputError(
            f"bidding.channels: {pairs:,} conflicts between bids are past the limit of "
            f"{MAX_BIDDER_CONFLICTS:,}. Lower it, or keep fewer sites"
        )
    providers = list_providers(scenario, network.operators)
    replay = None
    if scenario.trace.file:
        from market.network.replay import build_replay

        replay = build_replay(
            scenario.trace, network, scenario.seed, scenario.horizon, mean_load=scenario.demand.mean_load
        )
    regions = site_regions(scenario, network)
    sellers = [provider for provider in providers if provider.sells]
    return World(scenario, network, providers, replay, regions, seller_regions(regions, sellers))
