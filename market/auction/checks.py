"""Kernels do not check their indices, so the arrays that a caller gives them are checked here."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from market.errors import InputError

_KINDS = {"f": ("iuf", "numbers"), "i": ("iu", "whole numbers"), "b": ("b", "booleans")}


def array(name: str, given: object, dtype: type, *shape: int | None) -> NDArray[Any]:
    """The array itself if it is of that type already. None in the shape stands for any length."""
    kinds, words = _KINDS[np.dtype(dtype).kind]
    try:
        found = np.asarray(given)
    except ValueError:
        raise InputError(f"{name} must be an array of {words}, with rows of one length.") from None
    if found.ndim != len(shape) or any(
        want not in (None, has) for want, has in zip(shape, found.shape, strict=True)
    ):
        wanted = " × ".join("n" if length is None else str(length) for length in shape)
        raise InputError(f"{name} must be an array of {wanted} {words}, but its shape is {found.shape}.")
    if found.dtype != dtype and found.size:
        if found.dtype.kind not in kinds:
            raise InputError(f"{name} must hold {words}, not {found.dtype}.")
        if kinds == "iu":
            within(name, found, np.iinfo(dtype).min, np.iinfo(dtype).max)
    return np.ascontiguousarray(found, dtype)


def within(name: str, numbers: NDArray[Any], least: float, most: float) -> None:
    if numbers.size and not (least <= numbers.min() and numbers.max() <= most):
        wrong = numbers[~((least <= numbers) & (numbers <= most))][0]
        raise InputError(f"{name} holds {wrong}, but must lie between {least:.10g} and {most:.10g}.")


def pairs(name: str, given: object) -> NDArray[np.int64]:
    """Rows of two whole numbers, which may be given flat."""
    try:
        found = np.asarray(given)
    except ValueError:
        raise InputError(f"{name} must be pairs of whole numbers.") from None
    if found.dtype.kind == "f" and (np.abs(found) < 2**53).all() and (found == found.round()).all():
        found = found.astype(np.int64)
    flat = not found.size or (found.ndim == 1 and found.size % 2 == 0)
    return array(name, found.reshape(-1, 2) if flat else found, np.int64, None, 2)


def rows(name: str, indptr: object, indices: object) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """A table in CSR form."""
    starts, entries = (
        array(f"{name}.indptr", indptr, np.int32, None),
        array(f"{name}.indices", indices, np.int32, None),
    )
    if not len(starts) or starts[0] != 0 or starts[-1] != len(entries) or (starts[1:] < starts[:-1]).any():
        raise InputError(f"{name}.indptr must rise from 0 to the length of indices, {len(entries)}.")
    return starts, entries


def keep(owner: object, **fields: object) -> None:
    """Set the fields of a frozen dataclass."""
    for name, value in fields.items():
        object.__setattr__(owner, name, value)
