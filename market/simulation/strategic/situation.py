"""What a strategy is shown: plain copies of its provider's own figures, and of what is published."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from market.auction.graph import Flags, Floats

Numbers = NDArray[np.int64]
NO_SITE = -1
_NUMBERS, _FLOATS, _FLAGS = np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.bool_)


class OwnSites(NamedTuple):
    """An entry for each of the provider's sites, whether it bids or not."""

    sites: Numbers = _NUMBERS
    """Their rows in the run's `sites` table."""
    up: Flags = _FLAGS
    load: Floats = _FLOATS
    """GB/h in the last demand step."""
    capacity: Floats = _FLOATS
    """GB/h without a lease or a sale."""
    bids: Floats = _FLOATS
    """Sites × `bidding.channels`: what it bid per hour in the last round, or 0."""
    leased: Numbers = _NUMBERS
    """The channels that it won in the last round, and holds."""
    paying: Floats = _FLOATS
    """What it pays for them per hour."""
    sold: Numbers = _NUMBERS
    """How many of its lots are sold."""
    gain: Floats = _FLOATS
    """Its real gain since the start."""


class OwnLots(NamedTuple):
    """An entry for each lot that the provider can offer in this round."""

    sites: Numbers = _NUMBERS
    """The site that would give the channel up, or -1 for a lot that the owner keeps itself."""
    channels: Numbers = _NUMBERS
    """Which of the provider's channels it is of, from 0."""
    costs: Floats = _FLOATS
    """What selling costs per hour, the handoff counted: the truthful ask."""
    reputation: Floats = _FLOATS
    asked: Floats = _FLOATS
    """Its ask in the last round; infinite if it was not offered."""
    sold: Flags = _FLAGS
    earning: Floats = _FLOATS
    """What it is paid per hour now."""


class Published(NamedTuple):
    """What the auctioneer tells everyone. All but `lot_price` is of the last round."""

    lot_price: float = float("inf")
    """The most that a lot can be paid per hour in this round; infinite if there is no limit."""
    leases: int = 0
    mean_price: float = 0.0
    """What a lease cost per hour, on average."""
    lots_sold: int = 0
    mean_pay: float = 0.0
    """What a sold lot was paid per hour, on average."""


@dataclass(frozen=True, slots=True)
class Situation:
    """What a provider knows as a round opens. It holds no rival's bid, and nothing of the future.

    The arrays have one entry for each bid that its congested sites can make. The
    [guide](../guides/plugins.md#what-a-strategy-sees) gives the meanings and units.
    """

    time: int
    """Seconds since the start."""
    sites: Numbers
    """Their rows in the run's `sites` table. A site that can use several channels comes once for each."""
    values: Floats
    """What a channel is worth per hour, the handoff counted: the truthful bid."""
    holding: Flags
    waited: Floats
    """Hours since the site began to bid without winning."""
    reputation: Floats
    provider: str = ""
    round: int = 0
    seed: int = 0
    """For its own random draws. It comes from the run's seed, which would give the future away."""
    gain: float = 0.0
    """The provider's real gain since the start."""
    paid: float = 0.0
    received: float = 0.0
    own: OwnSites = field(default_factory=OwnSites)
    lots: OwnLots = field(default_factory=OwnLots)
    published: Published = field(default_factory=Published)
    memory: dict[str, Any] = field(default_factory=dict)
    """The strategy's to change. Checkpoints and forks carry it."""
    for_term: bool = False
    """Whether this round leases channels for a whole term."""
    lasts: int = 0
    """The seconds that its values and costs look ahead: to the end of the term, or to the next round."""
