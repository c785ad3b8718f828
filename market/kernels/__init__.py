"""The decorators for compiled code."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from market.kernels.cache import KernelCache, writable_folder
from market.kernels.steps import StepCompiler
from market.progress import show_compiling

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
    "step",
    "trailing_zeros",
    "watch_compiling",
    "word",
]
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_INLINED: dict[str, Any] = {"forceinline": True, "pipeline_class": StepCompiler}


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
    return register_jitable(**_noted(function, _INLINED | {"_nrt": False}))(function)


def allocating_step(function: Function) -> Function:
    """A part of a kernel that makes arrays."""
    return register_jitable(**_noted(function, _INLINED))(function)


def _noted(function: Any, options: dict[str, Any]) -> dict[str, Any]:
    """Options change the compiled code too, so the cache's key has to find them."""
    function.compile_options = _OPTIONS | options
    return function.compile_options


class _Compiling(event.Listener):
    watcher: Callable[[str | None], object] | None = staticmethod(show_compiling)

    def on_start(self, started: event.Event) -> None:
        self._tell(started, started.data["dispatcher"].py_func.__module__)

    def on_end(self, ended: event.Event) -> None:
        self._tell(ended, None)

    def _tell(self, compiling: event.Event, news: str | None) -> None:
        if self.watcher and isinstance(getattr(compiling.data["dispatcher"], "_cache", None), KernelCache):
            self.watcher(news)


_compiling = _Compiling()
event.register("numba:compile", _compiling)


def watch_compiling(watcher: Callable[[str | None], object] | None) -> None:
    """Tell `watcher` a kernel's module as it starts to compile, and None as it ends. Replaces any other."""
    _compiling.watcher = watcher


def kernels_are_cached() -> bool:
    """False if no folder could be written to, so that every process compiles. NUMBA_CACHE_DIR names one."""
    return writable_folder(kernel) is not None
