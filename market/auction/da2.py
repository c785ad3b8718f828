"""DA², the double auction of Dong, Rallapalli, Qiu, Ramakrishnan and Zhang (2016)."""

from dataclasses import dataclass, field
from numbers import Integral
from typing import ClassVar, Literal

import numpy as np

from market.auction.budget import balances, may_balance
from market.auction.buyers import Buyers, cancel, new_ranking, pick_winners, rank_groups
from market.auction.draws import BY_DEGREE, SEED_MASK, merge_stream
from market.auction.graph import Indices
from market.auction.jit import kernel
from market.auction.layout import Layout
from market.auction.merge import merge, new_cut
from market.auction.partition import partition, without_absent
from market.auction.planner import Planner
from market.auction.regions import regional_auction
from market.auction.round import Outcome, Round
from market.auction.sellers import Sellers, cheapest, rank_sellers, sell
from market.auction.tuning import tuned_partition


@kernel
def _auction(
    layout: Layout,
    buyers: Buyers,
    sellers: Sellers,
    reserve: float,
    whole_groups: bool,
    seed: int,
    number: int,
) -> None:
    """Section III-A: trade the largest number of channels at which the budget balances."""
    ranking, cut = new_ranking(layout), new_cut(layout)
    subgraphs = np.int64(0), len(layout.subgraph_start) - 1
    rank_groups(layout, buyers, whole_groups, ranking)
    for count in range(rank_sellers(sellers, reserve), 0, -1):
        channels, price = cheapest(sellers, count), sellers.prices[count]
        revenue = pick_winners(ranking, subgraphs, count, buyers)
        if may_balance(revenue, sellers, channels, price):
            merge(layout, ranking, subgraphs, channels, merge_stream(seed, number, count), cut, buyers)
            if balances(ranking, subgraphs, buyers, sellers, channels, price):
                sell(sellers, channels, price)
                return
    cancel(ranking, subgraphs, buyers)


@dataclass(frozen=True, kw_only=True, eq=False)
class GroupAuction:
    """What DA² shares with the auctions before it: groups of buyers compete for the channels."""

    merge: Literal["degree", "random"] = "degree"
    """Whom to drop on the cut: the buyer with most cut edges, or one drawn in proportion to them."""
    grouping: Literal["greedy", "prior"] = "greedy"
    """"prior" forms groups as maximum-weight independent sets of the expected bids."""
    regroup_every: int = 0
    """Rounds between new draws of the groups; 0 keeps them fixed."""

    supports_regions: ClassVar[bool] = True
    _whole_groups: ClassVar[bool] = False
    _planner: Planner = field(init=False, repr=False)

    def __post_init__(self) -> None:
        _require("merge", self.merge, "degree", "random")
        _require("grouping", self.grouping, "greedy", "prior")
        _require("regroup_every", self.regroup_every, at_least=0)
        object.__setattr__(self, "_planner", self._new_planner())

    def _new_planner(self) -> Planner:
        raise NotImplementedError

    def clear(self, round: Round) -> Outcome:
        size, count = len(round.bids), len(round.asks)
        status, channel, payments = np.empty(size, _INT8), np.empty(size, _INT32), np.empty(size)
        sold, pay = np.empty(count, _BOOL), np.empty(count)
        order, prices = np.empty(count, _INT32), np.empty(count + 1)
        arguments = (
            self._planner.layout(round),
            Buyers(round.bids, round.bidding, round.buyer_weights, status, channel, payments),
            Sellers(round.asks, round.offering, round.seller_weights, order, prices, sold, pay),
            np.inf if round.reserve is None else float(round.reserve),
            self._whole_groups,
            round.seed & SEED_MASK if self.merge == "random" else BY_DEGREE,
            round.number,
        )
        if round.regions is None:
            _auction(*arguments)
        else:
            regional_auction(*arguments, round.regions.covered)
        return Outcome(status, channel, payments, sold, pay)


_INT8, _INT32, _BOOL = np.dtype(np.int8), np.dtype(np.int32), np.dtype(np.bool_)


@dataclass(frozen=True, kw_only=True, eq=False)
class DA2(GroupAuction):
    """Prices are set in each subgraph of the conflict graph, and the subgraphs' winners are merged."""

    partition: Literal["auto", "eigengap", "tuned"] | int = "auto"
    """How many subgraphs: by the eigengap among useful sizes, by the paper's literal eigengap, by trial on
    the prior, or this many in all (and at least one for each connected component)."""
    subgraph_size: int | None = None
    """The mean size that "auto" aims at and "tuned" searches around; None chooses it from the density."""

    def __post_init__(self) -> None:
        _require("partition", self.partition, "auto", "eigengap", "tuned", at_least=1)
        _require("subgraph_size", self.subgraph_size, None, at_least=1)
        super().__post_init__()

    def subgraphs(self, round: Round) -> Indices:
        """Each buyer's subgraph, with every site in service. No subgraph crosses a region's border."""
        graph = round.graph if round.regions is None else round.graph.within(round.regions.of_buyer)
        if self.partition == "tuned":
            trial = DA2(merge=self.merge, grouping=self.grouping)
            return tuned_partition(graph, self.subgraph_size, round, trial.clear)
        return partition(graph, self.partition, self.subgraph_size)

    def _subgraphs_in_service(self, round: Round) -> Indices:
        subgraphs = self.subgraphs(round) if round.subgraphs is None else round.subgraphs
        return subgraphs if round.present is None else without_absent(round.graph, subgraphs, round.present)

    def _new_planner(self) -> Planner:
        grouping: Literal["prior", "first fit"] = "prior" if self.grouping == "prior" else "first fit"
        return Planner(
            self._subgraphs_in_service, grouping, self.regroup_every, tuned=self.partition == "tuned"
        )


def _require(name: str, value: object, *words: str | None, at_least: int | None = None) -> None:
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if value not in words and not (at_least is not None and whole and value >= at_least):  # type: ignore[operator]
        choices = [repr(word) for word in words if word] + [f"a whole number from {at_least}"] * (
            at_least is not None
        )
        raise ValueError(f"{name} must be {' or '.join(choices)}, not {value!r}.")
