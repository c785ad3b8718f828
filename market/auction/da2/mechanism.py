"""DA², the double auction of Dong, Rallapalli, Qiu, Ramakrishnan and Zhang (2016)."""

from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, ClassVar, Literal

import numpy as np

from market.auction.da2.budget import balances, may_balance
from market.auction.da2.buyers import (
    Ranking,
    bidder_places,
    cancel,
    most_revenue,
    pick_winners,
    rank_groups,
    ranking_in,
)
from market.auction.da2.layout import Layout
from market.auction.da2.merge import Cut, cut_in, merge
from market.auction.da2.partition import partition, without_twins
from market.auction.da2.planner import Grouping, Planner
from market.auction.da2.regions import regional_auction
from market.auction.da2.seating import Buyers, publish, seat_buyers
from market.auction.da2.sellers import Sellers, cheapest, rank_sellers, sell
from market.auction.da2.tuning import tuned_partition
from market.auction.da2.workspace import REGIONS_ROW, Room
from market.auction.draws import BY_DEGREE, SEED_MASK, merge_stream, round_stream
from market.auction.graph import Flags, Floats, Indices
from market.auction.lots.charges import admit
from market.auction.lots.posted import ENTRY, settle
from market.auction.lots.price import Poster
from market.auction.lots.seating import places
from market.auction.matching import Words, count_channels
from market.auction.round import Lots, Outcome, Round
from market.kernels import bare_kernel, step, word

_STATUS, _INDEX, _FLAG = np.dtype(np.int8), np.dtype(np.int32), np.dtype(np.bool_)  # Looked up once.
_MOST = 10**9


@step
def _auction(
    layout: Layout, buyers: Buyers, sellers: Sellers, ranking: Ranking, cut: Cut, stream: int
) -> None:
    """Section III-A: trade the largest number of channels at which the budget balances."""
    subgraphs = word(0), len(layout.subgraph_start) - 1
    for count in range(len(sellers.order), 0, -1):
        channels, price = cheapest(sellers, count), sellers.prices[count]
        if may_balance(most_revenue(ranking, subgraphs, count), sellers, channels, price):
            pick_winners(ranking, subgraphs, count, buyers)
            merge(layout, ranking, subgraphs, channels, merge_stream(stream, count), cut, buyers)
            if balances(ranking, subgraphs, buyers, sellers, channels, price):
                sell(sellers, channels, price)
                return
    cancel(ranking, subgraphs, buyers)


@bare_kernel
def _hold(
    layout_arrays: tuple[Any, ...],
    room_arrays: tuple[Any, ...],
    buyer_arrays: tuple[Any, ...],
    outcome_arrays: tuple[Any, ...],
    seller_arrays: tuple[Any, ...],
    covered: Flags | None,
    reserve: float,
    whole_groups: bool,
    seed: int,
    number: int,
) -> None:
    """Rank both sides and hold the auction. Plain tuples enter a kernel in half the time of named ones."""
    layout, room = Layout(*layout_arrays), Room(*room_arrays)
    buyers = seat_buyers(layout, room, *buyer_arrays)
    sellers = rank_sellers(room, reserve, *seller_arrays)
    ranking, cut, stream = ranking_in(room), cut_in(room), round_stream(seed, number)
    rank_groups(layout, buyers, whole_groups, ranking)
    if covered is None:
        _auction(layout, buyers, sellers, ranking, cut, stream)
    else:
        regional_auction(layout, buyers, sellers, ranking, cut, stream, covered, room.integers[REGIONS_ROW])
    bidders = ranking.bidders[: ranking.group_start[ranking.subgraph_start[len(layout.subgraph_start) - 1]]]
    publish(layout, bidders, buyers, *outcome_arrays)


@bare_kernel
def _price_groups(
    layout_arrays: tuple[Any, ...],
    room_arrays: tuple[Any, ...],
    buyer_arrays: tuple[Any, ...],
    outcome_arrays: tuple[Any, ...],
    usable: Words,
    whole_groups: bool,
) -> None:
    """The buyer side on lots. Each subgraph has as many channels as its bidders can use between them."""
    layout, room = Layout(*layout_arrays), Room(*room_arrays)
    buyers, ranking = seat_buyers(layout, room, *buyer_arrays), ranking_in(room)
    rank_groups(layout, buyers, whole_groups, ranking)
    subgraphs = len(layout.subgraph_start) - 1
    for subgraph in range(subgraphs):
        channels = word(0)
        for place in bidder_places(ranking, (subgraph, subgraph + 1)):
            channels |= usable[layout.buyer[ranking.bidders[place]]]
        pick_winners(ranking, (subgraph, subgraph + 1), count_channels(channels), buyers)
    bidders = ranking.bidders[: ranking.group_start[ranking.subgraph_start[subgraphs]]]
    publish(layout, bidders, buyers, *outcome_arrays)


