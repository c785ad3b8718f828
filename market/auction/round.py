"""What a mechanism is given, and what it gives back."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from market.auction.graph import ConflictGraph, Flags, Floats, Indices

MAX_SELLERS = 64  # A set of channels is one machine word.
NO_CHANNEL = -1
OF_SUBGRAPHS = ("merge", "partition", "subgraph_size")
OF_GROUPS = (*OF_SUBGRAPHS, "grouping", "regroup_every")
"""The [auction] keys that a mechanism is offered when it is made."""


class Status(IntEnum):
    """How a buyer's round ended."""

    NO_BID = 0
    WON = 1
    OUTBID = 2
    PRICED_OUT = 3
    DROPPED = 4
    NO_TRADE = 5
    NO_SUPPLY = 6
    """No channel was to be had at its place: on each, some lot that covers it was not available."""


@dataclass(frozen=True, eq=False)
class Prior:
    """What the auctioneer believes before any bid: sample rounds, never past bids."""

    top_value: float
    """The highest value that a buyer is believed to have."""
    expected: Floats
    """Each buyer's expected bid."""
    bids: Floats
    """Draws × buyers; 0 where a buyer does not bid."""
    asks: Floats
    """Draws × sellers; infinite where a seller does not offer."""


@dataclass(frozen=True, eq=False)
class Regions:
    """Where local sellers' channels may be used."""

    of_buyer: Indices
    """Each buyer's region number."""
    covered: Flags
    """Sellers × regions: whether the seller's channel may be used there."""


@dataclass(frozen=True, eq=False)
class Lots:
    """Channels that are sold place by place. Each seller of the round is then one lot of one channel.

    A buyer may use a channel if at least one of its lots covers the buyer, and all that do are sold.
    """

    channels: int
    """How many channels there are."""
    channel: Indices
    """Each lot's channel."""
    indptr: Indices
    indices: Indices
    """Buyer i is covered by the lots `indices[indptr[i]:indptr[i + 1]]`, in order of channel, then of lot."""

    @classmethod
    def from_covers(cls, buyers: int, channels: int, channel: ArrayLike, covers: ArrayLike) -> Self:
        """Build from each lot's channel and from pairs (lot, buyer). Repeated pairs count once."""
        of_lot = np.asarray(channel, dtype=np.int32)
        lot, buyer = np.asarray(covers, dtype=np.int64).reshape(-1, 2).T
        order = np.lexsort((lot, of_lot[lot], buyer))
        lot, buyer = lot[order], buyer[order]
        new = (np.diff(lot, prepend=-1) != 0) | (np.diff(buyer, prepend=-1) != 0)
        indptr = np.searchsorted(buyer[new], np.arange(buyers + 1))
        return cls(channels, of_lot, indptr.astype(np.int32), lot[new].astype(np.int32))


@dataclass(slots=True, eq=False)
class Round:
    """One auction. Buyers and sellers are numbered, and a channel has the number of its seller.

    A simulation keeps one Round and writes each round's figures into it. It replaces `graph`, `prior`,
    `regions`, `present`, `subgraphs` and `groups` rather than altering them, so a mechanism may cache
    what it derives from those by identity.
    """

    graph: ConflictGraph
    bids: Floats
    bidding: Flags
    """Which buyers take part; the others' bids mean nothing."""
    asks: Floats
    offering: Flags
    """Which sellers take part."""
    buyer_weights: Floats
    """Reputation times any waiting credit: rank on bid × weight and charge price ÷ weight. May exceed 1."""
    seller_weights: Floats
    """Reputation: rank on ask ÷ weight and pay price × weight."""
    prior: Prior
    reserve: float | None = None
    seed: int = 0
    number: int = 0
    """The round's place in a run; with the seed it addresses every random draw."""
    regions: Regions | None = None
    present: Flags | None = None
    """Which buyers are in service, when some are not. The others never bid."""
    subgraphs: Indices | None = None
    """Each buyer's subgraph, in place of partitioning."""
    groups: Indices | None = None
    """Each buyer's group, numbered across all subgraphs, in place of grouping."""
    lots: Lots | None = None
    """Without them, each seller is the one lot of the channel that has its number."""
    held: Indices | None = None
    """The channel that each buyer holds now. A mechanism may prefer it, since a change costs a handoff."""


@dataclass(slots=True, eq=False)
class Outcome:
    """Who won which channel, and the real amounts paid."""

    status: NDArray[np.int8]
    channel: Indices
    payments: Floats
    sold: Flags
    seller_payments: Floats

    @classmethod
    def no_trade(cls, round: Round) -> Self:
        buyers, sellers = len(round.bids), len(round.asks)
        return cls(
            status=np.where(round.bidding, Status.NO_TRADE, Status.NO_BID).astype(np.int8),
            channel=np.full(buyers, NO_CHANNEL, dtype=np.int32),
            payments=np.zeros(buyers),
            sold=np.zeros(sellers, dtype=np.bool_),
            seller_payments=np.zeros(sellers),
        )


class Mechanism(Protocol):
    """An auction rule. Its outcome may depend on nothing but the round, or a resumed run would differ."""

    def clear(self, round: Round) -> Outcome: ...
