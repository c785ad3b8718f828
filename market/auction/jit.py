"""The decorator for compiled kernels."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk."""
    return cast(Function, numba.njit(cache=True, error_model="numpy")(function))
