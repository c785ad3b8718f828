"""Notes on settings and events that cannot act, so that nobody reads their lack of effect as a finding."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from pydantic import BaseModel

from market.auction.mechanisms import ignored_settings, load_mechanism
from market.auction.round import OF_GROUPS
from market.scenario.events import Crowd, PolicyChange
from market.scenario.scenario import Scenario
from market.simulation.world.providers import Provider

_IDLE_UNDER_TRIGGER = {
    "periodic": ("threshold", "min_gap", "max_gap"),
    "on-demand": ("interval", "max_gap"),
    "hybrid": ("interval",),
}
_WITHOUT_A_FILE = {"count", "operators", "layout", "conflict_range"}
_OF_THE_MODEL = ("spread", "profile", "weekly", "correlation", "burst_rate", "burst_length", "burst_factor")

Idle = Iterator[tuple[str, str]]
"""Keys, each with when it is idle."""


def idle_notes(scenario: Scenario, providers: list[Provider]) -> list[str]:
    idle = [*_of_policy(scenario), *_of_inputs(scenario), *_of_providers(scenario, providers)]
    return [*(f"{key} has no effect {when}." for key, when in idle), *_of_events(scenario)]


def _changed(name: str, table: BaseModel, keys: Iterable[str], when: str) -> Idle:
    usual = type(table)()
    return ((f"{name}.{key}", when) for key in keys if getattr(table, key) != getattr(usual, key))


def _of_policy(scenario: Scenario) -> Idle:
    if any(isinstance(event, PolicyChange) for event in scenario.events):
        return  # A later policy may need them.
    auction, reputation = scenario.auction, scenario.reputation
    trigger, mechanism = auction.trigger, auction.mechanism
    yield from _changed("auction", auction, _IDLE_UNDER_TRIGGER[trigger], f"with the {trigger} trigger")
    with suppress(ValueError):  # A mechanism that cannot be made is refused where the policy is loaded.
        made = load_mechanism(mechanism, auction.options, **auction.model_dump(include=set(OF_GROUPS)))
        for key, when in ignored_settings(made).items():
            if key in type(auction).model_fields:
                yield from _changed("auction", auction, [key], when or f"under {mechanism}")
    if not reputation.enabled:
        keys = [key for key, _ in reputation if key != "enabled"]
        yield from _changed("reputation", reputation, keys, "while reputation is off")
    if not scenario.starvation.credit:
        keys = ["credit_after", "credit_time"]
        yield from _changed("starvation", scenario.starvation, keys, "without starvation.credit")


def _of_inputs(scenario: Scenario) -> Idle:
    sites, trace = scenario.sites, scenario.trace
    if sites.file:
        yield from _changed("sites", sites, ["count"], "with sites.file")
    else:
        keys = [key for key, _ in sites if key not in _WITHOUT_A_FILE]
        yield from _changed("sites", sites, keys, "without sites.file")
    if trace.file:
        yield from _changed("demand", scenario.demand, _OF_THE_MODEL, "with trace.file")
    else:
        yield from _changed("trace", trace, [key for key, _ in trace], "without trace.file")


def _of_providers(scenario: Scenario, providers: list[Provider]) -> Idle:
    for provider in providers:
        name, own = f"providers.{provider.name}", provider.settings
        if not provider.profile:
            yield from _changed(name, own, ["load", "profile", "weekly"], "on a provider without sites")
        elif scenario.trace.file:
            yield from _changed(name, own, ["profile", "weekly"], "with trace.file")
        if not provider.sells:
            yield from _changed(name, own, ["holding_cost", "regions"], "on a provider that does not sell")


def _of_events(scenario: Scenario) -> Iterator[str]:
    for number, event in enumerate(scenario.events):
        if scenario.horizon and event.at >= scenario.horizon:
            yield f"events.{number} ({event.kind}) is not before the horizon, so it does not happen."
        elif isinstance(event, Crowd) and event.duration <= -event.at % scenario.demand.step:
            yield f"events.{number} (crowd) is over before the next demand.step begins, so it has no effect."
