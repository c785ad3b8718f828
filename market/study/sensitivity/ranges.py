"""An assumption: a setting, and the range that worlds draw it from."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from market.errors import InputError
from market.scenario.knowledge import knowledge_of, value_at
from market.scenario.overrides import parse_value
from market.scenario.scenario import Scenario
from market.scenario.units import HOUR, MINUTE, format_duration, format_frequency, format_length

PLAUSIBLE = "plausible"
WIDE = 4  # A range whose ends are this many times apart is in doubt by a factor, and not by an amount.
Unit = Literal["number", "whole", "duration", "length", "dBm", "dB", "Hz"]
_SYMBOLS = {"length": "m", "dBm": "dBm", "dB": "dB", "Hz": "Hz"}


@dataclass(frozen=True)
class Assumption:
    key: str
    low: float
    """In seconds, metres, decibels or hertz, if it has a unit."""
    high: float
    unit: Unit = "number"
    named: bool = True
    """Whether the user asked for it by name."""

    @property
    def logarithmic(self) -> bool:
        return self.unit not in ("whole", "dBm", "dB") and 0 < WIDE * self.low <= self.high

    def at(self, share: float) -> float:
        """The value under which this share of the worlds lie, rounded so that it can be typed again."""
        low, high = self.low, self.high
        if self.unit == "whole":
            return min(math.floor(low + share * (high - low + 1)), high)
        value = low * (high / low) ** share if self.logarithmic else low + share * (high - low)
        scale = value if self.logarithmic else high - low
        # Each conflict range needs its own network, so lengths are kept to a few dozen.
        digits = (1 if self.unit == "length" else 3) - math.floor(math.log10(scale))
        return min(max(round(value, min(digits, 0) if self.unit == "duration" else digits), low), high)

    def written(self, value: float) -> Any:
        """As `--set` takes it."""
        if self.unit in ("duration", "length"):
            return format_duration(round(value)) if self.unit == "duration" else format_length(value)
        if self.unit in _SYMBOLS:
            return format_frequency(value) if self.unit == "Hz" else f"{value:.12g}{self.unit}"
        return int(value) if self.unit == "whole" else float(value)

    def spoken(self, value: float) -> str:
        if self.unit == "Hz":
            return format_frequency(float(f"{value:.3g}"))
        if self.unit != "duration":
            digits = 3 + (0 if self.logarithmic else max(0, int(math.log10(abs(value) / self.width + 1e-9))))
            return f"{float(f'{value:.{digits}g}'):g}" + _SYMBOLS.get(self.unit, "")
        size, unit = next(((s, u) for s, u in ((HOUR, "h"), (MINUTE, "min")) if value >= 2 * s), (1, "s"))
        return f"{float(f'{value / size:.3g}'):g}{unit}"

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def range(self) -> str:
        ends = (self.written(self.low), self.written(self.high))
        return "..".join(end if isinstance(end, str) else f"{end:.12g}" for end in ends)


def read_assumption(
    key: str, given: Any, base: Scenario, load: Callable[[dict[str, Any]], Scenario], named: bool = True
) -> Assumption:
    """`given` is "LOW..HIGH", a pair, or "plausible". `load` gives the scenario with dotted keys changed."""
    if knowledge_of(key).role == "bookkeeping":
        raise InputError(f"assume: {key} says how to simulate, not what the world is like. Use --set")
    now = value_at(base, key)
    on_a_word = InputError(f"assume: {key} is not an amount, so it has no range. Use --set or --vary")
    if given == PLAUSIBLE and not (given := knowledge_of(key).plausible):
        load({key: None})  # An unknown key is refused here, with a suggestion.
        raise InputError(f"assume: {key} has no plausible range of its own. Give one, as {key}=LOW..HIGH")
    ends = given.split("..") if isinstance(given, str) else given
    # "0...5" could end at 5 or at .5.
    if not isinstance(ends, list | tuple) or len(ends) != 2 or "" in ends or "..." in str(given):
        raise InputError(
            f"assume: {key}: {given!r} is not a range. Write LOW..HIGH, as in 0.1..10 or 5s..2min"
        )
    try:
        scenarios = [load({key: end.strip() if isinstance(end, str) else end}) for end in ends]
    except InputError:
        if now is None or _is_amount(now) or now == "auto":
            raise
        raise on_a_word from None
    low, high = (value_at(scenario, key) for scenario in scenarios)
    if not (_is_amount(low) and _is_amount(high)) or None in [parse_value(str(end)) for end in ends]:
        raise on_a_word
    if low == high:
        raise InputError(f"assume: {key}: both ends are {ends[0]}. To hold it there, use --set")
    if low > high:
        raise InputError(f"assume: {key}: the range is reversed. Write {ends[1]}..{ends[0]}")
    unit: Unit = "number"
    if isinstance(text := value_at(scenarios[1].tables(), key), str):
        of_radio: tuple[Unit, ...] = ("dBm", "dB", "Hz")
        unit = "duration" if isinstance(high, int) else next(filter(text.endswith, of_radio), "length")
    # A plug-in's option has no type, so 0..1 is taken as whole only if the option is whole now.
    elif isinstance(low, int) and isinstance(high, int) and (".options." not in key or isinstance(now, int)):
        unit = "whole"
    return Assumption(key, low, high, unit, named)


def _is_amount(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
