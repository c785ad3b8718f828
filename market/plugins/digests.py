"""A digest of any Python value, which changes when the value does and is the same in every process."""

import hashlib
import inspect
import logging
import math
import sys
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))
_MOST_CELLS = 200_000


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
    """It does not look into `opaque` values. With a `budget` of values, it only samples a large array."""

    def __init__(self, budget: float = math.inf, opaque: Callable[[Any], bool] = lambda _: False) -> None:
        self._budget, self._opaque = budget, opaque
        self._met: dict[int, tuple[Any, str]] = {}  # With the value, so that its id is not used again.

    def digest(self, value: Any) -> str:
        self._budget -= 1
        if type(value) in _PLAIN:
            return repr(value)
        if id(value) not in self._met:
            self._met[id(value)] = value, "itself"
            summed = hashlib.sha256(type(value).__name__.encode())
            for part in () if self._opaque(value) else _parts(value, self._budget < math.inf):
                if self._budget < 0:
                    break
                summed.update(part if type(part) is bytes else f"{self.digest(part)},".encode())
            self._met[id(value)] = value, summed.hexdigest()
        return self._met[id(value)][1]


def _parts(value: Any, sampled: bool) -> Iterator[Any]:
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
    elif inspect.isgenerator(value):
        yield from (value.gi_frame and value.gi_frame.f_lasti, inspect.getgeneratorlocals(value))
    elif function := function_in(value):
        yield function
    elif isinstance(value, Mapping | list | tuple | deque):
        yield len(value)
        yield from value.items() if isinstance(value, Mapping) else value
        yield getattr(value, "__dict__", None)
    elif isinstance(value, set | frozenset):
        yield sorted(Digester().digest(member) for member in value)
    else:
        yield from _contents(value, sampled)


def _contents(value: Any, sampled: bool) -> list[Any]:
    """Nothing here may change the value: it may be an open file, or an iterator in use."""
    with suppress(Exception):  # Arrays, data frames and tensors, whose pickles say where they lie in memory.
        if hasattr(type(value), "__array__"):
            if sampled and (size := math.prod(value.shape)) > _MOST_CELLS:
                value = value[:: size // _MOST_CELLS + 1]
            array = (value.detach().cpu() if hasattr(value, "requires_grad") else value).__array__()
            cells = array.tolist() if array.dtype.hasobject else array.tobytes()
            return [str(array.dtype), array.shape, cells]
    with suppress(Exception):
        reduced = value.__reduce_ex__(4)
        return [*reduced[:3], *(list(items or ()) for items in reduced[3:5])]
    return [getattr(value, "__dict__", None)]
