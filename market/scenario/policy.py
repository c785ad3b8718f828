"""The auctioneer's rules and their costs: [auction], [handoff], [faults], [reputation] and [starvation]."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, WithJsonSchema, model_validator

from market.auction.mechanisms import MECHANISMS
from market.scenario.section import (
    PER_CENT,
    Amount,
    Count,
    Options,
    Positive,
    Section,
    Share,
    Switch,
    written,
)
from market.scenario.units import Duration, Hours, PositiveDuration, format_duration, parse_duration

PerDay = Annotated[float, Field(ge=0, le=100, strict=True)]
AtLeastOne = Annotated[Count, Field(ge=1)]


def _parse_term(written: object) -> int:
    if str(written).strip().lower() == "round":
        return 0
    if not (seconds := parse_duration(written)):
        raise ValueError('must be longer than 0. For leases that last one round, write "round"')
    return seconds


Term = Annotated[
    int,
    BeforeValidator(_parse_term),
    PlainSerializer(lambda seconds: format_duration(seconds) if seconds else "round"),
    WithJsonSchema({"type": "string", "format": "duration"}),
]
"""In seconds, and 0 for one round."""


class AuctionSettings(Section):
    """The mechanism, and when it runs."""

    mechanism: Annotated[str, AfterValidator(MECHANISMS.spelled)] = "da2"
    """`da2`, `tdsa`, `trust`, `district`, `clock` or a plug-in. `optimum` is a yardstick and not truthful."""
    options: Options = Field(default_factory=dict)
    """Keyword arguments for the mechanism, such as District's preset number of buyers."""
    trigger: Literal["periodic", "on-demand", "hybrid", "never"] = "periodic"
    """What starts a round: the interval; a move in demand or a change in the network; either of those
    and `max_gap`; or nothing, not even the term."""
    term: Term = written("round")
    """How long a lease lasts: until the next `round`, or a time such as `"7d"`. A round at each multiple of
    that time leases channels for all of it, and the rounds in between lease what is still free."""
    interval: PositiveDuration = written("15min")
    """The time between periodic rounds."""
    threshold: Share = 0.1
    """How far congestion must have moved since the last round, in channels per site, to start one."""
    min_gap: PositiveDuration = written("10min")
    """The shortest time between on-demand or hybrid rounds. Demand is looked at once per `demand.step`."""
    max_gap: PositiveDuration = written("2h")
    """The longest time between hybrid rounds."""
    closed: Hours | None = None
    """The hours of each day in which no round runs, such as `"07:00-10:00"`, by the run's own clock. Leases
    hold meanwhile, and a round that falls due waits for the opening."""
    delay: Duration = written("30s")
    """From a round until its result takes effect. The old leases hold meanwhile. Assumed."""
    fixed_cost: Amount = 1.0
    """What a round costs the auctioneer. Assumed."""
    participant_cost: Amount = 0.01
    """What each participant adds to that: a site that bids, and a seller or site that offers where one bids.
    Assumed."""
    reserve: Amount | None = None
    """The most that a town-wide seller is paid, per hour. Without one, the dearest seller never sells."""
    merge: Literal["random", "degree"] = "random"
    """Whom DA²'s merge drops: a buyer drawn in proportion to its cut edges, or the one with most."""
    partition: Literal["auto", "balanced", "eigengap", "tuned"] | AtLeastOne = "auto"
    """How DA² chooses the number of subgraphs: by a useful size, by the paper's literal rule, by trial on
    the prior, or as given. `balanced` is `auto` with the best of ten tries at the cut, not three."""
    subgraph_size: AtLeastOne | None = None
    """The mean size that `auto` and `balanced` aim at. By default it follows the graph's density."""
    grouping: Literal["greedy", "prior"] = "greedy"
    """Whether groups ignore values, or are maximum-weight independent sets over the prior."""
    regroup_every: Count = 0
    """Draw the groups again every so many rounds; 0 keeps them fixed."""
    prior: Literal["simple", "full"] = "simple"
    """What the auctioneer's sample rounds hold. `simple`: the worth of the first week's congestion. `full`:
    the bids and asks that newcomers would make, with forecasts and handoffs, drawn again as demand grows."""
    prior_error: Share = 0.0
    """The prior is wrong about each site's value by a uniform share of up to this much. District, the clock,
    prior grouping, the tuned partition and the price of lots use the prior. Before format 3, and with no
    term, it is wrong only about bids."""

    @model_validator(mode="after")
    def _gaps_fit(self) -> Self:
        key, gap = ("interval", self.interval) if self.trigger == "periodic" else ("min_gap", self.min_gap)
        if 0 < self.term < self.delay:
            raise ValueError(
                f"term ({format_duration(self.term)}) is shorter than delay ({format_duration(self.delay)}), "
                "so a lease would end before it began. Lengthen auction.term"
            )
        if self.delay > gap and self.trigger != "never":
            raise ValueError(
                f"delay ({format_duration(self.delay)}) is longer than {key} ({format_duration(gap)}), "
                "so rounds would overlap. Shorten auction.delay"
            )
        if self.trigger == "hybrid" and self.max_gap < self.min_gap:
            raise ValueError("max_gap is shorter than min_gap")
        return self

    @property
    def has_short_rounds(self) -> bool:
        """Whether any round leases channels only until the next."""
        gap = self.interval if self.trigger == "periodic" else self.min_gap
        return self.trigger != "never" and not 0 < self.term <= gap