@dataclass(frozen=True, kw_only=True, eq=False)
class GroupAuction:
    """What DA² shares with the auctions before it: groups of buyers compete for the channels."""

    merge: Literal["degree", "random"] = "degree"
    """Whom to drop on the cut: the buyer with most cut edges, or one drawn in proportion to them."""
    grouping: Literal["greedy", "prior"] = "greedy"
    """"prior" forms groups as maximum-weight independent sets of the expected bids, discounted on the cut."""
    regroup_every: int = 0
    """Rounds between new draws of the groups; 0 keeps them fixed."""
    pricing: Literal["uniform", "by_lot"] = "uniform"
    """On lots with no reserve: post one price for all, or one for each that follows its asks in the prior."""

    supports_regions: ClassVar[bool] = True
    supports_lots: ClassVar[bool] = True
    _whole_groups: ClassVar[bool] = False
    _poster: Poster = field(init=False, repr=False)
    _planner: Planner = field(init=False, repr=False)

    def __post_init__(self) -> None:
        _require("merge", self.merge, "degree", "random")
        _require("grouping", self.grouping, "greedy", "prior")
        _require("regroup_every", self.regroup_every, at_least=0)
        _require("pricing", self.pricing, "uniform", "by_lot")
        object.__setattr__(self, "_poster", Poster(by_lot=self.pricing == "by_lot"))
        object.__setattr__(self, "_planner", self._new_planner())

    @property
    def ignores(self) -> dict[str, str]:
        return {} if self.grouping == "prior" else {"prior_error": "while nothing uses the prior"}

    def _new_planner(self) -> Planner:
        raise NotImplementedError

    def lot_price(self, round: Round) -> float:
        """The highest price posted for a lot: the reserve, or else what does best on the prior."""
        return self._poster.posting(round).highest

    def lot_prices(self, round: Round) -> Floats:
        """The price posted for each lot."""
        return self._poster.posting(round).prices

    def clear(self, round: Round) -> Outcome:
        if round.lots is not None:
            return self._clear_lots(round, round.lots)
        size, count = len(round.bids), len(round.asks)
        status, channel, payments = np.empty(size, _STATUS), np.empty(size, _INDEX), np.empty(size)
        sold, pay = np.empty(count, _FLAG), np.empty(count)
        _hold(
            self._planner.layout(round)[:],
            self._planner.room,
            (round.bids, round.bidding, round.buyer_weights),
            (status, channel, payments),
            (round.asks, round.offering, round.seller_weights, sold, pay),
            None if round.regions is None else round.regions.covered,
            np.inf if round.reserve is None else float(round.reserve),
            self._whole_groups,
            round.seed & SEED_MASK if self.merge == "random" else BY_DEGREE,
            round.number,
        )
        return Outcome(status, channel, payments, sold, pay)

    def _clear_lots(self, round: Round, lots: Lots) -> Outcome:
        """The same groups and prices, between a posted price for the sellers and a merge buyer by buyer."""
        (_, prices, costs), planner, given = self._poster.posting(round), self._planner, places(round, lots)
        prices, costs = round.unless_prepaid(prices), round.unless_prepaid(costs)
        bids, bidding, weights, size = round.bids, round.bidding, round.buyer_weights, len(round.bids)
        admission = admit(
            given, prices, ENTRY, bids, bidding, round.asks, round.offering, round.seller_weights
        )
        _, usable, _, admitted = admission
        status, payments, layout = np.empty(size, _STATUS), np.empty(size), planner.layout(round)[:]
        outcome = status, np.empty(size, _INDEX), payments
        _price_groups(layout, planner.room, (bids, admitted, weights), outcome, usable, self._whole_groups)
        winners = bids, weights, planner.subgraph, status, payments
        seed = round.seed & SEED_MASK if self.merge == "random" else BY_DEGREE
        channel, sold, pay = settle(
            given, admission, winners, bidding, round.prior.expected, costs, seed, round.number
        )
        return Outcome(status, channel, payments, sold, pay)


@dataclass(frozen=True, kw_only=True, eq=False)
class DA2(GroupAuction):
    """Prices are set in each subgraph of the conflict graph, and the subgraphs' winners are merged."""

    partition: Literal["auto", "balanced", "eigengap", "tuned"] | int = "auto"
    """How many subgraphs: by the eigengap among useful sizes, the same with ten starts of k-means for three,
    by the paper's literal eigengap, by trial on the prior, or this many in all (and at least one for each
    connected component)."""
    subgraph_size: int | None = None
    """The mean size that "auto" and "balanced" aim at and "tuned" searches around. None goes by density."""

    def __post_init__(self) -> None:
        _require("partition", self.partition, "auto", "balanced", "eigengap", "tuned", at_least=1)
        _require("subgraph_size", self.subgraph_size, None, at_least=1)
        super().__post_init__()

    @property
    def ignores(self) -> dict[str, str]:
        if self.partition == "tuned":
            return {}
        aims = self.partition in ("auto", "balanced")
        sized = {} if aims else {"subgraph_size": f"with partition = {self.partition}"}
        return sized | super().ignores

    def subgraphs(self, round: Round) -> Indices:
        """Each buyer's subgraph, with every site in service. No subgraph crosses a region's border."""
        graph = round.graph if round.regions is None else round.graph.within(round.regions.of_buyer)
        place = np.arange(len(graph), dtype=np.int32)
        if round.lots is not None:  # A site's bidders stay together, and count as one towards the size.
            graph, place = without_twins(graph)
        if self.partition == "tuned":
            trial = DA2(merge=self.merge, grouping=self.grouping, pricing=self.pricing)
            return tuned_partition(graph, place, self.subgraph_size, round, trial.clear)
        return partition(graph, self.partition, self.subgraph_size)[place]

    def _given_or_own_subgraphs(self, round: Round) -> Indices:
        return self.subgraphs(round) if round.subgraphs is None else round.subgraphs

    def _new_planner(self) -> Planner:
        grouping: Grouping = "prior" if self.grouping == "prior" else "first fit"
        tuned = self.partition == "tuned"
        return Planner(self._given_or_own_subgraphs, grouping, self.regroup_every, tuned=tuned, splits=True)


def _require(name: str, value: object, *words: str | None, at_least: int | None = None) -> None:
    choices = [repr(word) for word in words if word]
    if at_least is not None:
        if isinstance(value, Integral) and not isinstance(value, bool) and at_least <= int(value) <= _MOST:
            return
        choices.append(f"a whole number from {at_least} to {_MOST:,}")
    if value not in words:
        raise ValueError(f"{name} must be {' or '.join(choices)}, not {value!r}.")
