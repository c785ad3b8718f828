"""The plan of a search for the best auction frequency."""

from dataclasses import replace
from typing import Self

from market.errors import InputError
from market.scenario.scenario import Scenario
from market.study.plan import Access, Plan, labelled, refuse_many
from market.study.request import StudyRequest
from market.study.tune.candidates import KEYS, candidates, search_space, setting_of


class TuningPlan(Plan):
    """The first variant is the setting that the scenario came with."""

    @classmethod
    def make(cls, request: StudyRequest, access: Access) -> Self:
        base = access.load(request.scenario, request.set)
        space = search_space(request, base)
        settings = list(candidates(space))
        refuse_many(len(settings) + 1)
        if not settings:
            raise InputError("no setting fits this horizon. Lengthen it, or give values to try with --vary")
        scenarios = [base, *(access.load(request.scenario, request.set | setting) for setting in settings)]
        distinct: dict[str, Scenario] = {}
        for scenario in scenarios:
            distinct.setdefault(str(setting_of(scenario)), scenario)
        first, *others = labelled([setting_of(s) for s in distinct.values()], list(distinct.values()))
        listed = first.values in map(setting_of, scenarios[1:])
        searched = listed or (base.auction.trigger in space and not request.vary)
        return cls(request, [replace(first, candidate=searched), *others], {"own_variant": first.label})

    @property
    def most_runs(self) -> int:
        return (len(self.variants) + 2) * self.request.first_batch

    def check(self) -> list[str]:
        # A tuned key may be idle under the scenario's own trigger, and act under the others.
        return self._notes_on(self.scenarios[:1], unless=KEYS)
