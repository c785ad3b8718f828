"""The tables that say who trades: [supply], [providers.NAME], [regions.NAME] and [bidding]."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictFloat, model_validator

from market.scenario.demand import Profile, Weekly
from market.scenario.section import PER_CENT, Amount, Count, Name, Options, Positive, Section, Switch, written
from market.scenario.units import PositiveDuration, PositiveLength
from market.scenario.years import Carriers

Point = tuple[StrictFloat, StrictFloat]
Channels = Annotated[Count, Field(ge=1, le=64)]


class SupplySettings(Section):
    """Who owns tradable channels, and how they are sold. A market has at most 64 channels."""

    scope: Literal["town", "site"] = "town"
    """What one offer, a lot, covers. `town`: an owner sells a channel everywhere or nowhere, and takes
    one side of the market at a time. `site`: each site offers to stop using it, while the owner's other sites
    may buy."""
    channels: Channels = 1
    """The tradable channels that an operator owns."""
    price: Literal["auto"] | Amount = "auto"
    """The most that a site's lot is paid, per hour. DA² posts it; the clock may pay less. `auto` leaves the
    mechanism to choose it on the prior."""
    lessors: Count = 3
    """Providers without sites, named "Lessor 1" and so on. Each always offers its one channel."""
    operators: Count = 8
    """How many operators own tradable channels, from the largest down."""
    holding_cost_per_site: Amount = 0.02
    """What it costs an owner per hour to have its channel leased out, for each site in the area that the
    channel covers. The lessors' costs run evenly from one to three times this. Assumed."""


class BiddingSettings(Section):
    """How providers choose a side and make their bids."""

    channels: Annotated[Count, Field(ge=1, le=8)] = 1
    """The most channels that a site may lease. It makes one bid for each."""
    sides: Literal["one", "both"] = "one"
    """Whether a site that bids also offers its lots. With `one` it withholds them all, however small its bid,
    and among real towers that blocks most trade."""
    spare_below: Annotated[Amount, PER_CENT] = 0.65
    """With town-wide supply, an owner offers while its forecast load is under this share of its capacity;
    otherwise its congested sites bid. Assumed."""
    expected_lease: PositiveDuration = written("1h")
    """The time over which a bidder spreads a handoff's cost, or the periodic interval if longer. Under
    frequent rounds a lease lasts about an hour, and causes two handoffs. Assumed."""
    count_handoffs: Switch = True
    """Whether a newcomer takes the handoff's cost off its bid, and a holder adds it. A site that
    sells does the reverse with its ask."""


class ProviderSettings(Section):
    """Where one provider differs from the rest. NAME is an operator's, a lessor's, or new with `lessor`."""

    lessor: Switch = False
    """Add a provider of this name that has a channel and no sites."""
    takes_part: Switch = True
    """`false` keeps it out of the market: it neither bids nor offers, and its sites keep their channels."""
    sells: Switch | None = None
    """Whether it owns tradable channels."""
    channels: Annotated[Count, Field(le=64)] | None = None
    """How many. By default `supply.channels`, or one for a lessor."""
    capacity: Annotated[float, Field(ge=0, le=1000, strict=True), PER_CENT] = 1.0
    """Multiplies what its sites have and build, and not their load. At 0, with `channels = 0`, it is an
    entrant without spectrum."""
    carriers: Carriers | None = None
    """As `investment.carriers`."""
    holding_cost: Amount | None = None
    """Its holding cost per hour for one channel in the whole area."""
    regions: tuple[Name, ...] | None = Field(None, min_length=1)
    """The regions where its channel may be used. By default, everywhere."""
    profile: Profile | None = None
    """As `demand.profile`."""
    weekly: Weekly | None = None
    """As `demand.weekly`."""
    load: Positive = 1.0
    """Multiplies its sites' load, and not their capacity."""
    careless: Switch | None = None
    """Make its channel and all its sites careless, or careful."""
    strategy: str = "truthful"
    """`truthful`, `shade`, `withhold`, `learn`, `lose-for-credit` or a plug-in."""
    options: Options = Field(default_factory=dict)
    """Keyword arguments for the strategy."""

    @model_validator(mode="after")
    def _sells_only_what_it_has(self) -> Self:
        if not self.capacity and not self.lessor and self.channels != 0 and self.sells is not False:
            raise ValueError("with capacity = 0 it has no spectrum to sell. Give it channels = 0 too")
        return self


class Circle(Section):
    centre: Point | None = None
    """The middle, as [latitude, longitude]."""
    position: Point | None = None
    """The middle, as [metres east, metres north] of the map's centre."""
    radius: PositiveLength = written("500m")
    """The radius around that middle."""

    def require_one_of(self, *keys: str) -> None:
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise ValueError(f"needs exactly one of {', '.join(keys)}")


class RegionSettings(Circle):
    """A circle or a polygon. A site belongs to the first region that holds it; failing that, to the region
    that the site file gives it."""

    polygon: tuple[Point, ...] | None = Field(None, min_length=3)
    """Corners, each as [latitude, longitude]."""
    outline: tuple[Point, ...] | None = Field(None, min_length=3)
    """Corners, each as [metres east, metres north] of the map's centre."""

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        self.require_one_of("centre", "position", "polygon", "outline")
        return self
