"""The plan of a search for profitable strategies."""

import math

from market.errors import InputError, suggestion
from market.scenario.scenario import Scenario
from market.scenario.units import DAY
from market.simulation.world.providers import Provider, list_providers
from market.study.compare.planning import ComparisonPlan
from market.study.incentives import search
from market.study.wording import listed

LEAST_DAYS, LEAST_ROUNDS = 7, 84


class IncentivesPlan(ComparisonPlan):
    @property
    def staged(self) -> bool:
        return True

    @property
    def most_runs(self) -> int:
        request = self.request
        replications = request.max_replications if request.precision else request.first_batch
        counts = [len(self.free(scenario)) for scenario in self.scenarios]
        return super().most_runs + sum(search.most_runs(n) + (2 * n + 2) * replications for n in counts)

    def providers(self, scenario: Scenario) -> list[Provider]:
        return list_providers(scenario, self.network(scenario).operators)

    def free(self, scenario: Scenario) -> list[Provider]:
        """Those whose strategies are searched."""
        return [
            p for p in self.providers(scenario) if p.settings.takes_part and p.settings.strategy == "truthful"
        ]

    def search_horizon(self, scenario: Scenario) -> int:
        """A week, or more if that holds few rounds. A run that changes as it goes is searched whole."""
        auction, horizon = scenario.auction, scenario.horizon or 0
        if scenario.events or scenario.demand.growth or scenario.trace.file:
            return horizon
        days = math.ceil(LEAST_ROUNDS * auction.interval / DAY) if auction.trigger == "periodic" else 0
        return min((self.cuts[0] + max(days, LEAST_DAYS)) * DAY, horizon)

    def check(self) -> list[str]:
        notes, kept = super().check(), dict[str, None]()
        for scenario in self.scenarios:
            if not (free := [provider.name for provider in self.free(scenario)]):
                raise InputError("providers: each has a strategy or stays out, so there is nothing to search")
            for name in (name for name in self.request.cartel if name not in free):
                raise InputError(
                    f"cartel: {name!r} is no provider that is free to choose. {suggestion(name, free)}"
                )
            kept |= {p.name: None for p in self.providers(scenario) if p.settings.strategy != "truthful"}
        if kept:
            notes.append(
                f"The scenario's strategy is kept for {listed(list(kept), 9)}, even in the truthful case. "
                "Only the others' are searched."
            )
        return notes
