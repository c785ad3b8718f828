"""From a request to a run folder that is ready to begin. Inputs can be slow to read, so a worker does it."""

from typing import Any

from market.daemon.settings import Settings
from market.daemon.workers import admission, studies, views
from market.daemon.workers.steering import overruling_notes
from market.errors import InputError
from market.results import folders
from market.results.forking import overruled
from market.results.run_setup import lay_out, unchanged_scenario
from market.scenario.loading import bundled_scenarios, read_toml
from market.scenario.scenario import Scenario
from market.scenario.units import format_duration
from market.simulation.processes.script import Script
from market.simulation.world.world import World, build_world
from market.version import __version__


def prepare_run(
    settings: Settings, id: str, scenario: str | dict[str, Any], set: dict[str, Any]
) -> dict[str, Any]:
    """Returns what the job learns from its scenario."""
    return _prepare(settings, id, admission.admit(settings, scenario, set))


def prepare_replay(
    settings: Settings, id: str, parent: str, reached: int, at: str | None, set: dict[str, Any]
) -> dict[str, Any]:
    """A fork whose state no checkpoint holds. It plays its parent's past again, which the seed repeats."""
    folder, policy = settings.folder("run", parent), dict(set)
    manifest = folders.read_manifest(folder)
    tables = unchanged_scenario(folder, manifest).tables()
    admission.check_horizon(policy)
    if "horizon" in policy:
        tables["horizon"] = policy.pop("horizon")
    scenario, notes = Scenario.from_tables(tables, "set"), []
    if policy:
        event = admission.read_event({"kind": "policy", "at": at or format_duration(reached), "set": policy})
        if scenario.horizon and event.at >= scenario.horizon:
            raise InputError(
                f"at: a change at {format_duration(event.at)} would do nothing before the horizon of "
                f'{format_duration(scenario.horizon)}. Give an earlier "at", or a longer "horizon" in "set"'
            )
        later = overruled(scenario.events, event)
        events = (*(later.get(k, old) for k, old in enumerate(scenario.events)), event)
        scenario = admission.as_stored(scenario.model_copy(update={"events": events}))
        notes = overruling_notes(later.values())
    elif at:
        raise InputError('at: it is the moment of a change of policy, and "set" holds none')
    admission.check_names(scenario)
    learnt = _prepare(settings, id, scenario)
    learnt["notes"] += notes
    if manifest["version"] != __version__:
        learnt["notes"].append(f"Version {manifest['version']} ran its parent: their pasts may differ.")
    return learnt


def read_inputs(settings: Settings, scenario: str | dict[str, Any], set: dict[str, Any]) -> str:
    """What a run would be made of. It is JSON already, which spares the daemon's own process the work."""
    return views.draw_reading(_checked_world(settings, admission.admit(settings, scenario, set)))


def _checked_world(settings: Settings, admitted: Scenario) -> World:
    world = build_world(admitted)
    admission.check_size(settings, admitted, world.sites)
    Script(admitted, world)
    return world


def _prepare(settings: Settings, id: str, admitted: Scenario) -> dict[str, Any]:
    world = _checked_world(settings, admitted)
    folder = folders.new_folder(settings.folder("run", id), id)
    lay_out(folder, world, None if admitted.horizon else int(settings.retain))
    views.write_picture(settings.picture(id, "map"), views.draw_map(world))
    learnt = {"name": admitted.name, "horizon": admitted.horizon, "seed": admitted.seed}
    return learnt | {"notes": list(world.notes), "provenance": folders.read_manifest(folder)["provenance"]}


def choices(settings: Settings) -> dict[str, Any]:
    scenarios = []
    for name, path in bundled_scenarios().items():
        tables = read_toml(path)
        scenarios.append({"name": name, **{key: tables.get(key) for key in ("description", "horizon")}})
    return {"scenarios": scenarios, **admission.installed(), **studies.study_choices()}
