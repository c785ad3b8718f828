"""The decorators for compiled code."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from market.kernels.cache import KernelCache, writable_folder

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


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first use, and keep the result on disk until anything that the kernel reads changes."""
    compiled: Any = numba.njit(**_noted(function, options))(function)
    compiled._cache = KernelCache(function)
    return compiled


def bare_kernel(function: Function) -> Function:
    """A kernel that makes no array. It is quicker to enter, with no reference counts to set up."""
    return kernel(function, _nrt=False)


def step(function: Function) -> Function:
    """A part of a kernel that makes no array.

    It is inlined and keeps no reference counts: a call or a count would cost more than a short step does.
    """
    return register_jitable(**_noted(function, {"_nrt": False, "forceinline": True}))(function)


def allocating_step(function: Function) -> Function:
    """A part of a kernel that makes arrays."""
    return register_jitable(**_noted(function, {"forceinline": True}))(function)


def _noted(function: Any, options: dict[str, Any]) -> dict[str, Any]:
    """Options change the compiled code too, so the cache's key has to find them."""
    function.compile_options = _OPTIONS | options
    return function.compile_options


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
    return writable_folder(kernel) is not None
