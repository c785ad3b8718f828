"""The decorators for compiled code."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., object])

if TYPE_CHECKING:

    def word(number: Any) -> int: ...
    def trailing_zeros(bits: Any) -> int: ...
else:
    from numba.cpython.unsafe.numbers import trailing_zeros

    word = np.int64  # Shifts need all 64 bits, and a step is compiled again for each width that it is given.

__all__ = [
    "allocating_step",
    "bare_kernel",
    "kernel",
    "kernels_are_cached",
    "on_first_compile",
    "step",
    "trailing_zeros",
    "word",
]
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_home_of_step: dict[int, str] = {}
_uncached: list[str] = []


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first use and cache on disk: beside the source, or else in the user's cache folder."""
    # Numba watches only the kernel's own file, so the name that it is cached under stands for the others.
    if sources := _step_sources(function):
        function.__qualname__ += "_" + hashlib.sha256(b"".join(map(_digest, sources))).hexdigest()[:8]
    compiled: Any
    try:
        compiled = numba.njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:  # Numba can write to neither.
        _uncached.append(function.__name__)
        compiled = numba.njit(**_OPTIONS, **options)(function)
    return compiled


def bare_kernel(function: Function) -> Function:
    """A kernel that makes no array. It is quicker to enter, with no reference counts to set up."""
    return kernel(function, _nrt=False)


def step(function: Function) -> Function:
    """A part of a kernel that makes no array.

    It is inlined and keeps no reference counts: a call or a count would cost more than a short step does.
    """
    _home_of_step[id(function)] = function.__module__
    return register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function)


def allocating_step(function: Function) -> Function:
    """A part of a kernel that makes arrays."""
    _home_of_step[id(function)] = function.__module__
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def _step_sources(function: Callable[..., object]) -> list[str]:
    """The other modules whose steps a kernel's module can reach."""
    modules = [function.__module__]
    for name in modules:
        values = vars(sys.modules[name]).values() if name in sys.modules else ()
        modules += {_home_of_step.get(id(value), name) for value in values} - set(modules)
    return sorted(modules[1:])


@cache
def _digest(module: str) -> bytes:
    try:
        return hashlib.sha256(Path(sys.modules[module].__file__ or "").read_bytes()).digest()
    except OSError:  # An install in a zip file is only ever replaced whole.
        return b""


class _FirstCompile(event.Listener):
    callback: Callable[[], object] | None = None

    def on_start(self, started: event.Event) -> None:
        callback, self.callback = self.callback, None
        if callback:
            callback()

    def on_end(self, ended: event.Event) -> None:
        pass


_first_compile = _FirstCompile()
event.register("numba:compile", _first_compile)


def on_first_compile(callback: Callable[[], object]) -> None:
    """Call back once, when a kernel is next compiled rather than loaded. Replaces an earlier callback."""
    _first_compile.callback = callback


def kernels_are_cached() -> bool:
    """False if no folder could be written to, so that every process compiles. NUMBA_CACHE_DIR names one."""
    return not _uncached
