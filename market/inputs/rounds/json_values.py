"""The JSON values in a file of rounds, with the lines on which they stand."""

import json
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from market.errors import InputError
from market.inputs.rounds.schema import shown

_SPACE = re.compile(r"\s*")


def json_values(text: str, name: str) -> Iterator[tuple[Any, int]]:
    """The JSON values that follow each other in a text, each with the line on which it starts."""
    decoder = json.JSONDecoder(object_pairs_hook=_object)
    start, end, line = 0, 0, 1
    while (next_start := _SPACE.match(text, end).end()) < len(text):  # type: ignore[union-attr]
        start, line = next_start, line + text.count("\n", start, next_start)
        try:
            value, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            begun = f" The round begins on line {line}." if error.lineno != line else ""
            place = f"{name}, line {error.lineno}, column {error.colno}"
            raise InputError(f"{place}: this is not valid JSON. {_cause(error)}{begun}") from None
        except RecursionError:
            raise InputError(f"{name}, line {line}: the JSON is nested too deeply to be a round.") from None
        except ValueError as error:
            cause = error if isinstance(error, InputError) else "a number has too many digits."
            raise InputError(f"{name}, line {line}: {cause}") from None
        yield value, line


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Python would keep the last of two bids without a word."""
    if len(found := dict(pairs)) < len(pairs):
        keys = sorted(key for key, _ in pairs)
        repeated = next(key for key, following in pairwise(keys) if key == following)
        owner = f"the object with id {shown(found['id'])}" if "id" in found else "one object"
        raise InputError(f"the key {shown(repeated)} stands twice in {owner}. Keep one.")
    return found


def _cause(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if "trailing comma" in error.msg or (before.endswith(",") and rest.startswith(("]", "}"))):
        return "Take out the comma before the closing bracket."
    if rest.startswith(("//", "/*", "#")):
        return "Take out the comment."
    found = shown(rest[:20].splitlines()[0]) if rest.strip() else "the end of the file"
    return f"{error.msg.removesuffix(' at')} at {found}."
