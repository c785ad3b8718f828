"""All that lasts during a run, as plain arrays and numbers. A checkpoint is this and nothing more.

The record arrays travel to a kernel as one argument each, which is what keeps a call cheap.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from market.auction.graph import Flags, Floats, Indices
from market.auction.round import Status

Records = NDArray[Any]
NOBODY = -1


def _record(**fields: str) -> np.dtype[Any]:
    return np.dtype([(name, kind) for kind, names in fields.items() for name in names.split()], align=True)


SITE = _record(
    # What it is like; the waits that it stands in the way of, now and in the pending round; its accounts.
    f8="capacity lends value blocking next_blocking "
    "traffic_gained traffic_forgone fault_loss paid received holding_cost handoff_cost "
    "lease_hours sold_hours blocked_hours unscored_hours "
    # Under physics: the channels' worth that its leases lose to honest sharing, and beyond that to faults.
    "crowded spoilt",
    # `barred` has a bit for each channel that an incumbent holds there.
    i8="harmed_since handoffs barred",
    # How many channels it leases, how many of those a fault harms, how many hear more than the limit, and how
    # many of its lots are sold.
    i4="provider leased harmed over_limit lent",
    b1="up",
)
# A row for each of a site's bids. Rates are per hour, and `next` is once the pending round takes effect.
LEASE = _record(f8="rate next_rate", i4="next_channel faults")
# `band` is the channel's place among its owner's, and `keeper` the participant who must clear it.
LOT = _record(f8="holding_rate rate next_rate", i4="channel band owner keeper", b1="sold next_sold")
PROVIDER = _record(
    f8="received holding_cost sold_hours unscored_hours",
    i8="rounds_offered rounds_bid rounds_sold",
    # `lent` counts the sold lots that it keeps itself.
    i4="first_channel channels lent",
    b1="can_sell stays_out",
)
TRADE = _record(f8="lease_hours paid")
_BY_STATUS = ("i4", (len(Status),))
WAIT = np.dtype(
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
    "revenue seller_payments lease_hours channel_hours interference_loss over_limit_hours"
)
COUNTS = (
    "rounds trading_rounds bids wins outbid priced_out merge_drops no_trade no_supply "
    "handoffs_gained handoffs_lost handoffs_changed handoffs_vacating "
    "anomalies false_reports verdicts wrong_verdicts incumbents evictions"
)
BOOKS = _record(f8=f"{AMOUNTS} {COUNTS}")


@dataclass(slots=True, eq=False)
class Fault:
    """A fault in progress. Its dice were drawn with it, so that its fate is the same under any policy."""

    number: int
    culprit: int
    end: int
    dice: list[float]
    victims: list[int] = field(default_factory=list)
    """Leases, as places in `State.channel`. Under physics the sites keep count of their harm instead."""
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
    lots: Records
    channel: Indices
    """The channels that each site holds, in the first of its `bidding.channels` places."""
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
    pending: list[Any] = field(default_factory=list)
    """The row of the round whose result has yet to take effect, if there is one."""
    pending_at: int = 0
    open_waits: int = 0
    faults_begun: int = 0
    faults: list[Fault] = field(default_factory=list)
    reports: list[Anomaly] = field(default_factory=list)
    visits: list[Visit] = field(default_factory=list)
    memories: dict[str, Any] = field(default_factory=dict)
    """What each provider's strategy remembers, by the provider's name."""
    last_row: list[Any] = field(default_factory=list)
    """Of the last round that took effect."""
    last_bids: Floats = field(default_factory=lambda: np.zeros(0))
    last_asks: Floats = field(default_factory=lambda: np.zeros(0))
    """Both are kept only if a strategy is to be shown its own."""
