"""What a mechanism is given, and what it gives back."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from market.auction import checks
from market.auction.graph import ConflictGraph, Flags, Floats, Indices
from market.errors import InputError

MAX_CHANNELS = 64  # A set of channels is one machine word.
MAX_SELLERS = MAX_CHANNELS
"""Of whole channels. There is no limit on lots."""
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


_NO_TRADE, _NO_BID = np.int8(Status.NO_TRADE), np.int8(Status.NO_BID)  # NumPy is slow to read an enum.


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
    lots: "Lots | None" = None
    """Those of the sample rounds, if not the round's own. Prices then stay the same while channels close."""
    renewal: float = 0.25
    """What a lot that is sold already asks, as a share of its ask in the sample: it has made its handoff."""
    lowest_weight: float = 1.0
    """A lot's own price should leave room for a seller with this reputation."""

    def __post_init__(self) -> None:
        expected = checks.array("prior.expected", self.expected, np.float64, None)
        bids = checks.array("prior.bids", self.bids, np.float64, None, None)
        asks = checks.array("prior.asks", self.asks, np.float64, None, None)
        checks.within("prior.renewal or lowest_weight", np.array([self.renewal, self.lowest_weight]), 0.01, 1)
        checks.keep(self, expected=expected, bids=bids, asks=asks)


@dataclass(frozen=True, eq=False)
class Regions:
    """Where local sellers' channels may be used."""

    of_buyer: Indices
    """Each buyer's region number."""
    covered: Flags
    """Sellers × regions: whether the seller's channel may be used there."""

    def __post_init__(self) -> None:
        of_buyer = checks.array("regions.of_buyer", self.of_buyer, np.int32, None)
        covered = checks.array("regions.covered", self.covered, np.bool_, None, None)
        checks.within(
            "regions.of_buyer, which numbers the columns of covered,", of_buyer, 0, covered.shape[1] - 1
        )
        checks.keep(self, of_buyer=of_buyer, covered=covered)


@dataclass(frozen=True, eq=False)
class Lots:
    """Channels that are sold place by place. Each seller of the round is then one lot of one channel.

    A channel is open to a buyer once every lot of it that covers the buyer is sold. With no such lot, never.
    """

    channels: int
    """How many channels there are."""
    channel: Indices
    """Each lot's channel."""
    indptr: Indices
    indices: Indices
    """Buyer i is covered by the lots `indices[indptr[i]:indptr[i + 1]]`, in order of channel, then of lot."""

    def __post_init__(self) -> None:
        if not isinstance(self.channels, int | np.integer) or not 0 <= self.channels <= MAX_CHANNELS:
            raise InputError(f"lots.channels is {self.channels!r}, but a round takes 0 to {MAX_CHANNELS}.")
        channel = checks.array("lots.channel", self.channel, np.int32, None)
        indptr, indices = checks.rows("lots", self.indptr, self.indices)
        checks.within("lots.channel", channel, 0, self.channels - 1)
        checks.within("lots.indices", indices, 0, len(channel) - 1)
        checks.keep(self, channel=channel, indptr=indptr, indices=indices)
        falls = np.flatnonzero(np.diff(channel[indices].astype(np.int64) << 32 | indices) <= 0) + 1
        if not np.isin(falls, indptr).all():
            raise InputError(
                "lots.indices must list each buyer's lots by channel, then by number. Use from_covers."
            )

    def covered(self) -> Indices:
        """The buyer that each entry of `indices` covers."""
        return np.repeat(np.arange(len(self.indptr) - 1, dtype=np.int32), np.diff(self.indptr))

    def needed(self, channel: Indices) -> Flags:
        """The lots that must be sold for each buyer to use the channel given for it."""
        needed = np.zeros(len(self.channel), np.bool_)
        needed[self.indices[self.channel[self.indices] == channel[self.covered()]]] = True
        return needed

    def usable(self, available: Flags) -> Flags:
        """Buyers × channels: whether some lot covers the buyer, and all that do are available."""
        usable = np.zeros((len(self.indptr) - 1, self.channels), np.bool_)
        buyer, channel, missing = self.covered(), self.channel[self.indices], ~available[self.indices]
        usable[buyer, channel] = True
        usable[buyer[missing], channel[missing]] = False
        return usable

    @classmethod
    def from_covers(cls, buyers: int, channels: int, channel: ArrayLike, covers: ArrayLike) -> Self:
        """Build from each lot's channel and from pairs (lot, buyer). Repeated pairs count once."""
        of_lot = checks.array("channel", channel, np.int32, None)
        lot, buyer = checks.pairs("covers", covers).T
        checks.within("covers, as a lot,", lot, 0, len(of_lot) - 1)
        checks.within("covers, as a buyer,", buyer, 0, buyers - 1)
        order = np.lexsort((lot, of_lot[lot], buyer))
        lot, buyer = lot[order], buyer[order]
        new = (np.diff(lot, prepend=-1) != 0) | (np.diff(buyer, prepend=-1) != 0)
        indptr = np.searchsorted(buyer[new], np.arange(buyers + 1))
        return cls(channels, of_lot, indptr.astype(np.int32), lot[new].astype(np.int32))


