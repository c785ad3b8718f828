"""All that lasts during a run, as plain arrays and numbers. A checkpoint is this and nothing more.

The record arrays travel to a kernel as one argument each, which is what keeps a call cheap.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from market.auction.graph import Flags, Floats, Indices
from market.auction.round import Status
from market.kernels import record_type

Records = NDArray[Any]
NOBODY = -1
REAL, TWIN = 0, 1
"""The two worlds, where an array has a row for each: the run, and the same with no market."""
OPEN_ENDED = 2**62
"""The end of a lease or sale of one round, until the next round sets it."""


def _record(**fields: str) -> np.dtype[Any]:
    return record_type([(name, kind) for kind, names in fields.items() for name in names.split()], align=True)


# A set of channels is one word, with a bit for each.
SITE = _record(
    # What is built there, and what it would go without for each channel sold, in GB/h; what a GB is worth.
    f8="built lot_size value "
    # The waits that it stands in the way of, now and in the pending round.
    "blocking next_blocking "
    # Its accounts.
    "traffic_gained traffic_forgone fault_loss paid received holding_cost handoff_cost "
    "lease_hours sold_hours blocked_hours unscored_hours "
    "demand lost short_hours build_cost build_saved roaming_fees roaming_saved "
    # What all that investment has added there costs per hour.
    "build_rate "
    # Under physics: the channels' worth that its leases lose to honest sharing, and beyond that to faults.
    "lost_to_sharing lost_to_faults",
    # Sets of channels: its operator's, those of them that it has left for buyers, and an incumbent's.
    i8="own cleared barred "
    # In a round within a term, as bits: its rows of leases for the term, the channels that it has sold for
    # the term, and those that it or a site in conflict holds. Otherwise none.
    "term_leases term_sales term_closed "
    "harmed_since handoffs",
    # How many channels it leases, how many of those a fault harms, and how many hear more than the limit.
    i4="provider leased harmed over_limit steps_built",
    # A keeper has lots of its own to sell.
    b1="up is_keeper",
)
# Rates are per hour. A site has `bidding.channels` rows, and an empty row has no channel.
LEASE = _record(f8="rate", i8="start end", i4="channel")
# A row for each lot. It is `prepaid` in a round within a term, if a lease for the term needs it.
SALE = _record(f8="rate", i8="start end", b1="sold prepaid")
# `rank` is the channel's place among its owner's, and `keeper` the participant who must clear it.
LOT = _record(f8="holding_rate", i4="channel rank owner keeper", b1="town_wide")
PROVIDER = _record(
    f8="received holding_cost sold_hours unscored_hours",
    i8="rounds_offered rounds_bid rounds_sold",
    # `lots_sold` counts those that it keeps itself, and not its sites'.
    i4="first_channel channels lots_sold",
    b1="can_sell stays_out",
)
# A site's investment. In GB/h: the step that is on order until `due`, if any, and the one after it.
# `saving` is what that one would have saved since the last review.
PLAN = _record(f8="ordered next_step saving", i8="due")
TRADE = _record(f8="lease_hours paid")
_BY_STATUS = ("i4", (len(Status),))
WAIT = record_type(
    [
        ("since", "i8"),
        ("longest_seconds", "i8"),
        ("rounds", "i4"),
        ("longest_rounds", "i4"),
        ("causes", *_BY_STATUS),
        ("outcomes", *_BY_STATUS),
    ],
    align=True,
)

# The market's books for an hour. All are floats, so that two hours add as vectors.
AMOUNTS = (
    "demand unserved traffic_gained traffic_forgone fault_loss holding_cost handoff_cost auction_cost "
    "revenue seller_payments lease_hours channel_hours interference_loss over_limit_hours "
    "lost lost_value short_hours roamed build_cost build_saved"
)
COUNTS = (
    "rounds trading_rounds bids wins outbid priced_out merge_drops no_trade no_supply "
    "handoffs_gained handoffs_lost handoffs_changed handoffs_vacating "
    "anomalies false_reports verdicts wrong_verdicts incumbents evictions built"
)
BOOKS = _record(f8=f"{AMOUNTS} {COUNTS}")


class RoundResult(NamedTuple):
    """A row of the `rounds` table, but for the handoffs, which are counted as it takes effect."""

    round: int
    time: int
    trigger: str
    bidders: int
    sellers: int
    channels: int
    winners: int
    merge_drops: int
    revenue: float
    seller_payments: float
    efficiency: float
    leases: int
    lots: int


@dataclass(slots=True, eq=False)
class Fault:
    """A fault in progress. Its dice were drawn with it, so that its fate is the same under any policy."""

    number: int
    culprit: int
    end: int
    dice: list[float]
    victims: list[int] = field(default_factory=list)
    """Leases, as rows of `State.leases`. Under physics the sites keep count of their harm instead."""
    noticed: bool = False


@dataclass(slots=True, eq=False)
class Anomaly:
    """Harm that a fault did, or that a site imagined. It stays in the state until its verdict."""

    number: int
    time: int
    culprit: int
    channel: int
    victims: int
    dice: list[float]
    reporter: int = NOBODY
    suspects: list[int] = field(default_factory=list)
    verdict_at: int = NOBODY
    by_keeper: bool = False
    """Whether the culprit had sold the channel, rather than leased it."""
    on_air: bool = False
    """Whether a town-wide seller was heard on the channel, rather than delivering a poor one."""
    weights: list[float] = field(default_factory=list)
    """How likely each suspect looks. Empty if all look alike."""


@dataclass(slots=True, eq=False)
class Visit:
    """An incumbent that holds some channels at some sites."""

    channels: list[int]
    sites: list[int]
    deadline: int
    end: int


@dataclass(slots=True, eq=False)
class State:
    """At rest, everything before `now` has happened and nothing at `now` has."""

    sites: Records
    providers: Records
    leases: Records
    """Those in force. A site's fill the first of its rows."""
    sales: Records
    pending_leases: Records
    """Those of the last round, each in the row of the bid that won it, while their start lies ahead."""
    pending_sales: Records
    faults_on: Indices
    """How many faults reach each row of `leases`."""
    trades: Records
    """Sellers × providers. Empty in a run that began before these were kept."""
    waits: Records
    hour: Records
    """The books of the hour in progress."""
    totals: Records
    """The books of the hours before it."""

    noise: Floats
    """The log noise as today began; with `burst_until` it lets today's load be drawn again."""
    burst_until: Floats
    last_load: Floats
    """Yesterday's last step."""
    usual: Floats
    """24 working hours, then 24 weekend hours, × sites."""
    days_seen: NDArray[np.int64]
    """The working days and weekend days that went into `usual`."""

    careless: Flags
    ever_careless: Flags
    scores: Floats
    evidence: Floats
    """What the reputation rule remembers."""
    verdicts: Floats
    """Verdicts against each participant since the scores were last updated."""

    subgraphs: Indices
    congestion: Floats
    """The published measure of demand at the last round."""

    now: int = 0
    day: int = 0
    hour_start: int = 0
    settled: int = 0
    """The time up to which the accounts are made up."""
    events_done: int = 0
    rounds: int = 0
    last_round: int = NOBODY
    network_changed: bool = False
    incumbents_changed: bool = False
    pending: RoundResult | None = None
    """The result that has yet to take effect, at `pending_at`."""
    pending_at: int = 0
    open_waits: int = 0
    faults_begun: int = 0
    faults: list[Fault] = field(default_factory=list)
    reports: list[Anomaly] = field(default_factory=list)
    visits: list[Visit] = field(default_factory=list)
    memories: dict[str, Any] = field(default_factory=dict)
    """What each provider's strategy remembers, by the provider's name."""
    last_result: RoundResult | None = None
    """Of the last round that took effect."""
    last_bids: Floats = field(default_factory=lambda: np.zeros(0))
    last_asks: Floats = field(default_factory=lambda: np.zeros(0))
    """Both are kept only if a strategy is to be shown its own."""
    term_end: int = 0
    """When the term that is running ends, or 0 if none is."""
    twin: Records = field(default_factory=lambda: np.zeros(0, SITE))
    """The sites as they would be with no market, where they build more. Empty without investment."""
    plans: Records = field(default_factory=lambda: np.zeros((2, 0), PLAN))
    """Of the sites, and then of the twin."""
    deliveries: int = 0
    """The steps built so far."""
    last_review: int = 0
    year_start: int = 0
    before_this_year: Floats = field(default_factory=lambda: np.zeros(0))
    """Figures × providers, as the year began. Empty in the first."""

    @property
    def channel(self) -> Indices:
        """Each lease's."""
        return self.leases["channel"]

    @property
    def unleased(self) -> Records:
        """The twin's sites. Without investment the real ones serve: `capacity` counts no lease."""
        return self.twin if len(self.twin) else self.sites
