"""Noticing that a plug-in remembers something where no checkpoint would keep it.

The watch only looks. It never calls the plug-in, so it cannot change a result.
"""

import random
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain
from types import CodeType, FunctionType, ModuleType
from typing import Any

from market.plugins.digests import Digester, enclosed, function_in, own_attributes

HIDDEN = "keeps hidden state"
_BUDGET = 20_000  # Values looked into, in each place.
_MOST_BETWEEN_LOOKS = 4096
_NOT_THE_USERS = ("market", "builtins", "typing", "abc")
_OUR_MECHANISMS = ("market.auction.da2", "market.auction.clock", "market.auction.baselines")


class Watch:
    """Looks at a plug-in before its first round, and then ever more rarely."""

    def __init__(self, plugin: Any, title: str, mend: str) -> None:
        self._plugin, self._title, self._mend = plugin, title, mend
        self._rounds = 0
        self._before: dict[str, str] | None = None
        self._inputs: tuple[Any, ...] = ()
        self.changed: list[str] = []

    def before_round(self, inputs: tuple[Any, ...] = ()) -> None:
        """It may keep what it derives from `inputs`, so a round on new ones is not held against it."""
        if list(map(id, inputs)) != list(map(id, self._inputs)):
            self.look()
            self._rounds, self._before, self._inputs = 0, None, inputs
            return
        if self._before is None:
            self._before = snapshot(self._plugin)
        elif self._rounds.bit_count() == 1 or self._rounds % _MOST_BETWEEN_LOOKS == 0:
            self.look()
        self._rounds += 1

    def look(self) -> None:
        if self._before is not None and not self.changed:
            now = snapshot(self._plugin)
            self.changed = [
                place for place in now | self._before if now.get(place) != self._before.get(place)
            ]

    def finding(self) -> str | None:
        self.look()
        if not self.changed:
            return None
        return (
            f"{self._title} {HIDDEN}: {' and '.join(self.changed)} changed during the run. No checkpoint "
            f"keeps that, so a resumed or forked run may differ. {self._mend}; if it cannot change a result, "
            "list its name in the class's `caches`."
        )


def snapshot(plugin: Any) -> dict[str, str]:
    """A digest of each place where the plug-in could keep something."""
    exempt, digests = getattr(plugin, "caches", ()), {}
    exempt = {exempt} if isinstance(exempt, str) else exempt if isinstance(exempt, tuple | list | set) else ()
    with suppress(Exception):  # Whatever a plug-in holds, a look at it must not stop the run.
        for name, place, value in chain(_attributes(plugin), _beyond(type(plugin), set())):
            with suppress(Exception):
                if name not in exempt:
                    digests[place] = Digester(_BUDGET, _is_our_mechanism).digest(value)
    return digests


def _is_ours(definition: Any) -> bool:
    return str(definition.__module__).partition(".")[0] in _NOT_THE_USERS


def _is_our_mechanism(value: Any) -> bool:
    """Which a plug-in may wrap. It keeps only caches."""
    return type(value).__module__.startswith(_OUR_MECHANISMS)


Places = Iterator[tuple[str, str, Any]]
"""Each with its bare name, the name that a message gives it, and its value."""


def _attributes(plugin: Any) -> Places:
    slots = [name for kind in type(plugin).__mro__ for name in vars(kind).get("__slots__", ())]
    values = {name: getattr(plugin, name, None) for name in slots if not name.startswith("__")}
    inherits_caches = any(kind.__module__.startswith(_OUR_MECHANISMS) for kind in type(plugin).__mro__)
    for name, value in (values | getattr(plugin, "__dict__", {})).items():
        is_cache = isinstance(getattr(type(plugin), name, None), cached_property)
        if not is_cache and not (inherits_caches and name.startswith("_")):
            yield name, f"`self.{name}`", value


def _beyond(definition: Any, met: set[int]) -> Places:
    """Class attributes, and whatever the code can reach in its own module."""
    if id(definition) in met or _is_ours(definition):
        return
    met.add(id(definition))
    if isinstance(definition, type):
        for base in definition.__bases__:
            yield from _beyond(base, met)
        for name, value in own_attributes(definition).items():
            if function := function_in(value):
                yield from _beyond(function, met)
            else:
                yield name, f"`{definition.__name__}.{name}`", value
        return
    title, names = definition.__name__, _names_in(definition.__code__)
    yield title, f"a default argument of `{title}`", (definition.__defaults__, definition.__kwdefaults__)
    yield from (
        (name, f"`{title}.{name}`", value) for name, value in vars(definition).items() if name[0] != "_"
    )
    reached = {name: definition.__globals__[name] for name in names if name in definition.__globals__}
    for name, value in (reached | enclosed(definition)).items():
        inner = value if isinstance(value, type) else function_in(value)
        if value is random or value is getattr(random, name, random):
            yield "random", "the global generator of `random`", random.getstate()
        elif isinstance(inner, type | FunctionType):
            if inner.__module__ == definition.__module__:
                yield from _beyond(inner, met)
        elif not isinstance(value, ModuleType):
            yield name, f"the {'global' if name in reached else 'variable'} `{name}`", value
    if "random" in names and (generator := sys.modules.get("numpy.random")):
        yield "random", "the global generator of `numpy.random`", generator.get_state()


def _names_in(code: CodeType) -> list[str]:
    inner = (
        name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names_in(constant)
    )
    return [*code.co_names, *inner]
