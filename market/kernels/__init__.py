"""The decorators for compiled code."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from market.kernels import internals
from market.progress import show_compiling

Function = TypeVar("Function", bound=Callable[..., object])

__all__ = [
    "allocating_step",
    "bare_kernel",
    "kernel",
    "kernels_are_cached",
    "record_type",
    "step",
    "trailing_zeros",
    "watch_compiling",
    "word",
]
_INTERPRETED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]
_TUNED = not _INTERPRETED and internals.are_as_expected()
"""Otherwise kernels are compiled in Numba's public way: more slowly, and anew in each process."""
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_INLINED: dict[str, Any] = {"forceinline": True}
_UNCOUNTED: dict[str, Any] = {}

if _TUNED:
    from market.kernels.cache import KernelCache, writable_folder
    from market.kernels.steps import StepCompiler

    _INLINED["pipeline_class"], _UNCOUNTED["_nrt"] = StepCompiler, False
elif _INTERPRETED:
    np.seterr(over="ignore")  # Random draws and sets of channels wrap around on purpose.


def record_type(fields: list[Any], align: bool = False) -> np.dtype[Any]:
    """Kernels read a record's fields as attributes, which in plain Python only `np.record` allows."""
    plain = np.dtype(fields, align=align)
    return np.dtype((np.record, plain)) if _INTERPRETED else plain


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first use, and keep the result on disk until anything that the kernel reads changes."""
    compiled: Any = numba.njit(**_noted(function, options))(function)
    function.is_kernel = True  # type: ignore[attr-defined]
    if _TUNED:
        compiled._cache = KernelCache(function)
    return compiled


def bare_kernel(function: Function) -> Function:
    """A kernel that makes no array. It is quicker to enter, with no reference counts to set up."""
    return kernel(function, **_UNCOUNTED)


def step(function: Function) -> Function:
    """A part of a kernel that makes no array.

    It is inlined and keeps no reference counts: a call or a count would cost more than a short step does.
    """
    return register_jitable(**_noted(function, _INLINED | _UNCOUNTED))(function)


def allocating_step(function: Function) -> Function:
    """A part of a kernel that makes arrays."""
    return register_jitable(**_noted(function, _INLINED))(function)


def _noted(function: Any, options: dict[str, Any]) -> dict[str, Any]:
    """Options change the compiled code too, so the cache's key has to find them."""
    function.compile_options = _OPTIONS | options
    return function.compile_options


if TYPE_CHECKING:

    def word(number: Any) -> int: ...
    def trailing_zeros(bits: Any) -> int: ...
else:
    word = np.int64  # Shifts need all 64 bits, and a step is compiled again for each width that it is given.

    if _TUNED:
        from numba.cpython.unsafe.numbers import trailing_zeros
    else:

        @step
        def trailing_zeros(bits: Any) -> int:
            count = 0
            while count < 64 and not bits >> count & 1:
                count += 1
            return count


class _Compiling(event.Listener):
    watcher: Callable[[str | None], object] | None = staticmethod(show_compiling)

    def on_start(self, started: event.Event) -> None:
        self._tell(started, started.data["dispatcher"].py_func.__module__)

    def on_end(self, ended: event.Event) -> None:
        self._tell(ended, None)

    def _tell(self, compiling: event.Event, news: str | None) -> None:
        if self.watcher and hasattr(compiling.data["dispatcher"].py_func, "is_kernel"):
            self.watcher(news)


_compiling = _Compiling()
event.register("numba:compile", _compiling)


def watch_compiling(watcher: Callable[[str | None], object] | None) -> None:
    """Tell `watcher` a kernel's module as it starts to compile, and None as it ends. Replaces any other."""
    _compiling.watcher = watcher


def kernels_are_cached() -> bool:
    """False if no folder could be written to, so that every process compiles. NUMBA_CACHE_DIR names one."""
    return _TUNED and writable_folder(kernel) is not None
