"""The plan of a search for the best term and auction frequency."""

from dataclasses import replace
from functools import partial
from typing import Self

from market.errors import InputError
from market.scenario.scenario import Scenario
from market.study.plan import Access, Plan, labelled, refuse_many
from market.study.request import StudyRequest
from market.study.terms import TERM, fits
from market.study.tune.candidates import KEYS, candidates, has_terms, searched_triggers, setting_of


class TuningPlan(Plan):
    """The first variant is the setting that the scenario came with."""

    @classmethod
    def make(cls, request: StudyRequest, access: Access) -> Self:
        base = access.load(request.scenario, request.set)
        settings = list(candidates(request, base))
        refuse_many(len(settings) + 1)
        tried = [access.load(request.scenario, request.set | own) for own in settings]
        if not tried:
            raise InputError("no setting fits this horizon. Lengthen it, or give values to try with --vary")
        setting = partial(setting_of, with_term=has_terms(base) or TERM in request.vary)
        distinct: dict[str, Scenario] = {}
        for scenario in [base, *tried]:
            distinct.setdefault(str(setting(scenario)), scenario)
        first, *others = labelled([setting(s) for s in distinct.values()], list(distinct.values()))
        searched = first.values in map(setting, tried) or (
            base.auction.trigger in searched_triggers(request, base)
            and not request.vary
            and fits(base.auction.term, base.horizon or 0)
        )
        return cls(request, [replace(first, candidate=searched), *others], {"own_variant": first.label})

    @property
    def most_runs(self) -> int:
        return (len(self.variants) + 2) * self.request.first_batch

    @property
    def terms(self) -> set[int]:
        return {scenario.auction.term for scenario in self.scenarios} - {0}

    def check(self) -> list[str]:
        # A tuned key may be idle under the scenario's own trigger, and act under the others.
        held = [scenario for scenario in self.scenarios if scenario.auction.trigger != "never"]
        return self._notes_on(held[:1], unless=KEYS)