class HandoffSettings(Section):
    """What a site pays to gain, lose or change a leased channel, or to leave or retake its own."""

    retune_cost: Amount = 0.2
    """The fixed amount."""
    user_cost: Amount = 0.01
    """The amount for each user moved: those whom the leased channel carries."""
    user_load: Positive = 0.25
    """The load of one user, in GB/h."""
    interruption: Duration = written("5s")
    """How long the moved users' traffic is lost."""


class FaultSettings(Section):
    """Faults during a lease, their reports and the auctioneer's verdicts. All assumed."""

    careless_share: Share = 0.1
    """The share of sites, and of sellers, that are careless."""
    careless_rate: PerDay = 3.0
    """A careless participant's faults per day of lease."""
    careful_rate: PerDay = 0.03
    """Everyone else's."""
    length: PositiveDuration = written("1h")
    """The mean length of a fault. It ends sooner if the lease does."""
    severity: Share = 0.6
    """The share of the leased channel that a victim loses."""
    reach: float = Field(2.0, ge=1, le=5, strict=True)
    """How far spilled power carries, in conflict ranges; in hops for a graph without positions. At 1 it harms
    nobody, since sites that close never share a channel."""
    report_chance: Share = 0.5
    """The chance that each victim reports."""
    report_delay: Duration = written("30min")
    """The mean time from an anomaly to its report and verdict."""
    false_report_rate: PerDay = 0.05
    """A site's groundless reports per day of lease."""
    accuracy: Share = 0.85
    """The chance that a verdict is right. A wrong one blames another suspect, or nobody."""


class ReputationSettings(Section):
    """Scores in (0, 1] that weigh bids and asks. They are updated every hour. All assumed."""

    enabled: Switch = True
    """When off, every score is 1. Faults, reports and verdicts still happen."""
    rule: str = "beta"
    """`beta`, `penalty` or a plug-in."""
    half_life: PositiveDuration = written("7d")
    """The time in which half of the past is forgotten."""
    penalty: Annotated[float, Field(ge=0, lt=1, strict=True), PER_CENT] = 0.2
    """What one verdict takes from a participant with no record."""
    clean_time: PositiveDuration = written("2d")
    """Clean lease time that counts as much as the benefit of the doubt (`beta`), or halves the distance
    to 1 (`penalty`)."""
    options: Options = Field(default_factory=dict)
    """Keyword arguments for a plug-in rule."""


class StarvationSettings(Section):
    """What counts as starving, and the waiting credit."""

    threshold: PositiveDuration = written("6h")
    """A site that has waited this long at a stretch is starved."""
    credit: Annotated[float, Field(ge=0, le=100, strict=True), PER_CENT] = 0.0
    """The most that waiting adds to a bid's weight: 1 doubles it, and 0 turns the credit off."""
    credit_after: Duration = written("150min")
    """The wait before the credit begins to grow. With none, losing on purpose for a while can pay."""
    credit_time: PositiveDuration = written("30min")
    """The further wait over which the credit grows evenly to its most."""
