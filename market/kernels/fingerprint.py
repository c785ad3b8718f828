"""A hash of all that goes into a compiled kernel.

Numba freezes into the machine code every global that a kernel or its steps read, but its own cache watches
only the kernel's file. This follows the names instead. It leaves out paths, line numbers and file times, so
an edit elsewhere costs no compiling. It cannot see the body of an `@overload`, so write steps instead.
"""

import dis
import hashlib
import sys
from collections.abc import Iterator
from enum import Enum
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}  # Their versions stand for their contents.


def fingerprint(*values: object) -> str:
    return hashlib.sha256(_describe(values, set()).encode()).hexdigest()


def _describe(value: Any, seen: set[object]) -> str:
    """Text that is the same in every process, and differs for values that would compile differently."""

    def each(*parts: object) -> str:
        return f"({','.join(_describe(part, seen) for part in parts)})"

    if isinstance(value, Enum):
        return each(type(value), value.name)
    if isinstance(value, np.ndarray | np.generic):
        return each(value.dtype, value.shape, value.strides, hashlib.sha256(value.tobytes()).hexdigest())
    if isinstance(value, tuple | list):
        return each(type(value), *value) if hasattr(value, "_fields") else each(*value)
    if isinstance(value, dict):
        return each(*value.items())
    if isinstance(value, set | frozenset):
        return each(*sorted(value, key=repr))
    if isinstance(value, CodeType):
        arguments = value.co_argcount, value.co_kwonlyargcount, value.co_varnames
        return each(value.co_code, value.co_exceptiontable, value.co_consts, value.co_names, arguments)
    if isinstance(value, numba.types.Type):
        return each(str(value), *_classes_in(value))
    value = getattr(value, "py_func", value)  # Another kernel.
    if not (callable(value) and hasattr(value, "__name__")) and not isinstance(value, ModuleType):
        return repr(value)
    name = f"{_home(value)}.{getattr(value, '__qualname__', value.__name__)}"
    if value in seen:
        return name
    seen.add(value)
    if isinstance(value, type) and issubclass(value, Enum):
        return each(name, {key: member.value for key, member in value.__members__.items()})
    if isinstance(value, type) and issubclass(value, tuple):
        return each(name, getattr(value, "_fields", ()), getattr(value, "_field_defaults", ()))
    if isinstance(value, FunctionType) and _is_ours(value):
        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        fixed = value.__defaults__, value.__kwdefaults__, getattr(value, "compile_options", None), closure
        return each(name, value.__code__, fixed, *_globals_read(value))
    return name


def _home(value: Any) -> str:
    return value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None) or ""


def _is_ours(value: Any) -> bool:
    return _home(value).partition(".")[0] not in _LIBRARIES


def _classes_in(part: object) -> Iterator[type]:
    """The name of a Numba type leaves out a named tuple's fields and an enum's values."""
    if isinstance(part, type):
        yield part
    elif isinstance(part, numba.types.Type):
        yield from _classes_in(part.key)
    elif isinstance(part, tuple):
        for member in part:
            yield from _classes_in(member)


def _globals_read(function: FunctionType) -> list[object]:
    loaded, named = _names(function.__code__)
    values = [function.__globals__.get(name) for name in loaded]
    opened = set()
    for value in values:  # The list grows, by what may be read as `module.name`.
        if isinstance(value, ModuleType) and _is_ours(value) and value not in opened:
            opened.add(value)
            values += [vars(value)[name] for name in named if name in vars(value)]
    return values


@cache
def _names(code: CodeType) -> tuple[list[str], list[str]]:
    """The globals that some code loads, and all the names that it uses, with those of the code inside it."""
    loaded = {order.argval for order in dis.get_instructions(code) if order.opname == "LOAD_GLOBAL"}
    named = set(code.co_names)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            loaded.update(_names(inner)[0])
            named.update(_names(inner)[1])
    return sorted(loaded), sorted(named)
