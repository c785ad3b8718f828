"""The JSON form of a round: its keys, their limits, and what to say when they are broken."""

import json
import unicodedata
from collections.abc import Sequence
from typing import Annotated, Any, NotRequired

from pydantic import ConfigDict, Field, PlainValidator, TypeAdapter, ValidationError, with_config
from typing_extensions import TypedDict  # Pydantic needs this one on Python 3.11.

from market.errors import InputError, suggestion
from market.inputs.limits import MAX_CONFLICTS, MAX_SITES

FORMAT = 2
"""The newest. It adds lots and held channels, and a round without them is still written as format 1."""
MAX_LOTS = 1_000_000
MAX_AMOUNT = 1e15
MAX_REGIONS = 1000
_STRICT = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)


def _name(value: object) -> str | int:
    if type(value) is int or (type(value) is str and value.strip() and len(value) <= 1000):
        str(value).encode()  # Half a surrogate pair is valid JSON, but no text.
        return value
    raise ValueError("should be a whole number or a text of 1 to 1,000 characters")


Name = Annotated[str | int, PlainValidator(_name)]
Amount = Annotated[float, Field(ge=0, le=MAX_AMOUNT)]
Reputation = Annotated[float, Field(ge=1e-12, le=1)]
Count = Annotated[int, Field(ge=0, lt=2**63)]


@with_config(_STRICT)
class Buyer(TypedDict):
    id: Name
    bid: Amount | None
    reputation: NotRequired[Reputation]
    credit: NotRequired[Annotated[float, Field(ge=1, le=1e6)]]
    region: NotRequired[Name | None]
    expected: NotRequired[Amount]
    held: NotRequired[Name | None]


@with_config(_STRICT)
class Seller(TypedDict):
    id: Name
    ask: Amount | None
    reputation: NotRequired[Reputation]
    regions: NotRequired[list[Name] | None]
    channel: NotRequired[Name | None]
    covers: NotRequired[list[Any] | None]


@with_config(_STRICT)
class RoundJson(TypedDict):
    format: NotRequired[Annotated[int, Field(ge=1)]]
    buyers: Annotated[list[Buyer], Field(max_length=MAX_SITES, fail_fast=True)]
    sellers: Annotated[list[Seller], Field(max_length=MAX_LOTS, fail_fast=True)]
    conflicts: NotRequired[Annotated[list[list[Any]], Field(max_length=MAX_CONFLICTS, fail_fast=True)]]
    reserve: NotRequired[Amount | None]
    seed: NotRequired[Count]
    number: NotRequired[Count]
    top_value: NotRequired[Annotated[float, Field(gt=0, le=MAX_AMOUNT)]]
    subgraphs: NotRequired[Annotated[list[list[list[Any]]], Field(fail_fast=True)] | None]


_ROUND = TypeAdapter(RoundJson)
_SHAPES = {
    "conflicts": 'Write a list of pairs, as in [["a", "b"], ["b", "c"]].',
    "subgraphs": 'Write a list of subgraphs, each a list of groups of buyers, as in [[["a", "c"], ["b"]]].',
}


def validate(value: Any, place: str) -> RoundJson:
    """Check keys, types and ranges. Whether the ids agree with each other is left to the reader."""
    if not isinstance(value, dict):
        raise InputError(f'{place}: a round is an object with "buyers" and "sellers", not {shown(value)}.')
    if type(version := value.get("format")) is int and version > FORMAT:
        raise InputError(
            f"{place}: the round has format {version}, and this version reads up to {FORMAT}. "
            "Upgrade spectrum-market."
        )
    try:
        return _ROUND.validate_python(value)
    except ValidationError as failure:
        # A misspelt key is also a missing one, and the spelling is the better thing to report.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise InputError(f"{place}: {_explain(value, error)}") from None


def spelling(name: object) -> str:
    """What two names must share to be the same. 7 is "7", and an accent may be stored apart or not."""
    return unicodedata.normalize("NFC", str(name))


def shown(value: object) -> str:
    """A user's value as JSON writes it, cut short."""
    text = json.dumps(value, default=repr, ensure_ascii=False)[:61]
    text = "".join(letter if letter.isprintable() else json.dumps(letter)[1:-1] for letter in text)
    return text if len(text) <= 60 else f"{text[:59]}…"


def _explain(round: dict[str, Any], error: Any) -> str:
    path, kind, limits = error["loc"], error["type"], error.get("ctx", {})
    if kind in ("extra_forbidden", "missing"):
        owner = f"{_where(round, path[:-1])} has" if path[:-1] else "the round has"
        if kind == "missing":
            return f"{owner} no {path[-1]!r}. Add it."
        keys = {"buyers": Buyer, "sellers": Seller}.get(path[0], RoundJson) if path[:-1] else RoundJson
        return f"{owner} an unknown key {shown(path[-1])}. {suggestion(path[-1], keys.__annotations__)}"
    if kind == "too_long":
        return f"there are {len(round[path[0]]):,} {path[0]}, past the limit of {limits['max_length']:,}."
    rule = error["msg"].removeprefix("Input ").removeprefix("Value error, ").replace("dictionary", "object")
    if kind == "greater_than_equal":
        rule = f"should be at least {limits['ge']:g}"
    elif kind == "less_than_equal":
        rule = f"should be at most {limits['le']:g}"
    elif not rule.startswith("should"):
        rule = "should be valid Unicode text"
    return f"{_where(round, path)} is {shown(error['input'])}, but {rule}. {_SHAPES.get(path[0], '')}".strip()


def _where(round: dict[str, Any], path: Sequence[str | int]) -> str:
    """A path such as `buyers[2].bid (id "c")`."""
    where = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    if path[0] in ("buyers", "sellers") and len(path) > 1 and "id" not in path:
        bidder = round[str(path[0])][path[1]]
        if isinstance(bidder, dict) and "id" in bidder:
            return f"{where} (id {shown(bidder['id'])})"
    return where
