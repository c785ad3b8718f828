"""The tables that describe traffic: [demand], [capacity] and [forecast]."""

import math
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from market.errors import spelled, suggestion
from market.scenario.section import PER_CENT, Amount, Positive, Section, Share, written
from market.scenario.units import DAY, HOUR, PositiveDuration, PositiveLength

# Load by hour of the day, then by day of the week from Monday. "measured" is the mean of 821 real cells
# (ITU AI/ML in 5G Challenge 2023); the others are assumed.
# fmt: off
PROFILES: dict[str, tuple[tuple[float, ...], tuple[float, ...]]] = {
    "business": (
        (0.35, 0.28, 0.24, 0.22, 0.22, 0.28, 0.45, 0.85, 1.35, 1.65, 1.75, 1.80,
         1.85, 1.85, 1.80, 1.75, 1.70, 1.55, 1.20, 0.85, 0.65, 0.55, 0.45, 0.40),
        (1.08, 1.08, 1.08, 1.08, 1.08, 0.85, 0.75),
    ),
    "residential": (
        (1.25, 0.85, 0.55, 0.38, 0.30, 0.32, 0.45, 0.65, 0.70, 0.65, 0.65, 0.70,
         0.75, 0.75, 0.75, 0.85, 1.00, 1.25, 1.60, 1.90, 2.05, 2.10, 1.95, 1.65),
        (0.96, 0.96, 0.96, 0.96, 0.98, 1.08, 1.10),
    ),
    "measured": (
        (1.10, 0.85, 0.56, 0.44, 0.32, 0.28, 0.28, 0.40, 0.70, 0.95, 1.00, 1.09,
         1.17, 1.34, 1.44, 1.33, 1.38, 1.41, 1.43, 1.45, 1.31, 1.25, 1.25, 1.24),
        (1.0,) * 7,
    ),
    "flat": ((1.0,) * 24, (1.0,) * 7),
}
# The mean utilisation of those cells, from the quietest to the busiest: (share of cells below, utilisation).
UTILISATION = (
    (0, 0.009), (0.05, 0.026), (0.1, 0.043), (0.2, 0.083), (0.3, 0.119), (0.4, 0.165), (0.5, 0.21),
    (0.6, 0.254), (0.7, 0.325), (0.8, 0.406), (0.85, 0.475), (0.9, 0.525), (0.95, 0.623), (0.99, 0.747),
    (1, 0.864),
)
# fmt: on
MEAN_UTILISATION = 0.25


def _weights(count: int) -> AfterValidator:
    def check(weights: tuple[float, ...]) -> tuple[float, ...]:
        if len(weights) != count or not any(weights):
            raise ValueError(f"needs {count} numbers that are not all 0, and has {len(weights)}")
        return weights

    return AfterValidator(check)


def _known_profile(profile: object) -> object:
    known = ("places", "mixed", *PROFILES)
    if isinstance(profile, str) and (profile := spelled(profile, known)) not in known:
        raise ValueError(f"there is no profile {profile!r}. {suggestion(profile, known)}")
    return profile


Profile = Annotated[Annotated[tuple[Amount, ...], _weights(24)] | str, BeforeValidator(_known_profile)]
Weekly = Annotated[tuple[Amount, ...], _weights(7)]
Sigma = Annotated[float, Field(ge=0, le=3, strict=True)]


