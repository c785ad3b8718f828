"""The assignment problem, by the Hungarian method. SciPy's solver cannot be called from a kernel."""

import numpy as np

from market.auction.graph import Flags, Indices
from market.auction.matching import Words
from market.auction.round import MAX_SELLERS, Outcome, Round
from market.kernels import kernel, step, word

ROWS = 5
"""The working table has one column more than the costs, and these rows."""
_ROW_PRICE, _COLUMN_PRICE, _OWNER, _SLACK, _PREVIOUS = range(ROWS)
_FREE, _FAR = -1, 1 << 60


@step
def assign(costs: Words, rows: int, table: Words, chosen: Words) -> None:
    """Choose a column of its own for each row whose bit is set, at the least total cost."""
    size = len(costs)
    for column in range(size + 1):
        table[_ROW_PRICE, column], table[_COLUMN_PRICE, column], table[_OWNER, column] = 0, 0, _FREE
    for row in range(size):
        if rows >> row & 1:
            table[_OWNER, size] = row  # The spare column holds the row until a path to a free one is found.
            column = _cheapest_path(costs, table)
            while column != size:
                table[_OWNER, column] = table[_OWNER, table[_PREVIOUS, column]]
                chosen[table[_OWNER, column]] = column
                column = table[_PREVIOUS, column]


@step
def _cheapest_path(costs: Words, table: Words) -> int:
    """Search from the spare column as Dijkstra would, adjusting the prices. Returns the free column found."""
    size = len(costs)
    for column in range(size):
        table[_SLACK, column] = _FAR
    current, reached = size, 0
    while table[_OWNER, current] != _FREE:
        row, least, nearest = table[_OWNER, current], _FAR, size
        for column in range(size):
            if not reached >> column & 1:
                slack = costs[row, column] - table[_ROW_PRICE, row] - table[_COLUMN_PRICE, column]
                if slack < table[_SLACK, column]:
                    table[_SLACK, column], table[_PREVIOUS, column] = slack, current
                if table[_SLACK, column] < least:
                    least, nearest = table[_SLACK, column], column
        table[_ROW_PRICE, table[_OWNER, size]] += least
        for column in range(size):
            if reached >> column & 1:
                table[_ROW_PRICE, table[_OWNER, column]] += least
                table[_COLUMN_PRICE, column] -= least
            else:
                table[_SLACK, column] -= least
        current = nearest
        reached |= 1 << current
    return current


_NO_REGIONS = np.empty(0, dtype=np.int32), np.empty((0, 0), dtype=np.bool_)
_BARRED = 1 << 40  # Dearer than all the handoffs there can be.


def keep_channels(round: Round, outcome: Outcome, held: Indices) -> None:
    """Permute the sold channels within each connected set of winners, to keep most on the one they held.

    `held` has each buyer's former channel, or -1. Only `outcome.channel` changes, in place. On lots nothing
    does: another channel would need other lots, so the mechanism itself prefers `round.held`.
    """
    if round.lots is not None:
        return
    graph, regions = round.graph, round.regions
    region, covered = _NO_REGIONS if regions is None else (regions.of_buyer, regions.covered)
    _relabel(graph.indptr, graph.indices, outcome.channel, outcome.sold, held, region, covered)


@kernel
def _relabel(
    indptr: Indices,
    indices: Indices,
    channel: Indices,
    sold: Flags,
    held: Indices,
    region: Indices,
    covered: Flags,
) -> None:
    sellers = len(sold)
    if not len(held) == len(channel) == len(indptr) - 1 or sellers > MAX_SELLERS:
        raise ValueError("the outcome and the held channels must be those of the round's bidders")
    if len(covered) and (len(covered) != sellers or len(region) != len(channel)):
        raise ValueError("the regions must be those of the round's bidders")
    members, waiting = np.empty(len(channel) + 1, np.int32), np.empty(len(channel), np.bool_)
    costs, table = np.empty((sellers, sellers), np.int64), np.empty((ROWS + 1, sellers + 1), np.int64)
    for buyer in range(len(channel)):
        waiting[buyer] = (channel[buyer] >= 0) & (channel[buyer] < sellers)
    for buyer in range(len(channel)):
        # A set in which nobody could get its channel back is at its best already, and is never visited.
        former = held[buyer]
        if waiting[buyer] & (former != channel[buyer]) & (0 <= former < sellers) and sold[former]:
            count = _connected_winners(indptr, indices, buyer, waiting, members)
            used = _handoff_costs(members, count, channel, sold, held, region, covered, costs)
            assign(costs, used, table, table[ROWS])
            for place in range(count):
                channel[members[place]] = table[ROWS, channel[members[place]]]


@step
def _connected_winners(
    indptr: Indices, indices: Indices, first: int, waiting: Flags, members: Indices
) -> int:
    """List the waiting winners connected to one of them, and count them."""
    members[0], waiting[first] = first, False
    visited, count = 0, 1
    while visited < count:
        for edge in range(indptr[members[visited]], indptr[members[visited] + 1]):
            other = members[count] = indices[edge]
            count += waiting[other]  # A branch here would be mispredicted.
            waiting[other] = False
        visited += 1
    return count


@step
def _handoff_costs(
    members: Indices,
    count: int,
    channel: Indices,
    sold: Flags,
    held: Indices,
    region: Indices,
    covered: Flags,
    costs: Words,
) -> int:
    """Fill in what it costs to move each channel's users to each channel. Returns the channels in use."""
    used = 0
    for place in range(count):
        buyer = members[place]
        now = word(channel[buyer])
        if not used >> now & 1:
            used |= 1 << now
            for target in range(len(sold)):
                costs[now, target] = 0 if sold[target] else _BARRED
        if 0 <= held[buyer] < len(sold):
            costs[now, held[buyer]] -= 1
        for target in range(len(covered)):
            if not covered[target, region[buyer]]:
                costs[now, target] = _BARRED
    return used
