"""The plan of a search for profitable strategies."""

import math

from market.errors import InputError, suggestion
from market.inputs.account import WARNING
from market.scenario.scenario import Scenario
from market.scenario.units import DAY, YEAR, format_duration
from market.simulation.world.providers import Provider, list_providers
from market.study.compare.planning import ComparisonPlan
from market.study.incentives import search
from market.study.tune.candidates import has_terms
from market.study.wording import listed

LEAST_DAYS, LEAST_ROUNDS, LEAST_TERMS = 7, 84, 3
LITTLE_GROWTH = 0.05  # Over the whole horizon.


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
        """A week, or more if that holds few rounds or terms. A run that changes is searched whole."""
        auction, horizon = scenario.auction, scenario.horizon or 0
        growth = abs(math.log1p(scenario.demand.growth)) * horizon / YEAR
        if scenario.events or scenario.trace.file or growth > LITTLE_GROWTH * has_terms(scenario):
            return horizon
        days = math.ceil(LEAST_ROUNDS * auction.interval / DAY) if auction.trigger == "periodic" else 0
        span = max(days, LEAST_DAYS) * DAY
        if term := auction.term:
            terms = math.ceil(span / term) if auction.has_short_rounds else LEAST_ROUNDS
            span = max(max(terms, LEAST_TERMS) * term, LEAST_DAYS * DAY)
        return min(self.cuts[0] * DAY + span, horizon)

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
        terms = [s.auction.term for s in self.scenarios if LEAST_TERMS * s.auction.term > (s.horizon or 0)]
        if terms:
            notes.append(
                f"{WARNING}The horizon holds under {LEAST_TERMS} terms, so it says little of what pays from "
                f"term to term. Set one of {format_duration(LEAST_TERMS * max(terms))} or more."
            )
        if kept:
            notes.append(
                f"The scenario's strategy is kept for {listed(list(kept), 9)}, even in the truthful case. "
                "Only the others' are searched."
            )
        return notes
