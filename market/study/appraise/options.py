"""The options of an appraisal, as variants."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

from market.errors import InputError
from market.inputs.account import WARNING
from market.scenario.knowledge import is_choice, overlap
from market.scenario.overrides import flatten, parse_value
from market.scenario.scenario import Scenario
from market.scenario.units import DAY
from market.study.plan import Access, Variant, grid_variants, refuse_many
from market.study.request import NOTHING, StudyRequest
from market.study.wording import listed

NO_ROUNDS = {"auction.trigger": "never"}
_OF_ALL = ("horizon", "seed", "discount_rate", "currency")


def usual_settings(name: str, base: Scenario) -> dict[str, Any]:
    yearly = {"auction.trigger": "periodic", "auction.term": "1y", "auction.interval": "1y"}
    usual: dict[str, dict[str, Any]] = {
        NOTHING: NO_ROUNDS,
        "long-leases": yearly,
        "spectrum": NO_ROUNDS | _one_more_carrier(base),
        "roaming": NO_ROUNDS | {"roaming.enabled": True},
    }
    return usual.get(name, {})


def _one_more_carrier(base: Scenario) -> dict[str, Any]:
    more: dict[str, Any] = {"investment.carriers": base.investment.carriers + 1}
    own = {name: each.carriers + 1 for name, each in base.providers.items() if each.carriers is not None}
    if not any("." in name or '"' in name for name in own):
        return more | {f"providers.{name}.carriers": count for name, count in own.items()}
    providers = base.tables()["providers"]  # A dotted key cannot hold every name.
    return more | {"providers": providers | {n: providers[n] | {"carriers": own[n]} for n in own}}


def option_variants(request: StudyRequest, access: Access) -> tuple[list[Variant], dict[str, Any]]:
    """Each option in each case, which is a combination of the varied values, and the plan's details."""
    options: dict[str, Mapping[str, Any]] = {NOTHING: {}, **request.options}
    cases, variants, places = grid_variants(request, access), [], []
    refuse_many(len(cases) * len(options))
    for case, (name, written) in product(cases, options.items()):
        own = flatten(written) or usual_settings(name, case.scenario)
        given = request.set | {key: "none" if v is None else v for key, v in case.values.items()}
        try:
            _refuse_unfit(own, case.scenario, request)
            scenario = access.load(request.scenario, {k: v for k, v in given.items() if k not in own} | own)
        except InputError as error:
            error.args = (f"options.{name}: {error}",)
            raise
        values = case.values | {key: parse_value(v) if isinstance(v, str) else v for key, v in own.items()}
        label = f"{name}, {case.label}" if request.vary else name
        variants.append(replace(case, label=label, values=values, scenario=scenario))
        places.append({"option": name, "case": case.label * bool(request.vary), "usual": not written})
    notes = [*_of_the_scenario([v.scenario for v in variants]), *_of_the_options(request, variants, places)]
    return variants, {"options": places, "option_notes": list(dict.fromkeys(notes))}


def _refuse_unfit(settings: Mapping[str, Any], base: Scenario, request: StudyRequest) -> None:
    changing = [key for event in base.events if event.kind == "policy" for key in event.set]
    for key in settings:
        if key in _OF_ALL:
            raise InputError(f"{key} must be the same for every option. Set it for the whole study")
        if any(overlap(key, other) for other in changing):
            raise InputError(f"it sets {key}, which a policy event would change again. Remove the event")
        if any(overlap(key, other) for other in request.assume):
            raise InputError(f"it sets {key}, which is also assumed. Remove one of them")


def _of_the_scenario(scenarios: list[Scenario]) -> Iterator[str]:
    """What makes its years other than a reader would take them to be."""
    first = scenarios[0]
    delivery = first.investment.review + first.investment.lead_time
    idle = "so a spare carrier saves nothing, and the rest are held against capacity that never grows"
    if not any(scenario.investment.enabled for scenario in scenarios):
        yield (
            f"{WARNING}Nobody builds in this scenario, {idle}. With growth, that overstates what they save. "
            "Set investment.enabled=true."
        )
    elif first.horizon and first.horizon <= delivery:
        yield f"{WARNING}Nothing can be built before day {delivery / DAY:g}, {idle}. Appraise more years."
    if not any(scenario.demand.growth for scenario in scenarios):
        yield f"{WARNING}Demand does not grow in this scenario. Set demand.growth, such as 20%, if it should."
    if not first.currency:
        yield (
            "The scenario names no currency, so amounts are in the unit of demand.value. "
            "The default costs are in euros."
        )
    if first.trace.file:
        yield (
            f"{WARNING}Every seed replays the same trace, so the intervals leave out how other weeks of "
            "traffic would differ. Where it repeats, later years are those weeks again, with demand.growth."
        )


def _of_the_options(
    request: StudyRequest, variants: list[Variant], places: list[dict[str, Any]]
) -> Iterator[str]:
    for variant, place in zip(variants, places, strict=True):
        if (name := place["option"]) == NOTHING:
            baseline = variant
        elif variant.scenario == baseline.scenario:
            yield f"{WARNING}{variant.label} has the same settings as {baseline.label}, so it saves nothing."
        if facts := [key for key in flatten(request.options.get(name, {})) if not is_choice(key)]:
            yield f"{name} changes {listed(facts)}. What it would cost to bring that about is not counted."
