"""Which of the uncertain facts a study draws, when the user names none."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from market.network.network import Network
from market.scenario.knowledge import KNOWLEDGE, knowledge_of, overlap, value_at
from market.scenario.loading import bundled_scenarios
from market.scenario.overrides import flatten, override
from market.scenario.scenario import Scenario
from market.simulation.world.idle_settings import idle_settings
from market.simulation.world.providers import list_providers
from market.study.plan import Access
from market.study.request import StudyRequest
from market.study.sensitivity.ranges import Assumption


def uncertain_keys(scenario: Scenario) -> list[str]:
    return [
        key
        for key, known in KNOWLEDGE.items()
        if known.sampled and scenario.format >= known.sampled_from_format
    ]


def held_keys(request: StudyRequest, access: Access, base: Scenario) -> list[str]:
    """The uncertain facts that the user gave a value, with `set` or in the scenario, or that it rests on."""
    usual, written = Scenario.from_tables({"format": base.format}), _written(request.scenario, access)
    # A stored scenario spells out every key, so only those that differ from the default were meant.
    if 2 * len(flatten(written)) > len(flatten(usual.tables())):
        written = {}
    given = override(written, {key: _marked(value) for key, value in request.set.items()})

    def is_held(key: str) -> bool:
        switched_off = key in KNOWLEDGE[key].needs and not value_at(base, key)
        relied_on = key == "supply.lessors" and any(name.startswith("Lessor ") for name in base.providers)
        changed = value_at(given, key) is not None or value_at(base, key) != value_at(usual, key)
        return changed or switched_off or relied_on

    return list(filter(is_held, uncertain_keys(base)))


def _marked(value: Any) -> Any:
    """Putting a default back with "none" is a way to set it."""
    return True if value is None or str(value).lower() == "none" else value


def _written(scenario: str | Mapping[str, Any], access: Access) -> dict[str, Any]:
    if not isinstance(scenario, str):
        return dict(scenario)
    # A bundled scenario spells out some defaults only to show them.
    if scenario in bundled_scenarios() and not Path(scenario).is_file():
        return {}
    return access.read(Path(scenario))


def idle_keys(assumptions: list[Assumption], scenario: Scenario, network: Network) -> set[str]:
    """Those that cannot act in this scenario, whatever is drawn for the others."""
    drawn = {assumption.key for assumption in assumptions}
    # A range of the user's may wake a setting that is idle at the default.
    probe = scenario.changed({a.key: a.written(a.high) for a in assumptions if a.named})
    tables = idle_settings(probe, list_providers(probe, network.operators), network)
    idle = drawn & {f"{table}.{key}" for table, keys, _ in tables for key in keys}
    idle |= drawn & set(_replaced_by_files(scenario, network))
    changing = [key for event in scenario.events if event.kind == "policy" for key in event.set]
    for key in drawn:
        needs = knowledge_of(key).needs
        movable = any(overlap(need, other) for need in needs for other in [*drawn, *changing])
        if needs and not movable and not any(value_at(scenario, need) for need in needs):
            idle.add(key)
    return idle


def _replaced_by_files(scenario: Scenario, network: Network) -> Iterable[str]:
    own_ranges = network.ranges is not None and not (network.ranges == scenario.sites.conflict_range).any()
    if network.measured or own_ranges:
        yield "sites.conflict_range"
    if network.capacity is not None and np.isfinite(network.capacity).all():
        yield from (
            key
            for key in uncertain_keys(scenario)
            if key.startswith("capacity.") and key != "capacity.channel"
        )
    if scenario.trace.file and scenario.trace.scale:
        yield "demand.mean_load"
