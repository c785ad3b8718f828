"""A study's folder: its plan, with every variant resolved and every input copied."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from market.errors import InputError
from market.results import folders
from market.results.run_setup import writing
from market.scenario.loading import load_scenario
from market.study.plan import Plan, Variant, stored_plan
from market.study.request import StudyRequest

KIND = "study"
PLAN = Path("plan.json")


def variant_file(number: int) -> Path:
    return Path("variants", f"{number:03}.toml")


def create_study(plan: Plan, out: str | PathLike[str] | None = None) -> Path:
    """Nothing is written until every variant and its inputs have proved sound."""
    folders.refuse_if_used(out)
    notes = plan.check()
    folder = folders.new_folder(out, f"{plan.name}-{plan.request.kind}")
    with held(folder):
        if (folder / "manifest.json").exists():  # Another study took the same empty folder first.
            folders.refuse_if_used(folder)
        files = [*_write_variants(plan, folder), PLAN]
        variants = [{"label": v.label, "values": v.values, "candidate": v.candidate} for v in plan.variants]
        request = plan.request.model_dump(mode="json") | {"name": plan.name}
        folders.write_json(folder / PLAN, {"request": request, "variants": variants, "details": plan.details})
        manifest = folders.new_manifest(KIND, folder, {file.as_posix(): file for file in files})
        folders.write_json(folder / "manifest.json", manifest | {"status": "queued", "notes": notes})
    return folder


def _write_variants(plan: Plan, folder: Path) -> list[Path]:
    copies: dict[Path, Path] = {}
    for file in dict.fromkeys(file for scenario in plan.scenarios for file in scenario.files().values()):
        copies[file] = Path("inputs", str(len(copies)), file.name)
        folders.copy_input(file, folder / copies[file])
    (folder / "variants").mkdir()
    for number, scenario in enumerate(plan.scenarios):
        moved = scenario.with_files({key: ".." / copies[file] for key, file in scenario.files().items()})
        folders.write_text(folder / variant_file(number), moved.toml())
    return [*copies.values(), *map(variant_file, range(len(plan.variants)))]


def read_plan(folder: Path, manifest: dict[str, Any]) -> Plan:
    folders.check_inputs(folder, manifest)
    stored = json.loads((folder / PLAN).read_bytes())
    variants = [
        Variant(scenario=load_scenario(folder / variant_file(number), stored=True), **variant)
        for number, variant in enumerate(stored["variants"])
    ]
    request = StudyRequest.from_tables(stored["request"], str(folder / PLAN))
    return stored_plan(request, variants, stored.get("details", {}))


def study_manifest(folder: Path) -> dict[str, Any]:
    manifest = folders.read_manifest(folder)
    if manifest["kind"] != KIND:
        raise InputError(f"{folder} holds a {manifest['kind']}, not a study")
    return manifest


@contextmanager
def held(folder: Path) -> Iterator[None]:
    """The folder's lock, and a plain message if it cannot be written."""
    lock = folders.lock(folder)
    try:
        with writing(folder):
            yield
    finally:
        lock.release()
