"""What operators can do besides leasing: [investment] and [roaming]."""

from typing import Annotated

from pydantic import Field, field_validator

from market.scenario.section import Amount, Count, Positive, Section, Share, Switch, written
from market.scenario.units import DAY, YEAR, Duration, PositiveDuration, PositiveLength

Carriers = Annotated[Count, Field(le=64)]


class InvestmentSettings(Section):
    """How operators add capacity: at each site first their spare carriers, and then new sites beside it."""

    enabled: Switch = False
    """When off, capacity never grows."""
    carriers: Carriers = 0
    """The spare carriers, blocks of spectrum that an operator holds unused, that each site could add."""
    review: PositiveDuration = written("13w")
    """How often operators look at their sites, in whole days."""
    lead_time: Duration = written("26w")
    """From an order until it is in service."""
    life: PositiveDuration = written("10y")
    """The time over which what is built is paid off, at `discount_rate`. It is then renewed."""
    carrier_cost: Amount = 68_000.0
    """What it costs to add a carrier to a site. The spectrum itself is not paid for."""
    carrier_capacity: Positive = 40.0
    """The GB/h that a carrier adds."""
    site_cost: Amount = 130_000.0
    """What it costs to build a site, with its backhaul."""
    site_upkeep: Amount = 18_000.0
    """A new site's rent, power and maintenance for a year."""
    site_capacity: Positive = 100.0
    """The GB/h that a new site adds. It stands where the old one does, and changes no conflict."""

    @field_validator("review")
    @classmethod
    def _whole_days(cls, seconds: int) -> int:
        if seconds % DAY:
            raise ValueError("must be a whole number of days, so that it sees every hour of the day")
        return seconds

    def yearly_share(self, discount_rate: float) -> float:
        """The annuity: the part of a price that is due each year, to pay it off within the life."""
        years = self.life / YEAR
        paid_off = 1 - (1 + discount_rate) ** -years
        return discount_rate / paid_off if paid_off else 1 / years


class RoamingSettings(Section):
    """Traffic that a site cannot carry goes to other operators' sites that have room on their own channels.
    Bids do not foresee it."""

    enabled: Switch = False
    """Whether operators carry each other's traffic."""
    reach: PositiveLength = written("250m")
    """How near a host must be."""
    share: Share = 0.3
    """The most of a site's load that can move."""
    price: Amount = 0.5
    """What a host is paid for each GB."""
