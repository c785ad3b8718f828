"""Study files: the user's and the bundled ones, and what the caller's arguments change in them."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from market.errors import InputError, suggestion
from market.inputs.tables.frames import frames_as_files
from market.plugins.given import with_names
from market.scenario.loading import BUNDLED, ScenarioLike, bundled_scenarios, read_toml
from market.scenario.overrides import flatten, plain
from market.scenario.scenario import Scenario
from market.study.request import ALL, StudyRequest, named_options

_FILE_KEYS = ("sites.file", "sites.polygon", "trace.file")
_DESCRIBED = ("set", "vary", "assume", "triggers", "figures", "goal", "limits", "options", "years")
_OF_SEEDS = {"replications", "precision", "max_replications"}  # They mean something else among worlds.
_STUDY_KEYS = StudyRequest.model_fields.keys() - Scenario.model_fields.keys()


def bundled_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUNDLED.glob("studies/*.toml"))}


def read_study(path: Path) -> dict[str, Any]:
    """A request as plain data, with the files that it names found from the study file's folder."""
    tables: dict[str, Any] = {"name": path.stem} | read_toml(path)
    for part in ("set", "vary", "assume"):
        if isinstance(tables.get(part), dict):
            tables[part] = _settings(path, tables[part])
    if "options" in tables:
        tables.setdefault("kind", "appraise")
    if isinstance(options := tables.get("options"), dict):
        tables["options"] = {n: _settings(path, o) if isinstance(o, dict) else o for n, o in options.items()}
    scenario = tables.get("scenario", "")
    if not isinstance(scenario, str):
        raise InputError(f"{path}: scenario names a file or a bundled scenario. Put changes under [set]")
    beside = Path(_beside(path, scenario))
    if scenario and (scenario not in bundled_scenarios() or (beside.is_file() and beside != path.absolute())):
        tables["scenario"] = str(beside) if beside.is_file() or beside.suffix else scenario
    StudyRequest.from_tables(tables, str(path))
    return tables


def _settings(study: Path, tables: Mapping[str, Any]) -> dict[str, Any]:
    flat = flatten(tables)
    return flat | {key: _beside(study, flat[key]) for key in _FILE_KEYS if key in flat}


def _beside(study: Path, file: Any) -> Any:
    if isinstance(file, list):
        return [_beside(study, one) for one in file]
    if not isinstance(file, str) or file.lower() == "none":
        return file
    return str((study.parent / Path(file.replace("\\", "/")).expanduser()).absolute())


def study_file(source: ScenarioLike) -> Path | None:
    """The study file that `source` stands for, or None if it stands for a scenario."""
    if not isinstance(source, str | PathLike):
        return None
    path, studies, scenarios = Path(source), bundled_studies(), bundled_scenarios()
    if path.is_file():
        return path if read_toml(path).keys() & _STUDY_KEYS else None
    if str(source) in studies or str(source) in scenarios or (path / "scenario.toml").is_file():
        return studies.get(str(source))
    mend = suggestion(path.stem, [*scenarios, *studies])
    raise InputError(f"{source}: there is no such file, bundled scenario or bundled study. {mend}")


def gather_request(kind: str, source: ScenarioLike, **given: Any) -> StudyRequest:
    """`source` is a scenario or a study file. Whatever is `given` takes the place of the file's own."""
    source, given = frames_as_files(source), {name: frames_as_files(part) for name, part in given.items()}
    source, given = with_names(source), with_names(given | {"vary": _lists(given.get("vary"))})
    if file := study_file(source):
        tables = read_study(file)
        if (written := tables.get("kind", "compare"), kind) == ("appraise", "sensitivity"):
            tables = {"options": ALL} | {key: tables[key] for key in tables.keys() - _OF_SEEDS}
        elif written != kind:
            raise InputError(f"{source} is a study for {written}. Run it with: market {written} {source}")
    elif isinstance(source, Scenario):
        tables = {"scenario": source.tables()}
    else:
        tables = {"scenario": plain(dict(source)) if isinstance(source, Mapping) else str(source)}
    bundled = dict(tables) if file in bundled_studies().values() else None
    changes = {key: plain(value) for key, value in (given.pop("set", None) or {}).items()}
    varied = dict(given.pop("vary", None) or {})
    assumed = {key: plain(ends) for key, ends in (given.pop("assume", None) or {}).items()}
    parts = {"set": changes, "vary": varied, "assume": assumed}
    for part, own in parts.items():
        elsewhere = {key for other in parts.values() if other is not own for key in other}
        tables[part] = {k: v for k, v in tables.get(part, {}).items() if k not in elsewhere} | own
    if given.get("options") and isinstance(own_options := tables.get("options"), dict):
        given["options"] = named_options(given["options"], own_options)
    if given.get("years") is not None and "horizon" not in changes:
        tables["set"].pop("horizon", None)
    elif "horizon" in changes | varied:
        tables.pop("years", None)
    tables |= {key: plain(value) for key, value in given.items() if value is not None}
    if bundled and any((tables.get(key) or None) != bundled.get(key) for key in _DESCRIBED):
        tables["description"] = given.get("description") or ""  # Its own would tell of another study.
    return StudyRequest.from_tables(tables | {"kind": kind}, str(file or kind))


def _lists(vary: Any) -> Any:
    return {key: _values(values) for key, values in vary.items()} if isinstance(vary, Mapping) else vary


def _values(values: Any) -> Any:
    if isinstance(values, str):
        return split_values(values)
    return [plain(value) for value in values] if isinstance(values, Iterable) else values


def split_values(text: str) -> list[str]:
    """ "a,[1,2],'b,c'" at the commas outside brackets and quotes."""
    values, depth, quote = [""], 0, ""
    for character in text:
        if character == "," and not depth and not quote:
            values.append("")
            continue
        if quote:
            quote = "" if character == quote else quote
        elif character in "\"'" and (depth or not values[-1].strip()):
            quote = character
        else:
            depth += (character in "[{") - (character in "]}")
        values[-1] += character
    if depth or quote or not all(value.strip() for value in values):
        raise InputError(f"{text!r} is not a list of values, such as 15min,1h or [0,0],[1,2]")
    return [value.strip() for value in values]


def split_variations(assignments: Iterable[str]) -> dict[str, list[str]]:
    """["a.b=1,2", ...], as --vary takes them."""
    varied: dict[str, list[str]] = {}
    for assignment in assignments:
        key, equals, values = assignment.partition("=")
        if not equals or not key.strip() or not values.strip():
            raise InputError(f"--vary {assignment}: write KEY=A,B, such as auction.interval=15min,1h")
        if key.strip() in varied:
            raise InputError(f"--vary {key.strip()} is given twice. List all its values in one, with commas")
        varied[key.strip()] = split_values(values)
    return varied


def split_assumptions(assignments: Iterable[str]) -> dict[str, str]:
    """["a.b=1..2", "c.d", ...], as --assume takes them."""
    assumed: dict[str, str] = {}
    for assignment in assignments:
        key, equals, ends = (part.strip() for part in assignment.partition("="))
        if not key or (equals and not ends):
            raise InputError(
                f"--assume {assignment}: write KEY=LOW..HIGH, such as auction.fixed_cost=0.1..10"
            )
        if key in assumed:
            raise InputError(f"--assume {key} is given twice. Keep one range")
        assumed[key] = ends or "plausible"
    return assumed
