"""A digest of any Python value, which changes when the value does and is the same in every process."""

import hashlib
import logging
import sys
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))


def import_path(definition: Any) -> str | None:
    """As "module:name", for a class or function that another process could import."""
    module, name = getattr(definition, "__module__", None), getattr(definition, "__qualname__", "")
    found = sys.modules.get(module or "")
    for part in name.split("."):
        found = getattr(found, part, None)
    return f"{module}:{name}" if found is definition and module and is_importable(module) else None


def is_importable(module: str) -> bool:
    return module != "__main__" and _is_on_path(module.partition(".")[0], tuple(sys.path))


@cache
def _is_on_path(package: str, path: tuple[str, ...]) -> bool:
    return any(finder.find_spec(package, None) for finder in sys.meta_path if hasattr(finder, "find_spec"))


def own_attributes(kind: type) -> dict[str, Any]:
    """Without those that Python keeps in a class for itself."""
    return {
        name: value
        for name, value in vars(kind).items()
        if isinstance(value, FunctionType) or not name.startswith(("__", "_abc_"))
    }


def function_in(member: Any) -> FunctionType | None:
    """The function behind a method, a property or a decorator."""
    if isinstance(member, property | cached_property):
        member = member.fget if isinstance(member, property) else member.func
    if not isinstance(member, FunctionType | type) and (callable(member) or isinstance(member, classmethod)):
        member = getattr(member, "__wrapped__", None)
    return member if isinstance(member, FunctionType) else None


def enclosed(function: FunctionType) -> dict[str, Any]:
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # Not bound yet.
            values[name] = cell.cell_contents
    return values


class Digester:
    """It looks into at most `budget` values, and not into those that are `opaque`."""

    def __init__(self, budget: float = float("inf"), opaque: Callable[[Any], bool] = lambda _: False) -> None:
        self._budget, self._opaque = budget, opaque
        self._met: dict[int, tuple[Any, str]] = {}  # With the value, so that its id is not used again.

    def digest(self, value: Any) -> str:
        self._budget -= 1
        if type(value) in _PLAIN:
            return repr(value)
        if id(value) not in self._met:
            self._met[id(value)] = value, "itself"
            summed = hashlib.sha256(type(value).__name__.encode())
            for part in () if self._opaque(value) else _parts(value):
                if self._budget < 0:
                    break
                summed.update(part if type(part) is bytes else f"{self.digest(part)},".encode())
            self._met[id(value)] = value, summed.hexdigest()
        return self._met[id(value)][1]


def _parts(value: Any) -> Iterator[Any]:
    if isinstance(value, ModuleType | logging.Logger):
        yield getattr(value, "__name__", "")
    elif isinstance(value, type | FunctionType) and (path := import_path(value)):
        yield path
    elif isinstance(value, type):
        yield from (value.__name__, value.__bases__, own_attributes(value))
    elif isinstance(value, FunctionType):
        yield from (value.__code__, value.__defaults__, value.__kwdefaults__, enclosed(value))
    elif isinstance(value, CodeType):
        yield from (value.co_code, value.co_names, value.co_consts)
    elif function := function_in(value):
        yield function
    elif isinstance(value, Mapping | list | tuple | deque):
        yield len(value)
        yield from value.items() if isinstance(value, Mapping) else value
        yield getattr(value, "__dict__", None)
    elif isinstance(value, set | frozenset):
        yield sorted(Digester().digest(member) for member in value)
    else:
        yield from _contents(value)


def _contents(value: Any) -> list[Any]:
    with suppress(Exception):  # Arrays, data frames and tensors, whose pickles say where they lie in memory.
        array = (value.detach().cpu() if hasattr(value, "detach") else value).__array__()
        return [str(array.dtype), array.shape, array.tolist() if array.dtype.hasobject else array.tobytes()]
    with suppress(Exception):
        reduced = value.__reduce_ex__(4)
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]
    return [getattr(value, "__dict__", None)]
