"""The plan of a sensitivity study: the variants, the assumptions and the number of worlds."""

import math
from dataclasses import asdict
from itertools import combinations, product
from typing import Any, Self

from scipy.special import ndtri

from market.errors import InputError
from market.inputs.account import WARNING
from market.scenario.knowledge import key_parts, overlap, value_at
from market.scenario.scenario import Scenario
from market.scenario.units import DAY, parse_duration
from market.simulation.world.providers import list_providers
from market.study.appraise.options import option_variants
from market.study.compare.planning import ComparisonPlan
from market.study.figures import PRESENT_COST
from market.study.plan import Access, Variant, grid_variants, labelled, own_variant
from market.study.request import LEAST_WORLDS, StudyRequest
from market.study.sensitivity.design import SEQUENCE_FROM, Worlds, count_swaps
from market.study.sensitivity.ranges import PLAUSIBLE, Assumption, read_assumption
from market.study.sensitivity.unknowns import held_keys, idle_keys, uncertain_keys
from market.study.tune.candidates import KEYS, TRIGGER, around, has_terms, ladders_for, setting_of
from market.wording import counted

WORLDS = 120
INTERVALS = ("15min", "1h", "4h", "1d", "7d")
REST = "rest"
"""In place of a key: every uncertain fact that is not named or set."""


