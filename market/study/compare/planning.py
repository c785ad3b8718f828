"""The plan of a comparison."""

from typing import Self

from market.simulation.world.providers import list_providers
from market.study.plan import Access, Plan, grid_variants, own_variant
from market.study.request import StudyRequest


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
        return (len(self.variants) + self.absences) * replications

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
