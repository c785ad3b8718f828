"""The buyer side within a subgraph (section III-C.2): group bids, winners and prices."""

from typing import NamedTuple

import numpy as np

from market.auction.da2.layout import Layout
from market.auction.da2.seating import Buyers
from market.auction.da2.workspace import Room
from market.auction.graph import Floats, Indices
from market.auction.round import NO_CHANNEL, Status
from market.auction.sorting import sort_falling
from market.kernels import step, word


class Ranking(NamedTuple):
    """The groups that have a bidder, in their fixed order, and how they rank in their subgraphs."""

    bidders: Indices
    """Their seats: group by group, each by falling weighted bid."""
    bids: Floats
    """The weighted bids of `bidders`."""
    group_start: Indices
    """Where each group begins in `bidders`."""
    subgraph_start: Indices
    """Each subgraph's first group."""
    order: Indices
    """Subgraph by subgraph, the groups by falling group bid."""
    group_bids: Floats
    """The group bids of `order`."""
    winners: Indices
    """How many of each group's first bidders win."""
    markups: Floats
    """For each group, 1 ÷ its lowest weight: the most that it really pays for each unit of price."""


@step
def ranking_in(room: Room) -> Ranking:
    ints, floats = room.integers, room.floats
    return Ranking(ints[0], floats[0], ints[1], ints[2], ints[3], floats[1], ints[4], floats[2])


@step
def rank_groups(layout: Layout, buyers: Buyers, whole_groups: bool, ranking: Ranking) -> None:
    """Leave out those who do not bid, and rank the groups of each subgraph. This holds for every N."""
    group = stop = 0
    ranking.group_start[0] = ranking.subgraph_start[0] = 0
    for subgraph in range(len(layout.subgraph_start) - 1):
        start, lowest_weight = stop, np.inf
        for place in range(layout.subgraph_start[subgraph], layout.subgraph_start[subgraph + 1]):
            ranking.bidders[stop] = layout.members[place]
            stop += buyers.bidding[layout.members[place]]  # A branch here would be mispredicted.
        for place in range(start, stop):
            buyer = ranking.bidders[place]
            ranking.bids[place] = buyers.bids[buyer] * buyers.weights[buyer]
            lowest_weight = buyers.weights[buyer] if buyers.weights[buyer] < lowest_weight else lowest_weight
            if place + 1 == stop or layout.group[ranking.bidders[place + 1]] != layout.group[buyer]:
                ranking.group_start[group + 1] = place + 1
                ranking.order[group] = group
                ranking.group_bids[group] = _group_bid(ranking, group, whole_groups)
                ranking.markups[group], lowest_weight = 1 / lowest_weight, np.inf
                group += 1
        ranking.subgraph_start[subgraph + 1] = group
        sort_falling(ranking.group_bids, ranking.order, word(ranking.subgraph_start[subgraph]), group)


@step
def _group_bid(ranking: Ranking, group: int, whole_groups: bool) -> float:
    """The most that the group could pay in equal shares: max(i × i-th highest bid), or as a whole."""
    start, stop = word(ranking.group_start[group]), word(ranking.group_start[group + 1])
    sort_falling(ranking.bids, ranking.bidders, start, stop)
    best = 0.0
    for place in range(stop - 1 if whole_groups else start, stop):
        offer = (place - start + 1) * ranking.bids[place]
        best = offer if offer > best else best
    return best


@step
def most_revenue(ranking: Ranking, subgraphs: tuple[int, int], count: int) -> float:
    """A bound on what `count` channels can bring. With equal weights it is the revenue before the merge."""
    revenue = 0.0
    for subgraph in range(*subgraphs):
        start, stop = ranking.subgraph_start[subgraph], ranking.subgraph_start[subgraph + 1]
        if start + count < stop:
            for place in range(start, start + count):
                revenue += ranking.group_bids[start + count] * ranking.markups[ranking.order[place]]
    return revenue


@step
def pick_winners(ranking: Ranking, subgraphs: tuple[int, int], count: int, buyers: Buyers) -> None:
    """In each subgraph the top `count` groups win, at the next group's bid."""
    for subgraph in range(*subgraphs):
        start, stop = ranking.subgraph_start[subgraph], ranking.subgraph_start[subgraph + 1]
        price, rival = 0.0, stop
        if start + count < stop:
            price, rival = ranking.group_bids[start + count], ranking.order[start + count]
        for place in range(start, stop):
            group = ranking.order[place]
            won = place < start + count
            ranking.winners[group] = _sharers(ranking, group, price, group < rival) if won else 0
            _charge(ranking, group, price, buyers)


@step
def _sharers(ranking: Ranking, group: int, price: float, wins_ties: bool) -> int:
    """The most members that can each afford an equal share of the price.

    They must beat the price if their group would lose a tie with the one that set it. Otherwise a member of
    a group that lost such a tie could overbid to break it, and still pay only a share.
    """
    start = ranking.group_start[group]
    sharers = ranking.group_start[group + 1] - start
    while sharers > 1:
        offer = sharers * ranking.bids[start + sharers - 1]
        if offer > price or (offer == price and wins_ties):
            break
        sharers -= 1
    return sharers


@step
def _charge(ranking: Ranking, group: int, price: float, buyers: Buyers) -> None:
    start, winners = ranking.group_start[group], ranking.winners[group]
    for place in range(start, ranking.group_start[group + 1]):
        buyer = ranking.bidders[place]
        status, payment = Status.PRICED_OUT if winners else Status.OUTBID, 0.0
        if place < start + winners:
            status, payment = Status.WON, price / winners / buyers.weights[buyer]
            if payment > buyers.bids[buyer]:  # By rounding alone.
                payment = buyers.bids[buyer]
        buyers.status[buyer], buyers.channel[buyer], buyers.payments[buyer] = status, NO_CHANNEL, payment


@step
def bidder_places(ranking: Ranking, subgraphs: tuple[int, int]) -> range:
    """Where the bidders of a run of subgraphs stand in `ranking.bidders`."""
    first, stop = ranking.subgraph_start[subgraphs[0]], ranking.subgraph_start[subgraphs[1]]
    return range(ranking.group_start[first], ranking.group_start[stop])


@step
def cancel(ranking: Ranking, subgraphs: tuple[int, int], buyers: Buyers) -> None:
    """Nothing is traded in these subgraphs."""
    for place in bidder_places(ranking, subgraphs):
        buyer = ranking.bidders[place]
        buyers.status[buyer], buyers.channel[buyer], buyers.payments[buyer] = Status.NO_TRADE, NO_CHANNEL, 0.0