class SensitivityPlan(ComparisonPlan):
    @classmethod
    def make(cls, request: StudyRequest, access: Access) -> Self:
        if request.options:
            variants, details = option_variants(request, access)
        else:
            variants = grid_variants(request, access) if request.vary else _frequencies(request, access)
            details = {"own_variant": own_variant(request, access, variants)}
        plan = cls(request, variants, details | {"sequence_from": SEQUENCE_FROM})
        plan._settle_assumptions(access)
        return plan

    @property
    def assumptions(self) -> list[Assumption]:
        return [Assumption(**fields) for fields in self.details["assumptions"]]

    @property
    def worlds(self) -> int:
        request = self.request
        if not request.precision:
            return request.worlds or WORLDS
        return max(min(self.worlds_for_precision, request.max_replications), LEAST_WORLDS)

    def draw_worlds(self) -> Worlds:
        """A plan without `sequence_from` took the sequence at any size, and resumes on those worlds."""
        least = self.details.get("sequence_from", 0)
        return Worlds.draw(self.assumptions, self.worlds, self.scenarios[0].seed, least)

    @property
    def worlds_for_precision(self) -> int:
        """So many give a share of a half, the least sure, to within the precision."""
        z = ndtri((1 + self.request.confidence) / 2)
        return math.ceil((z / 2 / (self.request.precision or 1)) ** 2)

    @property
    def quoted(self) -> list[str]:
        return [self.figure]

    @property
    def staged(self) -> bool:
        return True

    @property
    def most_runs(self) -> int:
        swapped = count_swaps(self.assumptions) * (self.worlds // 2) * min(len(self.variants), 2)
        repeated = (len(self.variants) * self.worlds + swapped) * self.request.first_batch
        return repeated + self.absences * self.worlds

    @property
    def announcement(self) -> str:
        compared = len(self.variants) * self.worlds * self.request.first_batch
        return (
            f"This takes {self.most_runs:,} runs: {compared:,} for {counted(len(self.variants), 'variant')} "
            f"in {self.worlds:,} worlds, and the rest to weigh {counted(len(self.assumptions), 'assumption')}"
            f"{' and find who would stay out' * bool(self.absences)}. --worlds changes that."
        )

    @property
    def extremes(self) -> list[Scenario]:
        ends = [{a.key: a.written(getattr(a, end)) for a in self.assumptions} for end in ("low", "high")]
        # The most sites may come with the most rounds.
        ends.append(ends[1] | {key: value for key, value in ends[0].items() if key.startswith("auction.")})
        return [scenario.changed(changes) for scenario in self.scenarios for changes in ends]

    @property
    def growing(self) -> bool:
        return super().growing or any(a.key == "demand.growth" for a in self.assumptions)

    def check(self) -> list[str]:
        self._notes_on(self.extremes)  # For what it refuses, such as an option that a plug-in cannot take.
        return [*super().check(), *self.details["notes"]]

    def _settle_assumptions(self, access: Access) -> None:
        request, first = self.request, self.variants[0]
        named = {key: given for key, given in request.assume.items() if key != REST}
        if request.assume.get(REST, PLAUSIBLE) != PLAUSIBLE:
            raise InputError(f"assume: {REST} takes no range. It stands for every other uncertain fact")

        def load(changes: dict[str, Any]) -> Scenario:
            given = {key: "none" if value is None else value for key, value in first.values.items()}
            return access.load(request.scenario, request.set | given | changes)

        assumptions = [read_assumption(key, given, first.scenario, load) for key, given in named.items()]
        for assumption in assumptions:
            self._refuse_unsound([assumption])
        held, notes = [], []
        if not named or REST in request.assume:
            free = [
                key
                for key in uncertain_keys(first.scenario)
                if not any(overlap(key, other) for other in [*named, *self.keys])
            ]
            held = [key for key in held_keys(request, access, first.scenario) if key in free]
            for key in (key for key in free if key not in held):
                try:
                    usual = read_assumption(key, PLAUSIBLE, first.scenario, first.scenario.changed, False)
                    self._refuse_unsound([usual])
                    assumptions.append(usual)
                except InputError as error:
                    why = str(error).rstrip(".")
                    notes.append(f"{WARNING}{key} is not drawn, since its usual range does not fit: {why}.")
        for pair in combinations(assumptions, 2):  # Only the keys of one table constrain each other.
            if pair[0].named and key_parts(pair[0].key)[0] == key_parts(pair[1].key)[0]:
                self._refuse_unsound(list(pair))
        idle = set.intersection(*(idle_keys(assumptions, s, self.network(s)) for s in self.scenarios))
        idle -= {"discount_rate"} if self.figure == PRESENT_COST else set()
        notes += [
            f"{WARNING}{key} is assumed, but cannot act in this scenario." for key in named if key in idle
        ]
        assumptions = [a for a in assumptions if a.named or a.key not in idle]
        if not assumptions:
            raise InputError("every uncertain fact is set or cannot act. Give one a range with --assume")
        self.details.update(
            assumptions=[asdict(assumption) for assumption in assumptions],
            held={key: value_at(first.scenario.tables(), key) for key in held},
            idle=[key for key in uncertain_keys(first.scenario) if key in idle and key not in named],
            notes=notes,
        )

    def _refuse_unsound(self, assumptions: list[Assumption]) -> None:
        """Every variant must take every combination of these ranges' ends."""
        for ends in product(*([(a.key, a.written(end)) for end in (a.low, a.high)] for a in assumptions)):
            for variant in self.variants:
                where = " and ".join(f"{key}={value}" for key, value in ends)
                world = variant.scenario.changed(dict(ends), f"{variant.label}, in a world with {where}")
                if assumptions[0].unit == "whole" and not assumptions[0].named:
                    list_providers(world, self.network(variant.scenario).operators)  # Channels have a limit.


def _frequencies(request: StudyRequest, access: Access) -> list[Variant]:
    """The scenario's own frequency and some others, unless the user has fixed it."""
    base = access.load(request.scenario, request.set)
    trigger, fixed = base.auction.trigger, [*request.set, *request.assume]
    own_trigger = trigger != "periodic" and TRIGGER in request.set
    key = "auction.threshold" if own_trigger else "auction.interval"
    if trigger == "never":
        return labelled([{}], [base])
    with_terms = has_terms(base) and not own_trigger
    if key in fixed and not (with_terms and len(around(base, fixed)) > 1):
        return labelled([{}], [base])
    if any(event.kind == "policy" and event.set.keys() & {TRIGGER, *KEYS} for event in base.events):
        raise InputError("events: a policy event changes when rounds run. Give a question with --vary")
    if with_terms:
        values = around(base, fixed)
        if trigger == "periodic":
            values = [{k: value for k, value in row.items() if k != TRIGGER} for row in values]
    elif own_trigger:
        values = [{key: step} for step in sorted({*ladders_for(base, trigger)[key], base.auction.threshold})]
    else:
        shortest, longest = max(base.auction.delay, base.demand.step), (base.horizon or DAY) // 4
        gaps = [gap for gap in INTERVALS if shortest <= parse_duration(gap) <= longest]
        own = {key: value for key, value in setting_of(base).items() if key not in fixed}
        if trigger == "periodic":
            values = [{key: gap} for gap in sorted({*gaps, own[key]}, key=parse_duration)]
        else:
            values = [*({TRIGGER: "periodic", key: gap} for gap in gaps), own]
    return labelled(values, [access.load(request.scenario, request.set | row) for row in values])
