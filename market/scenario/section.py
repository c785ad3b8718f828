"""What every table of a scenario file has in common."""

import re
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, JsonValue, model_validator

from market.errors import spelled


def _not_a_decimal(name: object) -> object:
    if isinstance(name, float):  # 1.10 has become 1.1 by now.
        raise ValueError("a name that looks like a decimal number needs double quotes around it")
    return name


def _per_cent(written: object) -> object:
    if isinstance(written, str) and (found := re.fullmatch(r"\s*([-+]?\d{0,9}\.?\d{1,15})\s*%\s*", written)):
        return float(f"{found[1]}e-2")
    return written


PER_CENT = BeforeValidator(_per_cent)
"""Lets a rate or a share be written as "25%"."""

# Strict, so that `true` is never read as 1.
Share = Annotated[float, Field(ge=0, le=1, strict=True), PER_CENT]
Amount = Annotated[float, Field(ge=0, le=1e12, strict=True)]
Positive = Annotated[float, Field(gt=0, le=1e12, strict=True)]
Count = Annotated[int, Field(ge=0, le=2**31 - 1, strict=True)]
Switch = Annotated[bool, Field(strict=True)]
Name = Annotated[str, Field(min_length=1, coerce_numbers_to_str=True), BeforeValidator(_not_a_decimal)]
Options = dict[str, JsonValue]


class Section(BaseModel):
    """Defaults are written as a user would write them, and a field's docstring is its reference entry."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        validate_default=True,
        use_attribute_docstrings=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _choices_in_any_case(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        return table | {key: _chosen(table[key], words) for key, words in _choices(cls) if key in table}


@cache
def _choices(model: type[BaseModel]) -> list[tuple[str, list[str]]]:
    return [(key, words) for key, field in model.model_fields.items() if (words := _words(field.annotation))]


def _words(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [word for word in get_args(annotation) if isinstance(word, str)]
    return [word for inner in get_args(annotation) for word in _words(inner)]


def _chosen(given: object, words: list[str]) -> object:
    if isinstance(given, list | tuple):
        return [spelled(item, words) if isinstance(item, str) else item for item in given]
    if isinstance(given, str):  # A list may come with commas, as a flag gives it.
        return ",".join(spelled(part, words) for part in given.split(","))
    return given


def written(text: str) -> Any:
    """A default with a unit, which validation turns into the field's type."""
    return text
