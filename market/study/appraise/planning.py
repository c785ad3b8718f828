"""The plan of an appraisal."""

from typing import Self

from market.study.appraise.options import option_variants
from market.study.compare.planning import ComparisonPlan
from market.study.plan import Access
from market.study.request import StudyRequest
from market.study.wording import span


class AppraisalPlan(ComparisonPlan):
    @classmethod
    def make(cls, request: StudyRequest, access: Access) -> Self:
        return cls(request, *option_variants(request, access))

    @property
    def announcement(self) -> str:
        if self.request.precision:
            return ""
        length = span(max(scenario.horizon or 0 for scenario in self.scenarios))
        return f"This takes {self.most_runs:,} runs of {length}. --replications and --years change that."
