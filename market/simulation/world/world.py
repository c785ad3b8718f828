"""What never changes during a run: the network, the providers and what each site is like."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from market.auction.graph import ConflictGraph, Flags, Floats, Indices
from market.auction.round import Regions
from market.errors import InputError
from market.network.build import build_network
from market.network.network import Network
from market.scenario.scenario import Scenario
from market.scenario.units import DAY
from market.simulation.streams import lognormal_factors, stream
from market.simulation.world.idle_settings import idle_notes
from market.simulation.world.places import seller_regions, site_regions
from market.simulation.world.providers import Provider, list_providers

if TYPE_CHECKING:
    from market.network.replay import Replay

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
        demand = self.scenario.demand
        return demand.mean_load * lognormal_factors(
            self.scenario.seed, "site scale", demand.spread, self.sites
        )

    @cached_property
    def load_factor(self) -> Floats:
        return np.array([provider.settings.load for provider in self.providers])[self.provider]

    @cached_property
    def capacity(self) -> Floats:
        plan = self.scenario.capacity
        error = lognormal_factors(self.scenario.seed, "planning", plan.spread, self.sites)
        planned = np.maximum(plan.headroom * self.planned_load * error, plan.minimum)
        given = self.network.capacity
        return planned if given is None else np.where(np.isnan(given), planned, given)

    @cached_property
    def value(self) -> Floats:
        demand = self.scenario.demand
        return demand.value * lognormal_factors(self.scenario.seed, "value", demand.value_spread, self.sites)

    @cached_property
    def lends(self) -> Floats:
        """The capacity that each site goes without while its provider's channel is sold."""
        covered = np.zeros(self.sites, dtype=np.bool_)
        for seller in range(self.sellers):
            covered |= (self.provider == seller) & self.covered_by(seller)
        return np.where(covered, np.minimum(self.scenario.capacity.channel, self.capacity), 0.0)

    @cached_property
    def holding_cost(self) -> Floats:
        """Per seller and hour."""
        costs = [
            seller.holding_cost_per_site * self.covered_by(number).sum()
            if seller.settings.holding_cost is None
            else seller.settings.holding_cost
            for number, seller in enumerate(self.providers[: self.sellers])
        ]
        return np.array(costs, dtype=np.float64)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was guessed or skipped in reading the inputs, and what in the scenario cannot act."""
        replayed = self.replay.notes if self.replay else ()
        return (*self.network.notes, *replayed, *idle_notes(self.scenario, self.providers))

    def covered_by(self, seller: int) -> Flags:
        if self.regions is None:
            return np.ones(self.sites, dtype=np.bool_)
        return self.regions.covered[seller][self.regions.of_buyer]

    def participants_of(self, provider: int) -> Flags:
        """A provider's sites and its channel."""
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

    def nearby(self, reach: float) -> ConflictGraph:
        if reach not in self._nearby:
            self._nearby[reach] = self.network.within(reach)
        return self._nearby[reach]


def build_world(scenario: Scenario, network: Network | None = None) -> World:
    """Pass `network` to spare reading the same sites again."""
    network = network or build_network(scenario.sites)
    if DAY // scenario.demand.step * len(network.sites) > MAX_DAILY_LOADS:
        raise InputError(
            f"demand.step: sites × steps per day is past the limit of {MAX_DAILY_LOADS:,}. Lengthen the step"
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
