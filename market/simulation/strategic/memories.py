"""Strategies' memories as JSON and back, with every type and digit as it was, and no pickle."""

import base64
from collections import deque
from typing import Any

import numpy as np

from market.errors import MarketError

_PLAIN = (type(None), bool, int, float, str)
_KEPT = "numbers, text, NumPy arrays, and lists, tuples, deques and plain dicts of them"


def pack_memories(memories: dict[str, Any]) -> dict[str, Any]:
    packed = {}
    for provider, memory in memories.items():
        try:
            packed[provider] = _pack(memory, "memory", {})
        except TypeError as error:
            raise MarketError(f"the strategy of {provider}: {error}. A checkpoint can keep {_KEPT}") from None
        except RecursionError:
            raise MarketError(f"the strategy of {provider}: its memory holds itself") from None
    return packed


def unpack_memories(packed: dict[str, Any]) -> dict[str, Any]:
    return {provider: _unpack(memory, []) for provider, memory in packed.items()}


def _pack(value: Any, place: str, met: dict[int, int]) -> Any:
    """`met` numbers the containers, so that one which is held twice is still one after a resume."""
    kind = type(value)
    if kind in _PLAIN:
        return value
    if id(value) in met:
        return ["same", met[id(value)]]
    packed: list[Any]
    if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biufcU":
        data = base64.b64encode(value.tobytes()).decode()
        packed = ["array" if kind is np.ndarray else "scalar", value.dtype.str, value.shape, data]
    elif kind is dict:
        pairs = [[_pack(k, place, met), _pack(item, f"{place}[{k!r}]", met)] for k, item in value.items()]
        packed = ["dict", pairs]
    elif kind in (list, tuple, deque):
        items = [_pack(item, f"{place}[{number}]", met) for number, item in enumerate(value)]
        packed = [kind.__name__, items, getattr(value, "maxlen", None)]
    else:
        what = f"an array of {value.dtype}" if kind is np.ndarray else f"a {kind.__name__}"
        raise TypeError(f"{place} is {what}")
    met[id(value)] = len(met)
    return packed


def _unpack(packed: Any, met: list[Any]) -> Any:
    value: Any
    match packed:
        case ["same", number]:
            return met[number]
        case ["array" | "scalar" as kind, dtype, shape, data]:
            value = np.frombuffer(base64.b64decode(data), dtype).reshape(shape).copy()
            value = value if kind == "array" else value[()]
        case ["dict", pairs]:
            value = {_unpack(key, met): _unpack(item, met) for key, item in pairs}
        case [kind, items, most]:
            value = [_unpack(item, met) for item in items]
            value = deque(value, most) if kind == "deque" else tuple(value) if kind == "tuple" else value
        case _:
            return packed
    met.append(value)
    return value
