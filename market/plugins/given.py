"""Plug-ins that were passed as a class or an object. A scenario holds only text, so each gets a name.

One that no other process could import is kept here, under its own name and a digest: `Loyal@1a2b3c4d`.
A folder stores that name and never the code, so that opening a folder cannot run anything that is in it.
"""

import copy
import functools
import inspect
import pickle
import re
import sys
import uuid
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from market.errors import InputError
from market.plugins.digests import Digester, import_path, is_importable

_KEY = re.compile(r"(^|\.)(auction\.mechanism|reputation\.rule|providers\..+(?<!\.options)\.strategy)$")
_NAME = re.compile(r"\w+@[0-9a-f]{8}")
_THIS_PROCESS = uuid.uuid4().hex
_given: dict[str, Any] = {}


def is_factory(plugin: Any) -> bool:
    return inspect.isclass(plugin) or inspect.isroutine(plugin) or isinstance(plugin, functools.partial)


def name_of(plugin: Any) -> str:
    """An object is copied as it is now, so that what happens to it later changes no run."""
    if isinstance(plugin, str):
        return plugin
    if is_factory(plugin) and (path := import_path(plugin)):
        return path
    definition = getattr(plugin, "func", plugin) if is_factory(plugin) else type(plugin)
    title = re.sub(r"\W", "", getattr(definition, "__name__", "")) or "plugin"
    try:
        name = f"{title}@{Digester().digest(plugin)[:8]}"
        _given[name] = plugin if is_factory(plugin) else copy.deepcopy(plugin)
    except Exception as error:
        raise InputError(
            f"this {title} cannot be copied ({error}), and each run needs its own. "
            "Pass its class, or a function that makes one"
        ) from error
    return name


def given_as(name: str) -> Any | None:
    """The class, function or object that has this name, or None if the name is of another sort."""
    if name in _given or not _NAME.fullmatch(name):
        return _given.get(name)
    title = name.partition("@")[0]
    another = any(known.startswith(f"{title}@") for known in _given)
    raise ValueError(
        f"{name!r} was passed from Python, and a folder keeps only its name. "
        + f"The {title} that was passed here differs from it, in its code or its attributes. " * another
        + f"Define {title} as it was then, and call market.resume(FOLDER, plugins=[...]) with it"
    )


def with_names(settings: Any, name: Callable[[Any], str] = name_of, key: str = "") -> Any:
    """Tables, dotted keys or lists of values, with a name in place of each plug-in."""
    if isinstance(settings, Mapping):
        return {own: with_names(value, name, f"{key}.{own}") for own, value in settings.items()}
    if type(settings) in (list, tuple):
        return type(settings)(with_names(value, name, key) for value in settings)
    if isinstance(settings, int | float | None) or not _KEY.search(key):
        return settings
    return name(settings)


@dataclass(frozen=True)
class Parcel:
    """Takes plug-ins to another process. They are pickled only if it really leaves this one."""

    plugins: Mapping[str, Any]
    pickled: bytes = b""
    sender: str = _THIS_PROCESS

    @classmethod
    def of(cls, scenarios: Iterable[Mapping[str, Any]]) -> "Parcel":
        """With all that these tables name and a worker could not import."""
        plugins: dict[str, Any] = {}

        def add(name: str) -> str:
            try:
                found = given_as(name)
            except ValueError as error:
                raise InputError(str(error)) from None
            if name.startswith("__main__:"):
                found = getattr(sys.modules["__main__"], name.removeprefix("__main__:"), None)
            plugins.update({} if found is None else {name: found})
            return name

        with_names(list(scenarios), add)
        return cls(plugins)

    @functools.cached_property
    def sealed(self) -> bytes:
        import cloudpickle

        with ExitStack() as stack:
            for home in {getattr(plugin, "__module__", "") for plugin in self.plugins.values()}:
                by_value = home == "__main__" or home in cloudpickle.list_registry_pickle_by_value()
                if home in sys.modules and not by_value and not is_importable(home):
                    cloudpickle.register_pickle_by_value(sys.modules[home])
                    stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[home])
            try:
                return bytes(cloudpickle.dumps(dict(self.plugins)))
            except Exception as error:
                raise InputError(
                    f"{', '.join(self.plugins)} cannot be sent to another process ({error}). "
                    "Pass workers=1, or put it in a module"
                ) from error

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel, ({}, self.sealed if self.plugins else self.pickled, self.sender)

    def open(self) -> None:
        if self.pickled and self.sender != _THIS_PROCESS:  # At home, it would overwrite the user's classes.
            _given.update(pickle.loads(self.pickled))
