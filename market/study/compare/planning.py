"""The plan of a comparison."""

from typing import Self

from market.scenario.scenario import Scenario
from market.simulation.world.providers import list_providers
from market.study.plan import Access, Plan, grid_variants, own_variant
from market.study.request import StudyRequest

SWITCH = "reputation.enabled"


class ComparisonPlan(Plan):
    @classmethod
    def make(cls, request: StudyRequest, access: Access) -> Self:
        variants = grid_variants(request, access)
        return cls(request, variants, {"own_variant": own_variant(request, access, variants)})

    @property
    def staged(self) -> bool:
        return "gains" in self.request.analyses

    @property
    def most_runs(self) -> int:
        request = self.request
        replications = request.max_replications if request.precision else request.first_batch
        return (len(self.variants) + self.absences + 4 * len(self.deterred)) * replications

    @property
    def announcement(self) -> str:
        if not self.deterred or self.request.precision:
            return ""
        return (
            f"This takes {self.most_runs:,} runs, since each provider is tried careful and careless, with "
            "reputation on and off. --replications changes that."
        )

    @property
    def question(self) -> str | None:
        """The analysis that the comparison is made for, if it was asked for by that name."""
        return self.details.get("question")

    @property
    def deterring(self) -> int | None:
        """The variant in which deterrence is measured: the scenario's own, or the first with reputation."""
        scored = [
            n for n, s in enumerate(self.scenarios) if s.reputation.enabled and not switches_reputation(s)
        ]
        own = [n for n in scored if self.variants[n].label == self.details.get("own_variant")]
        return next(iter(own or scored), None) if self.question == "reputation" else None

    @property
    def deterred(self) -> list[str]:
        if self.deterring is None:
            return []
        scenario = self.scenarios[self.deterring]
        return [provider.name for provider in list_providers(scenario, self.network(scenario).operators)]

    @property
    def leavers(self) -> dict[str, list[int]]:
        """For the analysis of gains: each provider, with the variants that are run again without it."""
        leavers: dict[str, list[int]] = {}
        for number, scenario in enumerate(self.scenarios if "gains" in self.request.analyses else []):
            for provider in list_providers(scenario, self.network(scenario).operators):
                if provider.settings.takes_part:
                    leavers.setdefault(provider.name, []).append(number)
        return leavers

    @property
    def absences(self) -> int:
        return sum(map(len, self.leavers.values()))


def switches_reputation(scenario: Scenario) -> bool:
    return any(event.kind == "policy" and SWITCH in event.set for event in scenario.events)
