"""The merge (section III-C.3): put the cut edges back, one subgraph at a time.

It knows who has won and must learn no more of the bids and asks. So groups are taken in their
fixed order and channels in seller order, and no choice depends on the order of a group's members.
"""

from typing import NamedTuple

from market.auction.da2.buyers import Ranking
from market.auction.da2.layout import Layout
from market.auction.da2.seating import Buyers
from market.auction.da2.workspace import Room
from market.auction.draws import BY_DEGREE, draw
from market.auction.graph import Indices
from market.auction.matching import ALLOWED, CHOSEN, Words, reorder
from market.auction.round import NO_CHANNEL, Status
from market.kernels import step, word


class Cut(NamedTuple):
    """Room for the edges between one subgraph's winners and those already placed."""

    column: Indices
    """For each edge, the place of the newcomer's group in `table`."""
    newcomer: Indices
    placed: Indices
    degree: Indices
    """For each buyer."""
    table: Words


@step
def cut_in(room: Room) -> Cut:
    return Cut(room.cut[0], room.cut[1], room.cut[2], room.cut[3], room.table)


@step
def merge(
    layout: Layout,
    ranking: Ranking,
    subgraphs: tuple[int, int],
    channels: int,
    stream: int,
    cut: Cut,
    buyers: Buyers,
) -> None:
    """Give the winners channels, dropping buyers on the cut until each subgraph's channels can be reordered.

    Only the new subgraph is reordered and only its own edges are read, so the cost is linear in buyers.
    """
    for subgraph in range(*subgraphs):
        groups, edges = _find_cut(layout, ranking, subgraph, buyers, cut)
        while not _fits(cut, groups, edges, channels, buyers):
            edges = _drop(_choose(layout, cut, edges, stream), cut, edges, buyers)
        _place(ranking, subgraph, cut, buyers)


@step
def _find_cut(layout: Layout, ranking: Ranking, subgraph: int, buyers: Buyers, cut: Cut) -> tuple[int, int]:
    """List the subgraph's edges on the cut. Returns how many winning groups and edges there are."""
    column = edges = 0
    for group in range(ranking.subgraph_start[subgraph], ranking.subgraph_start[subgraph + 1]):
        start = ranking.group_start[group]
        for place in range(start, start + ranking.winners[group]):
            buyer = ranking.bidders[place]
            for edge in range(layout.cut_indptr[buyer], layout.cut_indptr[buyer + 1]):
                other = layout.cut_indices[edge]
                cut.column[edges], cut.newcomer[edges], cut.placed[edges] = column, buyer, other
                edges += buyers.channel[other] != NO_CHANNEL  # A branch here would be mispredicted.
        column += ranking.winners[group] > 0
    return column, edges


@step
def _fits(cut: Cut, groups: int, edges: int, channels: int, buyers: Buyers) -> bool:
    """Reorder, with each group as one virtual buyer that must avoid all its members' neighbours."""
    for column in range(groups):
        cut.table[ALLOWED, column] = channels
    for edge in range(edges):
        cut.table[ALLOWED, cut.column[edge]] &= ~(1 << word(buyers.channel[cut.placed[edge]]))
    return reorder(cut.table, groups)


@step
def _choose(layout: Layout, cut: Cut, edges: int, stream: int) -> int:
    """The buyer to drop, from either side: most cut edges, or drawn in proportion to them (section V).

    Each end of each edge draws a lot, and the highest goes. A settled region's buyers keep their places.
    """
    for edge in range(edges):
        cut.degree[cut.newcomer[edge]] = cut.degree[cut.placed[edge]] = 0
    for edge in range(edges):
        cut.degree[cut.newcomer[edge]] += 1
        cut.degree[cut.placed[edge]] += 1
    chosen, highest = -1, -1
    region = layout.region[cut.newcomer[0]]
    for edge in range(edges):
        buyer, other = word(cut.newcomer[edge]), word(cut.placed[edge])
        for _ in range(2 if layout.region[other] == region else 1):
            number, rival = word(layout.buyer[buyer]), word(layout.buyer[other])
            lot = cut.degree[buyer] if stream == BY_DEGREE else draw(stream, number << 32 | rival)
            if lot > highest or (lot == highest and number < layout.buyer[chosen]):
                chosen, highest = buyer, lot
            buyer, other = other, buyer
    return chosen


@step
def _drop(buyer: int, cut: Cut, edges: int, buyers: Buyers) -> int:
    """Drop a buyer, leaving the others' prices as they are. Returns how many edges are left."""
    buyers.status[buyer], buyers.channel[buyer], buyers.payments[buyer] = Status.DROPPED, NO_CHANNEL, 0.0
    left = 0
    for edge in range(edges):
        newcomer, placed = cut.newcomer[edge], cut.placed[edge]
        cut.column[left], cut.newcomer[left], cut.placed[left] = cut.column[edge], newcomer, placed
        left += (newcomer != buyer) & (placed != buyer)
    return left


@step
def _place(ranking: Ranking, subgraph: int, cut: Cut, buyers: Buyers) -> None:
    column = 0
    for group in range(ranking.subgraph_start[subgraph], ranking.subgraph_start[subgraph + 1]):
        start = ranking.group_start[group]
        for place in range(start, start + ranking.winners[group]):
            if buyers.status[ranking.bidders[place]] == Status.WON:
                buyers.channel[ranking.bidders[place]] = cut.table[CHOSEN, column]
        column += ranking.winners[group] > 0
