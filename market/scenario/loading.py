"""Scenario files: the user's and the bundled ones."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

from market.errors import InputError, spelled, suggestion
from market.inputs.tables.text import read_text
from market.scenario.overrides import check_depth, check_dots, override
from market.scenario.scenario import Scenario
from market.scenario.timetable import check_visits

ScenarioLike = str | PathLike[str] | Mapping[str, Any] | Scenario

# A wheel carries the scenarios inside the package; a checkout has them at its top.
_PACKAGED = Path(__file__).parent / "bundled"
BUNDLED = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "scenarios"


def bundled_scenarios() -> dict[str, Path]:
    """The one to start with comes first."""
    paths = sorted(BUNDLED.glob("*.toml"), key=lambda path: (path.stem != "metro", path))
    return {path.stem: path for path in paths}


def find_scenario(name: str | PathLike[str]) -> Path:
    path, bundled = Path(name), bundled_scenarios()
    if path.is_file():
        return path
    if (known := spelled(str(name), bundled)) in bundled and (known == str(name) or not path.exists()):
        return bundled[known]
    if path.is_dir() and (path / "scenario.toml").is_file():
        raise InputError(f"{name} is a run folder. To repeat its run, name {path / 'scenario.toml'}")
    raise InputError(f"{name}: there is no such file or bundled scenario. {suggestion(path.stem, bundled)}")


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    check_dots(text, str(path))
    try:
        tables = tomllib.loads(text)
    except ValueError as error:
        mend = 'Text needs straight quotes, as in interval = "15min"'
        if "'\\'" in str(error) or "hex value" in str(error):
            mend = "Write a Windows path in single quotes, or with forward slashes"
        line = re.search(r"at line (\d+)", str(error))
        at_fault = text.split("\n")[int(line[1]) - 1] if line else ""
        if at_fault.startswith("```"):
            mend = "Take out the lines of ```"
        elif "\xa0" in at_fault:
            mend = "It has a no-break space, as text copied from a page may. Type a plain one"
        raise InputError(f"{path}: not valid TOML: {error}. {mend}") from None
    except RecursionError:
        raise InputError(f"{path}: its lists or tables are nested too deeply") from None
    check_depth(tables, str(path))
    if not tables:
        raise InputError(f"{path} holds no settings. To start from the defaults, use: market init FILE")
    return tables


def read_stored(path: Path) -> dict[str, Any]:
    """A folder's scenario. Its files must be read as they were when it began."""
    tables = read_toml(path)
    for table in (tables.get("sites"), tables.get("trace")):
        if isinstance(table, dict) and "file" in table:
            table.setdefault("reader", 1)
    return tables


def load_scenario(
    scenario: ScenarioLike,
    set: Mapping[str, Any] | None = None,
    seed: int | None = None,
    *,
    stored: bool = False,
) -> Scenario:
    """From a file, a bundled name, plain tables or a Scenario, with dotted keys changed.

    Input files come back as absolute paths: relative to the scenario file where it names them, and to the
    working directory where `set` does. A `stored` one is spared later limits and corrections.
    """
    changes = dict(set or {}) | ({} if seed is None else {"seed": seed})
    if isinstance(scenario, Scenario):
        tables, source, home = scenario.tables(), scenario.name, Path()
    elif isinstance(scenario, Mapping):
        tables, source, home = dict(scenario), "scenario", Path()
    else:
        path = find_scenario(scenario)
        written = read_stored(path) if stored else read_toml(path)
        tables, source, home = {"name": path.stem} | written, str(scenario), path.parent
    loaded = Scenario.from_tables(override(tables, changes), source)
    if not stored:
        check_visits(loaded, source)
    files = {}
    for key, file in loaded.files().items():
        is_set = key in changes or key.split(".")[0] in changes
        files[key] = _existing(file, Path() if is_set else home, f"{source}: {key}")
    return loaded.with_files(files)


def spellings(file: Path) -> tuple[Path, Path]:
    """As written, and as meant if it was written on Windows, which separates folders with backslashes."""
    return file, Path(str(file).replace("\\", "/"))


def _existing(file: Path, home: Path, place: str) -> Path:
    for spelling in spellings(file):
        with suppress(OSError, RuntimeError):  # A name that is too long, or an unknown ~user.
            if (found := home / spelling.expanduser()).is_file():
                return found.absolute()
    raise InputError(f"{place}: there is no file {file} (looked in {(home / file).absolute().parent})")
