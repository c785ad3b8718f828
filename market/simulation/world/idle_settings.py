"""Notes on settings and events that cannot act, so that nobody reads their lack of effect as a finding."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np
from pydantic import BaseModel

from market.auction.mechanisms import ignored_settings, load_mechanism
from market.auction.round import OF_GROUPS
from market.inputs.account import WARNING
from market.network.network import Network
from market.network.radio.rules import has_physics, uses_radio
from market.scenario.events import Crowd, PolicyChange
from market.scenario.participants import ProviderSettings
from market.scenario.scenario import Scenario
from market.scenario.units import DAY
from market.simulation.world.providers import Provider

_IDLE_UNDER_TRIGGER = {
    "periodic": ("threshold", "min_gap", "max_gap"),
    "on-demand": ("interval", "max_gap"),
    "hybrid": ("interval",),
    "never": (),  # A study's variant with no rounds shares all the others' settings.
}
_WITHOUT_A_FILE = {"count", "operators", "layout", "conflict_range"}
_OF_THE_MODEL = (
    "spread",
    "profile",
    "weekly",
    "correlation",
    "burst_rate",
    "burst_length",
    "burst_factor",
    "place_share",
    "place_level",
    "place_size",
)

Idle = Iterator[tuple[str, Iterable[str], str]]
"""A table, some of its keys, and when those are idle."""


def idle_notes(scenario: Scenario, providers: list[Provider], network: Network) -> list[str]:
    usual = Scenario(format=scenario.format)
    changed = [
        (f"{name}.{key}", when)
        for name, keys, when in idle_settings(scenario, providers, network)
        for key in keys
        if getattr(_table(scenario, name), key) != getattr(_table(usual, name), key)
    ]
    return [
        *(f"{key} has no effect {when}." for key, when in changed),
        *_of_rank(scenario, providers),
        *_of_measurements(scenario, network),
        *_of_events(scenario),
        *_of_the_rules(scenario),
    ]


def idle_settings(scenario: Scenario, providers: list[Provider], network: Network) -> Idle:
    """All that cannot act in this scenario, whether it was changed or not."""
    yield from _of_policy(scenario)
    yield from _of_inputs(scenario, providers)
    yield from _of_market(scenario)
    yield from _of_radio(scenario, providers, network)
    yield from _of_providers(scenario, providers)
    yield from _of_the_years(scenario, providers)


def _table(scenario: Scenario, name: str) -> BaseModel:
    table, _, provider = name.partition(".")
    return scenario.providers.get(provider, ProviderSettings()) if provider else getattr(scenario, table)


def _of_market(scenario: Scenario) -> Idle:
    scope, plan = scenario.supply.scope, scenario.capacity.plan
    if scope == "site":
        yield "bidding", ["spare_below"], "with supply.scope = site"
        yield "auction", ["reserve"], "with supply.scope = site, where supply.price takes its place"
    else:
        yield "supply", ["price"], "with supply.scope = town, where auction.reserve takes its place"
    yield (
        "capacity",
        ["utilisation"] if plan == "headroom" else ["headroom", "spread"],
        f"with capacity.plan = {plan}",
    )


def _of_radio(scenario: Scenario, providers: list[Provider], network: Network) -> Idle:
    radio, by_width = scenario.radio, scenario.capacity.spectral_efficiency is not None
    if by_width:
        yield "capacity", ["channel"], "with capacity.spectral_efficiency"
    if network.measured:
        if not has_physics(network, radio):
            yield "radio", ["conflicts"], "where a file gives the conflicts"
        if scenario.sites.interference:
            yield "sites", ["conflict_range"], "with sites.interference"
    elif radio.conflicts != "range":
        yield "sites", ["conflict_range", "range_column"], f"with radio.conflicts = {radio.conflicts}"
    if has_physics(network, radio):
        yield "faults", ["reach"], "while faults follow from physics"
        if scenario.supply.scope == "town" and all(each.has_sites for each in providers if each.sells):
            yield "faults", ["severity"], "while faults follow from physics and every seller has sites"
    else:
        yield "radio", ["excess", "shadowing"], "unless faults follow from physics (radio.faults)"
    if not uses_radio(network, radio):
        when = "where a file gives the conflicts" if network.measured else "with radio.conflicts = range"
        yield (
            "radio",
            ["model", "line_of_sight", "frequency", "power", "height", *["width"] * (not by_width)],
            when,
        )
        if scenario.sites.file:
            yield "sites", ["power_column", "power_unit", "height_column"], when
    elif antennas := network.antennas:
        for key, own in ("power", antennas.power), ("height", antennas.height):
            if own is not None and np.isfinite(own).all():
                yield "radio", [key], "where the site file gives every site's"


def _of_policy(scenario: Scenario) -> Idle:
    if any(isinstance(event, PolicyChange) for event in scenario.events):
        return  # A later policy may need them.
    auction, reputation = scenario.auction, scenario.reputation
    trigger, mechanism = auction.trigger, auction.mechanism
    yield "auction", _IDLE_UNDER_TRIGGER[trigger], f"with the {trigger} trigger"
    with suppress(ValueError):  # A mechanism that cannot be made is refused where the policy is loaded.
        made = load_mechanism(mechanism, auction.options, **auction.model_dump(include=set(OF_GROUPS)))
        for key, when in ignored_settings(made).items():
            if key == "prior_error":
                if scenario.supply.scope == "town" or scenario.supply.price != "auto":
                    yield "auction", [key, "prior"], when or f"under {mechanism}"
            elif key in type(auction).model_fields:
                yield "auction", [key], when or f"under {mechanism}"
    if not reputation.enabled:
        keys = [key for key, _ in reputation if key != "enabled"]
        yield "reputation", keys, "while reputation is off"
    if not scenario.starvation.credit:
        keys = ["credit_after", "credit_time"]
        yield "starvation", keys, "without starvation.credit"


def _of_inputs(scenario: Scenario, providers: list[Provider]) -> Idle:
    sites, trace = scenario.sites, scenario.trace
    if sites.file:
        yield "sites", ["count"], "with sites.file"
    else:
        keys = [key for key, _ in sites if key not in _WITHOUT_A_FILE]
        yield "sites", keys, "without sites.file"
    if trace.file:
        yield "demand", _OF_THE_MODEL, "with trace.file"
    else:
        yield "trace", [key for key, _ in trace], "without trace.file"
        by_place = scenario.demand.place_share or scenario.demand.place_level
        if not by_place and all(provider.profile != "places" for provider in providers):
            yield "demand", ["place_size"], "while nothing belongs to places"


def _of_providers(scenario: Scenario, providers: list[Provider]) -> Idle:
    for provider in providers:
        name = f"providers.{provider.name}"
        if not provider.has_sites:
            yield name, ["load", "capacity", "carriers", "profile", "weekly"], "on a provider without sites"
        elif scenario.trace.file:
            yield name, ["profile", "weekly"], "with trace.file"
        if not provider.sells:
            keys = ["channels"] * (provider.settings.channels != 0) + ["holding_cost", "regions"]
            yield name, keys, "on a provider that does not sell"


def _of_the_years(scenario: Scenario, providers: list[Provider]) -> Idle:
    investment, roaming = scenario.investment, scenario.roaming
    if not roaming.enabled:
        yield "roaming", [key for key, _ in roaming if key != "enabled"], "while roaming is off"
    spare = [provider.settings.carriers for provider in providers if provider.has_sites]
    first_delivery = investment.review + investment.lead_time
    if not investment.enabled:
        yield "investment", [key for key, _ in investment if key != "enabled"], "while investment is off"
        for provider in providers:
            yield f"providers.{provider.name}", ["carriers"] * provider.has_sites, "while investment is off"
    elif scenario.horizon and scenario.horizon <= first_delivery:
        keys = [key for key, _ in investment if key not in ("enabled", "review", "lead_time")]
        yield "investment", keys, f"before the first delivery, on day {first_delivery / DAY:g}"
    elif not any(investment.carriers if count is None else count for count in spare):
        yield "investment", ["carrier_cost", "carrier_capacity"], "without spare carriers"


def _of_the_rules(scenario: Scenario) -> Iterator[str]:
    """What acts, but not as a reader may take it to."""
    auction, growth = scenario.auction, scenario.demand.growth
    if growth >= 2:
        yield (
            f"{WARNING}demand.growth = {growth:g} means {growth:,.0%} a year. "
            f"For {growth:g}%, write {growth / 100:g} or {growth:g}%."
        )
    if scenario.trace.file and scenario.format >= 3 and growth == Scenario(format=3).demand.growth:
        yield f"The trace is grown by {growth:.0%} a year. To replay it as it is, set demand.growth = 0."
    if auction.trigger == "never":
        return
    if auction.trigger == "periodic" and 0 < auction.term < auction.interval:
        yield (
            "auction.interval is longer than auction.term, so there is a round for each term and no other. "
            "For fewer rounds, lengthen the term."
        )
    if scenario.format < 3 and scenario.supply.scope == "site" and scenario.bidding.sides == "one":
        yield 'A site that bids offers none of its lots, which blocks much trade. See bidding.sides = "both".'
    if auction.mechanism == "optimum":
        yield "The optimum is a yardstick and not truthful: real bidders would shade, and it would gain less."
    if scenario.roaming.enabled:
        yield "Bids and asks do not foresee roaming, so sites lease as if all their excess traffic were lost."


def _of_rank(scenario: Scenario, providers: list[Provider]) -> Iterator[str]:
    passed_over = sum(
        not each.sells and each.settings.sells is None and each.settings.channels != 0 for each in providers
    )
    if passed_over and scenario.supply.scope == "site" and scenario.supply.operators:
        yield (
            f"Only the {scenario.supply.operators} largest operators own channels (supply.operators), "
            f"so the {passed_over} smallest can buy but not sell."
        )


def _of_measurements(scenario: Scenario, network: Network) -> Iterator[str]:
    if network.measured and scenario.radio.conflicts != "range" and has_physics(network, scenario.radio):
        yield (
            f"A file gives the conflicts, so radio.conflicts = {scenario.radio.conflicts} does not. It only "
            "says by which limit the summed interference is judged."
        )


def _of_events(scenario: Scenario) -> Iterator[str]:
    for number, event in enumerate(scenario.events):
        if scenario.horizon and event.at >= scenario.horizon:
            yield f"events.{number} ({event.kind}) is not before the horizon, so it does not happen."
        elif isinstance(event, Crowd) and event.duration <= -event.at % scenario.demand.step:
            yield f"events.{number} (crowd) is over before the next demand.step begins, so it has no effect."
