"""Dotted keys and their values, as `--set` takes them."""

import copy
import re
import tomllib
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import PurePath
from typing import Any

import numpy as np

from market.errors import InputError
from market.plugins.given import with_names

_PART = r'"[^"]*"|[^."]+'
MAX_DEPTH = 64
_DOTTED = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MAX_DEPTH}}}""")


def check_dots(text: str, source: str) -> None:
    """Before TOML is parsed, which takes memory with the square of a dotted key's length."""
    if _DOTTED.search(text):
        raise InputError(f"{source}: its lists or tables are nested too deeply")


def check_depth(tables: Mapping[str, Any], source: str) -> None:
    level: list[Any] = [tables]
    for _ in range(MAX_DEPTH):
        inner = (item for each in level for item in (each.values() if isinstance(each, Mapping) else each))
        if not (level := [item for item in inner if isinstance(item, dict | list)]):
            return
    raise InputError(f"{source}: its lists or tables are nested too deeply")


def split_assignments(assignments: Iterable[str]) -> dict[str, str]:
    """["a.b=1", ...] to {"a.b": "1", ...}."""
    changes = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: write KEY=VALUE, such as auction.interval=1h")
        changes[key.strip()] = value.strip()
    return changes


def parse_value(text: str) -> Any:
    """A TOML value where the text is one, a list if only the brackets are missing, and else the text."""
    if text.lower() in ("none", "true", "false"):
        return {"none": None, "true": True, "false": False}[text.lower()]
    check_dots(text, "a value")
    for attempt in (text, f"[{text}]") if "," in text else (text,):
        try:
            value = tomllib.loads(f"value = {attempt}")["value"]
        except (ValueError, RecursionError):
            continue
        return value if isinstance(value, str | int | float | list | dict) else text
    return text


def flatten(tables: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables to dotted keys, since TOML reads an unquoted `a.b = 1` as a table."""
    flat: dict[str, Any] = {}
    for key, value in tables.items():
        if isinstance(value, Mapping) and value:
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat


def plain(value: Any) -> Any:
    """NumPy's numbers and arrays, and paths, as a scenario file would hold them."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(plain, value))
    return PurePath(value).as_posix() if isinstance(value, PathLike) else value


def override(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with each dotted key set. Text is parsed as `--set` would, and "none" restores the default."""
    check_depth(tables, "scenario")
    changed = copy.deepcopy(plain(with_names(tables)))
    for key, value in with_names(changes).items():
        if isinstance(value, str):
            value = parse_value(value)
        check_depth({key: value}, key[:60])
        _assign(changed, key, copy.deepcopy(plain(value)))
    return changed


def _assign(tables: dict[str, Any], key: str, value: Any) -> None:
    if not re.fullmatch(rf"(?:{_PART})(?:\.(?:{_PART}))*", key):
        raise InputError(f"{key!r} is not a dotted key, such as auction.interval")
    *path, last = (part.strip('"') for part in re.findall(_PART, key))
    if len(path) >= MAX_DEPTH:
        raise InputError(f"{key[:60]}…: its tables are nested too deeply")
    place: Any = tables
    for part in path:
        slot = _slot(place, part, key)
        if isinstance(place, dict) and place.get(slot) is None:
            place[slot] = {}
        place = place[slot]
    slot = _slot(place, last, key)
    place[slot] = value


def _slot(place: object, part: str, key: str) -> str | int:
    if isinstance(place, dict):
        return part
    if isinstance(place, list) and part.isdecimal() and int(part) < len(place):
        return int(part)
    held = f"a list of {len(place)}, numbered from 0" if isinstance(place, list) else "a single value"
    raise InputError(f"{key}: there is no {part!r} in what comes before it, which is {held}")
