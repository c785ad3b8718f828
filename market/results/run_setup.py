"""A run folder's fixed files: its inputs, scenario.toml and manifest."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tomli_w

from market.errors import InputError, MarketError
from market.results import folders
from market.results.stopping import resume_command
from market.scenario.events import Event
from market.scenario.loading import load_scenario, read_toml
from market.scenario.scenario import Scenario
from market.shell import command_line
from market.simulation.world.provenance import provenance
from market.simulation.world.world import World


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Word a full disk, or any other failure to write."""
    try:
        yield
    except OSError as error:
        begun = (folder / "manifest.json").exists()
        then = f"carry on with: {resume_command(folder)}" if begun else "remove the folder and start again"
        raise MarketError(
            f"{folder} cannot be written: {error.strerror or error}. Mend that, then {then}"
        ) from error


def toml_text(tables: dict[str, Any]) -> str:
    try:
        return tomli_w.dumps(tables)
    except TypeError:
        raise InputError(
            "an option or a list holds null, which a scenario file cannot. Leave it out"
        ) from None


def with_event(tables: dict[str, Any], event: Event) -> dict[str, Any]:
    return tables | {"events": [*tables.get("events", ()), event.model_dump(mode="json", exclude_none=True)]}


def fingerprint(plain: object) -> str:
    return hashlib.sha256(json.dumps(plain, sort_keys=True, default=str).encode()).hexdigest()


def lay_out(folder: Path, world: World, retain: int | None = None) -> None:
    """Make an empty folder a run that has yet to begin. The manifest comes last, and makes it one."""
    with writing(folder):
        if (folder / "manifest.json").exists():  # Another run took the same empty folder first.
            folders.refuse_if_used(folder)
        inputs = folders.copy_inputs(world.scenario, folder)
        tables = world.scenario.with_files(inputs).tables()
        manifest = folders.new_manifest("run", folder, inputs)
        manifest |= {"settings_sha256": _settings_hash(tables), "notes": list(world.notes), "retain": retain}
        manifest["provenance"] = provenance(world.scenario, world.network)
        folders.write_text(folder / "scenario.toml", toml_text(tables))
        folders.write_json(folder / "manifest.json", manifest)


def unchanged_scenario(folder: Path, manifest: dict[str, Any]) -> Scenario:
    path = folder / "scenario.toml"
    folders.check_inputs(folder, manifest)
    if _settings_hash(read_toml(path)) != manifest.get("settings_sha256"):
        anew = command_line("market", "run", path)
        raise InputError(f"{path} has changed since the start. Undo that, or start anew with: {anew}")
    return load_scenario(path, stored=True)


def _settings_hash(tables: dict[str, Any]) -> str:
    """Events may be added along the way, so each checkpoint vouches for those before it."""
    return fingerprint({key: value for key, value in tables.items() if key != "events"})
