"""Loading a mechanism, strategy or rule by name. Ours and the user's come through the same door."""

import copy
import difflib
import importlib
import inspect
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from market.errors import spelled
from market.plugins.given import given_as, is_factory

# A stored scenario may name a built-in by the module that held it in the first release.
_MOVED = {
    "market.auction.da2": "market.auction.da2.mechanism",
    "market.auction.clock": "market.auction.clock.mechanism",
    "market.auction.baselines": "market.auction.baselines.grouped",
    "market.auction.district": "market.auction.baselines.district",
    "market.simulation.reputation": "market.simulation.conduct.reputation",
    "market.simulation.strategies": "market.simulation.trading.strategies",
}


@dataclass(frozen=True)
class Kind:
    """A kind of plug-in."""

    noun: str
    group: str
    """Of its entry points."""
    built_in: Mapping[str, str]
    methods: tuple[str, ...]
    """Those that it must have, each with its arguments."""
    instead: Mapping[str, str] = field(default_factory=dict)
    """A method that will do in place of one of those."""

    def names(self) -> list[str]:
        """The built-in names, then those of the installed entry points."""
        return [*self.built_in, *sorted(set(entry_points(group=self.group).names) - set(self.built_in))]

    def spelled(self, name: str) -> str:
        """`DA2` is `da2`, unless something is installed under just that name."""
        return name if name in self.built_in or ":" in name else spelled(name, self.names())

    def checked(self, plugin: Any, label: str) -> Any:
        for method in self.methods:
            names = method.partition("(")[0], self.instead.get(method, "")
            if not any(callable(getattr(plugin, name, None)) for name in names):
                needs = f"{'the methods' if self.methods[1:] else 'a method'} {' and '.join(self.methods)}"
                raise ValueError(f"{label!r} is not a {self.noun}: it needs {needs}.")
        return plugin


def load_plugin(kind: Kind, name: str, options: Mapping[str, Any], /, **settings: Any) -> Any:
    """Call the factory that a built-in name, an entry point or "module:name" stands for.

    It gets all the `options`, and those `settings` that its signature names. The name of an object that was
    passed from Python gives a copy of it. Failures raise ValueError.
    """
    factory = given_as(name)
    if factory is None:
        factory = _factory(name, _target(kind, kind.spelled(name)))
    elif not is_factory(factory):
        if options:
            raise ValueError(f"{name!r} is an object, so it takes no options. Pass them when you make it.")
        return kind.checked(copy.deepcopy(factory), name)
    parameters = _parameters(factory)
    named = [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    if not any(p.kind is p.VAR_KEYWORD for p in parameters):
        for option in options:
            if option not in named:
                mend = _nearest(str(option), named) if named else "It takes none."
                raise ValueError(f"{name!r} has no option {option!r}. {mend}")
    try:
        plugin = factory(**{**{key: settings[key] for key in named if key in settings}, **options})
    except Exception as error:
        raise ValueError(f"{name!r} could not be set up: {_cause(error)}") from error
    return kind.checked(plugin, name)


def within(option: str, value: Any, least: float, most: float) -> float:
    """For a built-in plug-in to check an option with."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not least <= value <= most:
        raise ValueError(f"`{option}` must lie between {least:,.0f} and {most:,.0f}, not {value!r}")
    return value


def _target(kind: Kind, name: str) -> str:
    if name in kind.built_in:
        return kind.built_in[name]
    if ":" in name:
        return name
    for entry in entry_points(group=kind.group, name=name):
        return f"{entry.module}:{entry.attr}"
    mend = _nearest(name, kind.names())
    raise ValueError(f"unknown name {name!r}. {mend} For your own, write module:name.")


def _factory(name: str, target: str) -> Callable[..., Any]:
    module, _, attributes = target.partition(":")
    if module.endswith(".py") or not all(part.isidentifier() for part in module.split(".")):
        raise ValueError(f"{name!r} is not of the form module:name. For Mine in mine.py, write mine:Mine.")
    try:
        found: Any = _import(_MOVED.get(module, module))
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
