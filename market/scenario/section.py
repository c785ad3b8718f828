"""What every table of a scenario file has in common."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, JsonValue


def _not_a_decimal(name: object) -> object:
    if isinstance(name, float):  # 1.10 has become 1.1 by now.
        raise ValueError("a name that looks like a decimal number needs double quotes around it")
    return name


# Strict, so that `true` is never read as 1.
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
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


def written(text: str) -> Any:
    """A default with a unit, which validation turns into the field's type."""
    return text
