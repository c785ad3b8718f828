"""The [radio] table: how signals travel, and what follows from that."""

from typing import Annotated, Literal

from pydantic import AfterValidator

from market.scenario.section import Section, Switch, written
from market.scenario.units import Frequency, Gain, Length, Power, format_frequency

POWERS = -10.0, 90.0
"""dBm: from less than a home router to more than any base station."""
HEIGHTS = 2.0, 700.0
"""Metres: above the users, and no higher than the tallest mast."""


def _between(low: float, high: float, refusal: str) -> AfterValidator:
    def check(value: float) -> float:
        if not low <= value <= high:
            raise ValueError(refusal.format(f"{value:g}", hertz=format_frequency(value)))
        return value

    return AfterValidator(check)


_Carrier = Annotated[
    Frequency, _between(0.5e9, 100e9, "{hertz} is outside the model, which holds from 500MHz to 100GHz")
]
_Width = Annotated[Frequency, _between(1e5, 2e9, "{hertz} is no channel's width. Give 0.1MHz to 2GHz")]
_Power = Annotated[Power, _between(*POWERS, "{}dBm is no site's power. Give -10dBm to 90dBm")]
_Height = Annotated[Length, _between(*HEIGHTS, "{}m is no antenna's height above ground. Give 2m to 700m")]
_Excess = Annotated[Gain, _between(0, 40, "{}dB is not from 0dB to 40dB")]


class RadioSettings(Section):
    """Conflicts and harm from propagation. [Radio](../background/radio.md) has the formulas."""

    conflicts: Literal["range", "contour", "coverage"] = "range"
    """Which sites conflict. `range`: those within `sites.conflict_range`. `contour`: those of which one is
    too loud where the other can be heard. `coverage`: those of which one disturbs 5% of the other's users.
    Measured conflicts take the place of any rule."""
    model: Literal["umi", "uma", "by-height"] = "umi"
    """The path loss of 3GPP TR 38.901: `umi` for antennas below the roofs, `uma` for those above them, or
    `by-height`, which takes `uma` for each site from 17.5 m up."""
    line_of_sight: Switch = False
    """Whether every path is in the clear, which carries a signal several times as far."""
    frequency: _Carrier = written("3.6GHz")
    """The carrier of all channels, from 500 MHz to 100 GHz."""
    width: _Width = written("10MHz")
    """The width of a channel."""
    power: _Power = written("30dBm")
    """What a site radiates on a channel, with its antenna's gain (EIRP), unless the site file says."""
    height: _Height | None = None
    """An antenna's height above ground, unless the site file says. By default 10 m, or 25 m under `uma`."""
    faults: Literal["auto", "physics", "fixed"] = "auto"
    """Whom a fault harms, and how much. `physics` sums the interference at each lease's users. `fixed` goes
    by `faults.reach` and `faults.severity`. `auto` is `physics` unless `conflicts` is `range`."""
    excess: _Excess = written("10dB")
    """Under `physics`: how much too loud a buyer is during a fault."""
    shadowing: Switch = False
    """Under `physics`: whether buildings make each pair of sites hear each other better or worse than the
    rules expect. It is drawn from the seed."""

    @property
    def asks_for_physics(self) -> bool:
        return self.faults == "physics" or (self.faults == "auto" and self.conflicts != "range")