@dataclass(slots=True, eq=False)
class Round:
    """One auction. Buyers and sellers are numbered, and without lots a channel has its seller's number.

    A simulation keeps one Round and writes each round's figures into it. It replaces `graph`, `prior`,
    `regions`, `lots`, `present`, `subgraphs` and `groups` rather than altering them, so a mechanism may
    cache what it derives from those by identity.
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
    prepaid: Flags | None = None
    """Which sellers have sold for a term already. Each offers at an ask of 0 and needs no pay: what a
    mechanism does pay it stays with the auctioneer."""

    def __post_init__(self) -> None:
        self.check()

    def check(self) -> None:
        """Raise InputError unless the parts fit each other. Lists and other dtypes are converted."""
        for name, kind in _PARTS:
            part = getattr(self, name)
            if not isinstance(part, kind) and (part is not None or name in ("graph", "prior")):
                raise InputError(f"round.{name} must be a {kind.__name__}, not {type(part).__name__}.")
        buyers, sellers = len(self.graph), len(checks.array("round.asks", self.asks, np.float64, None))
        for size, arrays in (buyers, _OF_BUYERS), (sellers, _OF_SELLERS):
            for name, dtype in arrays:
                given = getattr(self, name)
                if type(given) is np.ndarray and given.dtype == dtype and given.shape == (size,):
                    continue
                if given is not None or name not in ("present", "subgraphs", "groups", "held", "prepaid"):
                    setattr(self, name, checks.array(f"round.{name}", given, dtype, size))
        if (regions := self.regions) and (len(regions.of_buyer), len(regions.covered)) != (buyers, sellers):
            raise InputError(
                "round.regions needs a region for each buyer, and a row of covered for each seller."
            )
        if lots := self.lots:
            if regions:
                raise InputError("round.lots say where each channel is sold, so round.regions must be None.")
            if (len(lots.indptr) - 1, len(lots.channel)) != (buyers, sellers):
                raise InputError(f"round.lots must be of the round's {buyers} buyers and {sellers} sellers.")
            if (self.prior.bids.shape[1], self.prior.asks.shape) != (buyers, (len(self.prior.bids), sellers)):
                raise InputError(
                    "round.prior needs a bid for each buyer and an ask for each lot, in each draw."
                )
            if (own := self.prior.lots) and (len(own.indptr) - 1, len(own.channel)) != (buyers, sellers):
                raise InputError("round.prior.lots must be of the round's buyers and sellers.")
            if self.reserve is not None and not 0 <= self.reserve < np.inf:
                raise InputError(
                    f"round.reserve is {self.reserve}, but a lot's price is finite and at least 0."
                )

    def unless_prepaid(self, amounts: Floats) -> Floats:
        """An amount for each seller, with 0 for those that need no pay."""
        return amounts if self.prepaid is None else np.where(self.prepaid, 0.0, amounts)


_PARTS = ("graph", ConflictGraph), ("prior", Prior), ("regions", Regions), ("lots", Lots)
_OF_SELLERS = (
    ("asks", np.float64),
    ("offering", np.bool_),
    ("seller_weights", np.float64),
    ("prepaid", np.bool_),
)
_OF_BUYERS = (
    ("bids", np.float64),
    ("bidding", np.bool_),
    ("buyer_weights", np.float64),
    ("present", np.bool_),
    ("subgraphs", np.int32),
    ("groups", np.int32),
    ("held", np.int32),
)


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
            status=np.where(round.bidding, _NO_TRADE, _NO_BID),
            channel=np.full(buyers, NO_CHANNEL, dtype=np.int32),
            payments=np.zeros(buyers),
            sold=np.zeros(sellers, dtype=np.bool_),
            seller_payments=np.zeros(sellers),
        )


class Mechanism(Protocol):
    """An auction rule. Its outcome may depend on nothing but the round, or a resumed run would differ."""

    def clear(self, round: Round) -> Outcome: ...
