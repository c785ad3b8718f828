"""DA², the double auction of Dong, Rallapalli, Qiu, Ramakrishnan and Zhang (2016)."""

from typing import Literal

import numpy as np

from market.auction.budget import balances, may_balance
from market.auction.buyers import Buyers, cancel, new_ranking, pick_winners, rank_groups
from market.auction.draws import MERGE, SEED_MASK, draw
from market.auction.graph import Indices
from market.auction.groups import greedy_groups
from market.auction.jit import kernel
from market.auction.layout import Layout, lay_out
from market.auction.merge import BY_DEGREE, merge, new_cut
from market.auction.partition import partition, without_absent
from market.auction.regions import regional_auction
from market.auction.round import MAX_SELLERS, Outcome, Round
from market.auction.sellers import Sellers, cheapest, rank_sellers, sell


@kernel
def _auction(
    layout: Layout, buyers: Buyers, sellers: Sellers, reserve: float, whole_groups: bool, stream: int
) -> None:
    """Section III-A: trade the largest number of channels at which the budget balances."""
    ranking, cut = new_ranking(layout), new_cut(layout)
    subgraphs = np.int64(0), len(layout.subgraph_start) - 1
    rank_groups(layout, buyers, whole_groups, ranking)
    for count in range(rank_sellers(sellers, reserve), 0, -1):
        channels, price = cheapest(sellers, count), sellers.prices[count]
        revenue = pick_winners(ranking, subgraphs, count, buyers)
        if may_balance(revenue, sellers, channels, price):
            lots = stream if stream == BY_DEGREE else draw(stream, count)
            merge(layout, ranking, subgraphs, channels, lots, cut, buyers)
            if balances(ranking, subgraphs, buyers, sellers, channels, price):
                sell(sellers, channels, price)
                return
    cancel(ranking, subgraphs, buyers)


@kernel
def _stream(seed: int, number: int) -> int:
    return draw(draw(seed, MERGE), number)


class DA2:
    supports_regions = True
    _whole_groups = False

    def __init__(
        self, *, merge="degree", partition="auto", subgraph_size=None, grouping="greedy", regroup_every=0
    ):
        self.merge, self.partition, self.subgraph_size = merge, partition, subgraph_size
        self.grouping, self.regroup_every = grouping, regroup_every
        self._key = self._kept = self._epoch = None

    def subgraphs(self, round: Round) -> Indices:
        graph = round.graph if round.regions is None else round.graph.within(round.regions.of_buyer)
        return partition(graph, "auto" if self.partition == "tuned" else self.partition, self.subgraph_size)

    def _subgraphs(self, round):
        subgraphs = self.subgraphs(round) if round.subgraphs is None else round.subgraphs
        return subgraphs if round.present is None else without_absent(round.graph, subgraphs, round.present)

    def clear(self, round: Round) -> Outcome:
        n, m = len(round.bids), len(round.asks)
        key = id(round.graph), id(round.regions), id(round.present), id(round.subgraphs), id(round.groups)
        if key != self._key:
            zeros = np.zeros(n, np.int32)
            self._layout, self._inner = lay_out(
                round.graph,
                self._subgraphs(round),
                zeros if round.regions is None else round.regions.of_buyer.astype(np.int32),
                np.ones(n, np.bool_) if round.present is None else round.present,
                zeros if round.groups is None else round.groups.astype(np.int32),
            )
            self._key, self._epoch = key, None
            self._kept = round.graph, round.regions, round.present, round.subgraphs, round.groups
        epoch = round.seed & SEED_MASK, round.number // self.regroup_every if self.regroup_every else 0
        if epoch != self._epoch and round.groups is None:
            old = self._layout
            self._layout = Layout(
                *greedy_groups(
                    self._inner.indptr, self._inner.indices, old.members, old.subgraph_start, *epoch
                ),
                *old[2:],
            )
            self._epoch = epoch
        out = Outcome(
            np.empty(n, np.int8), np.empty(n, np.int32), np.empty(n), np.empty(m, np.bool_), np.empty(m)
        )
        args = (
            self._layout,
            Buyers(round.bids, round.bidding, round.buyer_weights, out.status, out.channel, out.payments),
            Sellers(
                round.asks,
                round.offering,
                round.seller_weights,
                np.empty(m, np.int32),
                np.empty(m + 1),
                out.sold,
                out.seller_payments,
            ),
            np.inf if round.reserve is None else float(round.reserve),
            self._whole_groups,
            _stream(epoch[0], round.number) if self.merge == "random" else BY_DEGREE,
        )
        if round.regions is None:
            _auction(*args)
        else:
            regional_auction(*args, round.regions.covered)
        return out
