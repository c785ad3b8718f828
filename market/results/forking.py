"""A second run that shares the first one's past, to ask "what if, from here"."""

import os
from collections.abc import Sequence
from pathlib import Path

from market.results import appending, checkpoints, folders
from market.results.recording import Recording
from market.results.run_setup import toml_text, with_event, writing
from market.scenario.events import Event, PolicyChange
from market.simulation.processes.script import Script


def fork(parent: Recording, out: Path, event: Event | None = None) -> None:
    """Leave in `out` an interrupted run at the parent's present state, with one more event if one is given.

    Its scenario.toml repeats it from the start, like any other run's. Call `parent.checkpoint()` first, so
    that a failure here is the fork's alone.
    """
    simulation, tables = parent.simulation, parent.tables
    assert parent.mark.parts and parent.mark.time == simulation.state.now
    if event:
        later = overruled(simulation.scenario.events, event)
        events = (*(later.get(k, old) for k, old in enumerate(simulation.scenario.events)), event)
        Script(simulation.scenario.model_copy(update={"events": events}), simulation.market.world)
        tables = with_event(tables, event)
        for k, changed in later.items():
            tables["events"][k] = tables["events"][k] | {"set": changed.set}
    text = toml_text(tables)
    folders.new_folder(out, "")
    with writing(out):
        inputs = [parent.folder / entry["file"] for entry in parent.manifest["inputs"].values()]
        parts = [path for _, path in appending.parts(parent.folder)]
        shared = [*inputs, *parts, checkpoints.checkpoint_path(parent.folder, parent.mark)]
        copies = {path: out / path.relative_to(parent.folder) for path in shared}
        for path, copy in copies.items():
            _share(path, copy)
        for home in {copy.parent for copy in copies.values()}:
            folders.sync_names(home)
        folders.copy_file(parent.folder / appending.LOG, out / appending.LOG)
        folders.write_text(out / "scenario.toml", text)
        origin = {"run": parent.folder.name, "time": parent.mark.time}
        own = {
            "status": "interrupted",
            "started": folders.wall_time(),
            "wall_seconds": 0.0,
            "fork_of": origin,
        }
        folders.write_json(out / "manifest.json", parent.manifest | own)


def overruled(events: Sequence[Event], change: Event) -> dict[int, PolicyChange]:
    """The later changes of policy that would undo a fork's, by place, with the fork's values instead."""
    own = change.set if isinstance(change, PolicyChange) else {}
    return {
        place: event.model_copy(update={"set": kept})
        for place, event in enumerate(events)
        if isinstance(event, PolicyChange)
        and event.at > change.at
        and (kept := {key: own.get(key, value) for key, value in event.set.items()}) != event.set
    }


def _share(file: Path, copy: Path) -> None:
    """These files never change once written, so a link serves as a copy and takes no room."""
    folders.make_folder(copy.parent)
    try:
        os.link(file, copy)
    except OSError:
        folders.copy_file(file, copy)
