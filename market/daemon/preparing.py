"""From a request to a run folder that is ready to begin. Inputs can be slow to read, so a worker does it."""

from typing import Any

from market.daemon import admission, views
from market.daemon.settings import Settings
from market.results import folders
from market.results.run_folder import lay_out
from market.scenario.loading import bundled_scenarios, read_toml
from market.simulation.script import Script
from market.simulation.world import build_world


def prepare_run(
    settings: Settings, id: str, scenario: str | dict[str, Any], set: dict[str, Any]
) -> dict[str, Any]:
    """Returns what the job learns from its scenario."""
    admitted = admission.admit(settings, scenario, set)
    world = build_world(admitted)
    admission.check_size(settings, admitted, world.sites)
    Script(admitted, world)
    folder = folders.new_folder(settings.folder("run", id), id)
    lay_out(folder, world, None if admitted.horizon else int(settings.retain))
    views.write_picture(settings.picture(id, "map"), views.draw_map(world))
    return {"name": admitted.name, "horizon": admitted.horizon, "notes": list(world.notes)}


def choices(settings: Settings) -> dict[str, Any]:
    scenarios = []
    for name, path in bundled_scenarios().items():
        tables = read_toml(path)
        scenarios.append({"name": name, **{key: tables.get(key) for key in ("description", "horizon")}})
    return {"scenarios": scenarios, **admission.installed()}
