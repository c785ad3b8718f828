"""Durations and lengths as people write them: "15min", "1h30min", "500m"."""

import math
import re
from typing import Annotated

from pydantic import BeforeValidator, Field, PlainSerializer, WithJsonSchema

MINUTE, HOUR, DAY, WEEK, YEAR = 60, 3600, 86_400, 7 * 86_400, 365 * 86_400
LONGEST = 1000 * YEAR


def _spellings(units: dict[str, float]) -> dict[str, float]:
    return {name: size for names, size in units.items() for name in names.split()}


_SECONDS = _spellings(
    {
        "s sec secs second seconds": 1,
        "min mins minute minutes": MINUTE,
        "h hr hrs hour hours": HOUR,
        "d day days": DAY,
        "w wk week weeks": WEEK,
        "y yr year years": YEAR,
    }
)
_METRES = _spellings(
    {
        "m metre metres meter meters": 1,
        "km kilometre kilometres kilometer kilometers": 1000,
        "mi mile miles": 1609.344,
        "ft foot feet": 0.3048,
    }
)
_TERM = r"(\d+(?:\.\d*)?(?:e[+-]?\d+)?|\.\d+)\s*([a-z]+)\s*"


def _measure(written: object, units: dict[str, float], expected: str) -> float:
    text = str(written).strip().lower()
    if text == "0":
        return 0
    terms = re.findall(_TERM, text) if len(text) < 80 and re.fullmatch(f"(?:{_TERM})+", text) else []
    if not terms or any(unit not in units for _, unit in terms):
        raise ValueError(f"{written!r} is not {expected}")
    total = sum(float(amount) * units[unit] for amount, unit in terms)
    if not math.isfinite(total):
        raise ValueError(f"{written!r} is too large")
    return total


def parse_duration(written: object) -> int:
    """Whole seconds. A bare number is refused, and so is "m", which may mean minutes or months."""
    seconds = _measure(
        written, _SECONDS, 'a duration with a unit, such as "30s", "15min", "2h", "30d" or "1y"'
    )
    if abs(seconds - round(seconds)) > 1e-6:
        raise ValueError(f"{written!r} is not a whole number of seconds")
    if seconds > LONGEST:
        raise ValueError(f"{written!r} is past the limit of 1000 years")
    return round(seconds)


def format_duration(seconds: int) -> str:
    """In the largest unit that divides it, so that it reads back exactly."""
    for unit, size in (("d", DAY), ("h", HOUR), ("min", MINUTE)):
        if seconds and seconds % size == 0:
            return f"{seconds // size}{unit}"
    return f"{seconds}s"


def parse_length(written: object) -> float:
    """Metres."""
    return float(_measure(written, _METRES, 'a length with a unit, such as "500m" or "5km"'))


def format_length(metres: float) -> str:
    if metres and metres % 1000 == 0:
        return f"{metres / 1000:.0f}km"
    return f"{float(metres)!r}".removesuffix(".0") + "m"


Duration = Annotated[
    int,
    BeforeValidator(parse_duration),
    PlainSerializer(format_duration),
    WithJsonSchema({"type": "string", "format": "duration"}),
]
Length = Annotated[
    float,
    BeforeValidator(parse_length),
    PlainSerializer(format_length),
    WithJsonSchema({"type": "string", "format": "length"}),
]
PositiveDuration = Annotated[Duration, Field(gt=0)]
PositiveLength = Annotated[Length, Field(gt=0)]
