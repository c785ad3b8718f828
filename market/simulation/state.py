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
    # What it is like; its payment per hour, now and once the pending round takes effect; its accounts.
    f8="capacity lends value rate next_rate "
    "traffic_gained traffic_forgone fault_loss paid handoff_cost lease_hours unscored_hours",
    i8="harmed_since handoffs",
    i4="provider next_channel faults",
    b1="up",
)
PROVIDER = _record(
    f8="holding_rate rate next_rate received holding_cost sold_hours unscored_hours",
    i8="rounds_offered rounds_bid rounds_sold",
    b1="can_sell sold next_sold",
)
_BY_STATUS = ("i4", (Status.NO_TRADE + 1,))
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
    "revenue seller_payments lease_hours channel_hours"
)
COUNTS = (
    "rounds trading_rounds bids wins outbid priced_out merge_drops no_trade "
    "handoffs_gained handoffs_lost handoffs_changed anomalies false_reports verdicts wrong_verdicts"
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


@dataclass(slots=True, eq=False)
class State:
    """At rest, everything before `now` has happened and nothing at `now` has."""

    sites: Records
    providers: Records
    channel: Indices
    """The channel that each site holds."""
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
    pending: list[Any] = field(default_factory=list)
    """The row of the round whose result has yet to take effect, if there is one."""
    pending_at: int = 0
    open_waits: int = 0
    faults_begun: int = 0
    faults: list[Fault] = field(default_factory=list)
    reports: list[Anomaly] = field(default_factory=list)