class DemandSettings(Section):
    """Load = site scale × profile × noise × bursts × growth, in GB/h."""

    step: PositiveDuration = written("5min")
    """How long a load holds before it changes. It must divide an hour."""
    mean_load: Positive = 20.0
    """The mean load of a site, in GB/h, without bursts. Assumed."""
    spread: Sigma = 0.95
    """σ of the log of mean load across sites. Measured."""
    profile: Profile = "mixed"
    """`business`, `residential`, `measured`, `flat` or 24 hourly weights. `places` leans `measured` towards
    `business` in some districts and towards `residential` in others, for every operator there. `mixed` deals
    the four out to the operators, from the largest down, and so favours some of them."""
    weekly: Weekly | None = None
    """Seven daily weights from Monday, in place of the profile's own. Assumed."""
    noise: Sigma = 0.34
    """σ of the log-normal noise. Fitted."""
    noise_time: PositiveDuration = written("52min")
    """The time in which the noise's autocorrelation falls to 1/e. Fitted."""
    correlation: Share = 0.11
    """The correlation of the noise between any two sites. Fitted."""
    place_share: Share = 0.0
    """The share of the variance in a site's own noise, and in its mean load, that belongs to its place and
    so is shared with the sites around it."""
    place_level: Share | None = None
    """The same for the mean load alone, in place of `place_share`. Busy sites have busy neighbours as
    far as this is high, and then little to lease."""
    place_size: PositiveLength = written("1km")
    """The width of a district. Sites twice this far apart share nothing by place."""
    burst_rate: float = Field(0.4, ge=0, le=100, strict=True)
    """Bursts per site per day. Fitted."""
    burst_length: PositiveDuration = written("38min")
    """The mean length of a burst. Fitted."""
    burst_factor: float = Field(4.4, ge=1, le=1000, strict=True)
    """What a burst multiplies the load by. Fitted."""
    growth: Annotated[float, Field(gt=-1, le=100, strict=True), PER_CENT] = 0.0
    """Compound growth per year: 0.3 or `"30%"`. Capacity grows only by [investment]."""
    value: Positive = 1.0
    """What a GB served is worth, on average. Costs and the reserve are in the same money and do not follow
    it, so scale them along with it."""
    value_spread: Sigma = 0.3
    """σ of the log of that worth across sites. Assumed."""

    @property
    def burst_gain(self) -> float:
        """What bursts multiply the mean load by."""
        return 1 - (self.burst_factor - 1) * math.expm1(-self.burst_rate * self.burst_length / DAY)

    @field_validator("step")
    @classmethod
    def _divides_an_hour(cls, step: int) -> int:
        if HOUR % step or step < 10:
            raise ValueError('must divide an hour and be at least 10 s, such as "1min", "5min" or "1h"')
        return step


class CapacitySettings(Section):
    """What sites can carry, in GB/h. Traffic above it is lost."""

    plan: Literal["headroom", "measured"] = "headroom"
    """How a site gets its capacity, unless the site file gives one. `headroom` sizes each to its own load.
    `measured` fills them as unevenly as 821 real cells are, with the busiest site the fullest."""
    utilisation: Annotated[float, Field(ge=0.001, le=10, strict=True), PER_CENT] = MEAN_UTILISATION
    """Under `measured`: the mean over sites of mean load ÷ capacity."""
    headroom: Positive = 1.3
    """Under `headroom`: a site's capacity as a multiple of its mean load. Assumed."""
    spread: Sigma = 0.2
    """σ of the log of the error in that planning. Assumed."""
    minimum: Amount = 10.0
    """The least capacity that a site is planned with. Assumed."""
    channel: Positive = 5.0
    """What a leased channel adds to a site, and what selling one takes from a seller's site. The default is
    1.1 bit/s/Hz on 10 MHz, which is low for LTE or 5G. Assumed."""
    spectral_efficiency: float | None = Field(None, gt=0, le=100, strict=True)
    """In bit/s/Hz. If it is given, a channel carries this times `radio.width`, in place of `channel`: at 2,
    10 MHz carry 9 GB/h."""


class ForecastSettings(Section):
    """How providers predict their load until the next round, from the past alone."""

    method: Literal["seasonal", "last"] = "seasonal"
    """`seasonal`: the usual load for the hour, plus the latest departure from it, fading. `last`: the
    latest load."""
    learning: Share = 0.15
    """The weight of each new day in the usual load. Assumed."""
    memory: PositiveDuration | None = None
    """How long a departure is expected to last. By default, `demand.noise_time`."""
    error: Sigma | None = None
    """The relative σ that a provider allows for far ahead. By default, `demand.noise`."""
