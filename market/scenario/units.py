"""Quantities as people write them: "15min", "1h30min", "500m", "3.6GHz", "47dBm", "07:00-10:00"."""

import math
import re
from typing import Annotated

from pydantic import BeforeValidator, Field, PlainSerializer, WithJsonSchema

MINUTE, HOUR, DAY, WEEK, YEAR = 60, 3600, 86_400, 7 * 86_400, 365 * 86_400
LONGEST = 1000 * YEAR
BITS_PER_SECOND = 8e9 / HOUR
"""In one GB/h."""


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
        "in inch inches": 0.0254,
    }
)
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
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
    """Metres. Feet and inches may be written as 98'5", as on OpenStreetMap."""
    if found := re.fullmatch(r"""\s*([\d.]+) ?['′’](?:[ -]?([\d.]+) ?(?:["″”]|'')?)?\s*""", str(written)):
        written = f"{found[1]}ft {found[2] or 0}in"
    return float(_measure(written, _METRES, 'a length with a unit, such as "500m" or "5km"'))


def format_length(metres: float) -> str:
    if metres and metres % 1000 == 0:
        return f"{metres / 1000:.0f}km"
    return f"{float(metres)!r}".removesuffix(".0") + "m"


def parse_frequency(written: object) -> float:
    """Hertz, to the nearest one, so that "3.6GHz" and "3600MHz" are the same."""
    return float(round(_measure(written, _HERTZ, 'a frequency with a unit, such as "3.6GHz" or "10MHz"')))


def format_frequency(hertz: float) -> str:
    return f"{hertz / 1e9:.12g}GHz" if hertz >= 1e9 else f"{hertz / 1e6:.12g}MHz"


def _amount_and_unit(written: object) -> tuple[float, str]:
    text = str(written).strip().replace("−", "-")
    found = re.fullmatch(r"([-+]?(?:\d{1,20}\.?\d{0,20}|\.\d{1,20})(?:e[-+]?\d\d?)?)\s*([A-Za-z]+)", text)
    return (float(found[1]), found[2]) if found else (math.nan, "")


def parse_power(written: object) -> float:
    """dBm."""
    amount, unit = _amount_and_unit(written)
    if (unit := unit.lower()) in ("dbm", "dbw"):
        return amount + 30 * (unit == "dbw")
    milliwatts = amount * {"mw": 1, "w": 1e3, "watt": 1e3, "watts": 1e3, "kw": 1e6}.get(unit, math.nan)
    if not milliwatts > 0:
        raise ValueError(f'{written!r} is not a power with a unit, such as "47dBm" or "50W"')
    return 10 * math.log10(milliwatts)


def parse_gain(written: object) -> float:
    """dB."""
    amount, unit = _amount_and_unit(written)
    if unit.lower() != "db":
        raise ValueError(f'{written!r} is not a ratio in decibels, such as "10dB"')
    return amount


def _exactly(amount: float, unit: str) -> str:
    return repr(float(amount)).removesuffix(".0") + unit


def parse_hours(written: object) -> tuple[int, int]:
    """A part of each day, as the seconds after midnight at which it starts and ends. It may span midnight."""
    clock = r"\s*([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)\s*"
    if not (found := re.fullmatch(f"{clock}[-–]{clock}", str(written))):
        raise ValueError(f'{written!r} is not a part of the day, such as "07:00-10:00"')
    start, end = ((int(found[k]) * HOUR + int(found[k + 1]) * MINUTE) % DAY for k in (1, 3))
    if start == end:
        raise ValueError(f"{written!r} starts and ends at the same time of day")
    return start, end


def format_hours(hours: tuple[int, int]) -> str:
    return "-".join(f"{time // HOUR:02}:{time % HOUR // MINUTE:02}" for time in hours)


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
Frequency = Annotated[
    float,
    BeforeValidator(parse_frequency),
    PlainSerializer(format_frequency),
    WithJsonSchema({"type": "string", "format": "frequency"}),
]
Power = Annotated[
    float,
    BeforeValidator(parse_power),
    PlainSerializer(lambda dbm: _exactly(dbm, "dBm")),
    WithJsonSchema({"type": "string", "format": "power"}),
]
Gain = Annotated[
    float,
    BeforeValidator(parse_gain),
    PlainSerializer(lambda db: _exactly(db, "dB")),
    WithJsonSchema({"type": "string", "format": "decibels"}),
]
Hours = Annotated[
    tuple[int, int],
    BeforeValidator(parse_hours),
    PlainSerializer(format_hours),
    WithJsonSchema({"type": "string", "format": "hours"}),
]
