"""What every table of a scenario file has in common."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, JsonValue

# Strict, so that `true` is never read as 1.
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Amount = Annotated[float, Field(ge=0, le=1e12, strict=True)]
Positive = Annotated[float, Field(gt=0, le=1e12, strict=True)]
Count = Annotated[int, Field(ge=0, le=2**31 - 1, strict=True)]
Switch = Annotated[bool, Field(strict=True)]
Name = Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]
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
