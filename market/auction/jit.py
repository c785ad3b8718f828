"""The decorators for compiled code."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk: beside the source, or else in the user's cache folder."""
    try:
        compiled = numba.njit(cache=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    except RuntimeError:  # Numba can write to neither.
        compiled = numba.njit(error_model="numpy", no_cfunc_wrapper=True)(function)
    return cast(Function, compiled)


def step(function: Function) -> Function:
    """A part of a kernel that neither makes nor returns an array.

    It is inlined and keeps no reference counts: a call or a count would cost more than a short step does.
    """
    return cast(Function, register_jitable(_nrt=False, forceinline=True, error_model="numpy")(function))


def allocating_step(function: Function) -> Function:
    """A part of a kernel that makes arrays."""
    return cast(Function, register_jitable(forceinline=True, error_model="numpy")(function))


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
