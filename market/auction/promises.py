"""The promises that one outcome can be held to without trying any lie."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from market.auction.graph import Flags
from market.auction.round import NO_CHANNEL, Lots, Mechanism, Outcome, Round, Status

TOLERANCE = 1e-9  # Relative. Weighting a price and unweighting it again costs a few last digits.
INPUTS = ("bids", "bidding", "asks", "offering", "buyer_weights", "seller_weights", "held", "prepaid")
_LASTING = ("graph", "prior", "regions", "lots", "present", "subgraphs", "groups")
_HANDED_A_ROUND = ("subgraphs", "lot_price", "lot_prices")
_KINDS = {"whole numbers": "iu", "numbers": "iuf", "booleans": "b"}


@dataclass(frozen=True)
class _Names:
    buyers: Sequence[str] | None
    sellers: Sequence[str] | None
    channels: Sequence[str] | None

    def buyer(self, number: int) -> str:
        return f"buyer {number}" if self.buyers is None else f"buyer {self.buyers[number]!r}"

    def seller(self, number: int) -> str:
        return f"seller {number}" if self.sellers is None else f"seller {self.sellers[number]!r}"

    def channel(self, round: Round, number: int) -> str:
        if round.lots is None:
            return f"the channel of {self.seller(number)}"
        return f"channel {number}" if self.channels is None else f"channel {self.channels[number]!r}"


def own_copy(round: Round) -> Round:
    """The round for a mechanism that is not trusted to leave its inputs alone."""
    copied = copy.copy(round)  # Unlike `replace`, it does not check the round again.
    for name in INPUTS:
        if (part := getattr(round, name)) is not None:
            setattr(copied, name, part.copy())
    return copied


class Fenced:
    """A mechanism that is only ever handed copies, so that nothing it does to a round reaches a run.

    A part that lasts from round to round is copied once, so the mechanism can still cache by its identity.
    """

    def __init__(self, mechanism: Mechanism) -> None:
        self._mechanism = mechanism
        self._copies: dict[str, tuple[object, object]] = {}

    def clear(self, round: Round) -> Outcome:
        return self._mechanism.clear(self._copy(round))

    def __getattr__(self, name: str) -> Any:
        found = getattr(object.__getattribute__(self, "_mechanism"), name)
        return (lambda round: found(self._copy(round))) if found and name in _HANDED_A_ROUND else found

    def _copy(self, round: Round) -> Round:
        copied = own_copy(round)
        for name in _LASTING:
            part = getattr(round, name)
            if name not in self._copies or self._copies[name][0] is not part:
                self._copies[name] = part, copy.deepcopy(part)
            setattr(copied, name, self._copies[name][1])
        return copied


def broken_promise(
    round: Round,
    outcome: Outcome,
    buyers: Sequence[str] | None = None,
    sellers: Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
) -> str | None:
    """The first promise that the outcome breaks, as "kind: what happened", or None.

    The kind is `malformed outcome`, `interference`, `loss` or `deficit`. Bidders, and the channels of
    lots, are called by the names given, or else by number.
    """
    names = _Names(buyers, sellers, channels)
    if fault := _misshapen(round, outcome) or _inconsistent(round, outcome, names):
        return f"malformed outcome: {fault}"
    if fault := _interference(round, outcome, names):
        return f"interference: {fault}"
    if fault := _loss(round, outcome, names):
        return f"loss: {fault}"
    revenue, pay = outcome.payments.sum(), outcome.seller_payments.sum()
    if pay > revenue + TOLERANCE * abs(pay):
        return f"deficit: the buyers pay {revenue:.10g} and the sellers get {pay:.10g}"
    return None


def _first(flags: Flags) -> int | None:
    return int(flags.argmax()) if flags.any() else None


def _misshapen(round: Round, outcome: Outcome) -> str | None:
    if not isinstance(outcome, Outcome):
        return f"clear() returned {type(outcome).__name__}, not an Outcome"
    for field, size, kind in (
        ("status", len(round.bids), "whole numbers"),
        ("channel", len(round.bids), "whole numbers"),
        ("payments", len(round.bids), "numbers"),
        ("sold", len(round.asks), "booleans"),
        ("seller_payments", len(round.asks), "numbers"),
    ):
        array = getattr(outcome, field)
        if (
            not isinstance(array, np.ndarray)
            or array.shape != (size,)
            or array.dtype.kind not in _KINDS[kind]
        ):
            return f"{field} must be a NumPy array of {size} {kind}"
        if not np.isfinite(array).all():
            return f"{field} holds a number that is not finite"
    return None


def _inconsistent(round: Round, outcome: Outcome, names: _Names) -> str | None:
    status, channel = outcome.status, outcome.channel
    won, lots = status == Status.WON, round.lots
    channels, number = (len(round.asks), "seller's") if lots is None else (lots.channels, "channel's")
    for wrong, fault in (
        ((status < 0) | (status >= len(Status)), "has an unknown status"),
        (~round.bidding & (status != Status.NO_BID), "did not bid, yet its status is not NO_BID"),
        (round.bidding & (status == Status.NO_BID), "bid, yet its status is NO_BID"),
        (won & ((channel < 0) | (channel >= channels)), f"won, yet its channel is no {number} number"),
        (~won & (channel != NO_CHANNEL), "has a channel, yet its status is not WON"),
        (~won & (outcome.payments < 0), "lost, yet is paid"),
    ):
        if (buyer := _first(wrong)) is not None:
            return f"{names.buyer(buyer)} {fault}"
    if lots is None:
        used = np.bincount(channel[won].astype(np.intp), minlength=len(round.asks)) > 0
    else:
        used = np.zeros_like(outcome.sold)  # A buyer on a lot that is not sold interferes with its seller.
    for wrong, fault in (
        (outcome.sold & ~round.offering, "did not offer, yet is marked sold"),
        (used & ~outcome.sold, "is not marked sold, yet a buyer has its channel"),
        (~outcome.sold & (outcome.seller_payments != 0), "did not sell, yet has a payment"),
    ):
        if (seller := _first(wrong)) is not None:
            return f"{names.seller(seller)} {fault}"
    return None


def _interference(round: Round, outcome: Outcome, names: _Names) -> str | None:
    channel, graph = outcome.channel, round.graph
    own = np.repeat(channel, graph.degrees)
    if (edge := _first((own != NO_CHANNEL) & (own == channel[graph.indices]))) is not None:
        one, other = int(np.searchsorted(graph.indptr, edge, side="right")) - 1, int(graph.indices[edge])
        return (
            f"{names.buyer(one)} and {names.buyer(other)} conflict, "
            f"yet share {names.channel(round, channel[one])}"
        )
    if round.lots is not None:
        return _outside_lots(round, round.lots, outcome, names)
    if round.regions is not None:
        winners = np.flatnonzero(channel != NO_CHANNEL)
        outside = winners[~round.regions.covered[channel[winners], round.regions.of_buyer[winners]]]
        if len(outside):
            seller = names.seller(channel[outside[0]])
            return f"{names.buyer(outside[0])} has the channel of {seller}, which does not cover its region"
    return None


def _outside_lots(round: Round, lots: Lots, outcome: Outcome, names: _Names) -> str | None:
    channel, covered = outcome.channel, lots.covered()
    needs = lots.channel[lots.indices] == channel[covered]
    if (entry := _first(needs & ~outcome.sold[lots.indices])) is not None:
        buyer, fault = int(covered[entry]), f"{names.seller(lots.indices[entry])} covers it and has not sold"
    else:
        bare = channel != NO_CHANNEL
        bare[covered[needs]] = False
        if not bare.any():
            return None
        buyer, fault = int(bare.argmax()), "no lot of that channel covers it"
    return f"{names.buyer(buyer)} has {names.channel(round, channel[buyer])}, yet {fault}"


def _loss(round: Round, outcome: Outcome, names: _Names) -> str | None:
    won, paid, earned = outcome.status == Status.WON, outcome.payments, outcome.seller_payments
    if (buyer := _first(~won & (paid > 0))) is not None:
        return f"{names.buyer(buyer)} lost, yet pays {paid[buyer]:.10g}"
    if (buyer := _first(won & (paid - TOLERANCE * abs(paid) > round.bids))) is not None:
        return f"{names.buyer(buyer)} bid {round.bids[buyer]:.10g}, yet pays {paid[buyer]:.10g}"
    if (seller := _first(outcome.sold & (earned + TOLERANCE * abs(earned) < round.asks))) is not None:
        return f"{names.seller(seller)} asked {round.asks[seller]:.10g}, yet gets {earned[seller]:.10g}"
    return None
