"""Loading a mechanism, strategy or rule by name. Ours and the user's come through the same door."""

import difflib
import importlib
import inspect
import sys
from collections.abc import Callable, Iterable, Mapping
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any


def plugin_names(group: str, built_in: Mapping[str, str]) -> list[str]:
    """The built-in names, then those of the installed entry points."""
    return [*built_in, *sorted(set(entry_points(group=group).names) - set(built_in))]


def load_plugin(
    group: str, name: str, built_in: Mapping[str, str], options: Mapping[str, Any], /, **settings: Any
) -> Any:
    """Call the factory that a built-in name, an entry point or "module:name" stands for.

    It gets all the `options`, and those `settings` that its signature names. Failures raise ValueError.
    """
    factory = _factory(name, _target(group, name, built_in))
    parameters = _parameters(factory)
    named = [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    if not any(p.kind is p.VAR_KEYWORD for p in parameters):
        for option in options:
            if option not in named:
                mend = _nearest(str(option), named) if named else "It takes none."
                raise ValueError(f"{name!r} has no option {option!r}. {mend}")
    try:
        return factory(**{**{key: settings[key] for key in named if key in settings}, **options})
    except Exception as error:
        raise ValueError(f"{name!r} could not be set up: {_cause(error)}") from error


def _target(group: str, name: str, built_in: Mapping[str, str]) -> str:
    if name in built_in:
        return built_in[name]
    if ":" in name:
        return name
    for entry in entry_points(group=group, name=name):
        return f"{entry.module}:{entry.attr}"
    mend = _nearest(name, plugin_names(group, built_in))
    raise ValueError(f"unknown name {name!r}. {mend} For your own, write module:name.")


def _factory(name: str, target: str) -> Callable[..., Any]:
    module, _, attributes = target.partition(":")
    if module.endswith(".py") or not all(part.isidentifier() for part in module.split(".")):
        raise ValueError(f"{name!r} is not of the form module:name. For Mine in mine.py, write mine:Mine.")
    try:
        found: Any = _import(module)
    except Exception as error:
        missing = isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}.")
        mend = " Install it, or put it in the working directory." if missing else ""
        raise ValueError(f"{name!r} could not be imported: {_cause(error)}.{mend}") from error
    for attribute in attributes.split("."):
        if not hasattr(found, attribute):
            known = [key for key, value in vars(found).items() if callable(value) and key[0] != "_"]
            raise ValueError(f"{name!r}: {module} has no {attribute!r}. {_nearest(attribute, known)}".strip())
        found = getattr(found, attribute)
    if not callable(found):
        raise ValueError(f"{name!r} must name a class or a function, not a {type(found).__name__} object.")
    return found


def _import(module: str) -> ModuleType:
    """Import from the working directory too, which is not on the path of an installed command."""
    if module in sys.modules or module.startswith("market."):
        return importlib.import_module(module)
    folder = str(Path.cwd())
    sys.path.append(folder)  # Last, so that a stray file cannot shadow an installed package.
    importlib.invalidate_caches()
    try:
        return importlib.import_module(module)
    finally:
        sys.path.pop(len(sys.path) - 1 - sys.path[::-1].index(folder))


def _parameters(factory: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(factory).parameters.values())
    except ValueError:  # A class written in C may have no signature.
        return []


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"


def _nearest(word: str, known: Iterable[str]) -> str:
    names = {name.lower(): name for name in known}
    if nearest := difflib.get_close_matches(word.lower(), names, n=1):
        return f"Did you mean {names[nearest[0]]!r}?"
    return f"Choose from: {', '.join(names.values())}." if names else ""
