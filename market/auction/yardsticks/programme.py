"""A round as a linear programme: who has which channel, and which lots are sold."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import LinearConstraint

from market.auction.graph import ConflictGraph, Flags
from market.auction.round import Lots, Round
from market.auction.yardsticks.cliques import maximal_cliques


def usable_channels(round: Round) -> Flags:
    """Buyers × sellers, in a round without lots: whether the seller's channel may be used there."""
    if round.regions is None:
        return np.ones((len(round.bids), len(round.asks)), dtype=np.bool_)
    return round.regions.covered.T[round.regions.of_buyer]


def lots_of(round: Round) -> Lots:
    """A seller of a whole channel is its one lot."""
    if round.lots is not None:
        return round.lots
    sellers = np.arange(len(round.asks))
    return Lots.from_covers(len(round.bids), len(sellers), sellers, np.argwhere(usable_channels(round).T))


class Programme:
    """The variables are the seats, each a bidder on a usable channel, then the lots that they need."""

    def __init__(self, round: Round) -> None:
        self.lots = lots = lots_of(round)
        usable = lots.usable(round.offering) & (round.bidding & (round.bids > 0))[:, None]
        self.buyer, self.channel = usable.nonzero()
        if not len(self.buyer):
            return
        seat_at = np.cumsum(usable).reshape(usable.shape) - 1
        covers = lots.covered(), lots.channel[lots.indices]
        wanted, lot = np.unique(lots.indices[usable[covers]], return_inverse=True)
        seat, seats = seat_at[covers][usable[covers]], np.arange(len(self.buyer))
        bidders, bidder = np.unique(self.buyer, return_inverse=True)
        rivals = _rival_sets(round.graph, bidders)[:, bidder]

        # Of a set of rivals, one at most uses a channel, and one at most uses a lot, and only if it is sold.
        of_lot, its_lot = _split(rivals, seat, lot)
        blocks = [[of_lot, -_table(np.arange(len(its_lot)), its_lot)], [_table(bidder, seats), None]]
        limits = [np.zeros(len(its_lot)), np.ones(len(bidders))]
        if round.lots is not None:
            blocks.append([_split(rivals, seats, self.channel)[0], None])
            limits.append(np.ones(blocks[-1][0].shape[0]))
        if len(eager := np.flatnonzero(round.asks[wanted] < 0)):  # A lot is sold only to a buyer.
            blocks.append([-_table(lot, seat)[eager], sparse.eye_array(len(wanted), format="csr")[eager]])
            limits.append(np.zeros(len(eager)))
        self.constraints = LinearConstraint(sparse.block_array(blocks), ub=np.concatenate(limits))

        bids = round.bids[self.buyer]
        asks = round.asks[wanted].clip(max=2 * bids.sum())  # Just as hopeless, and within the solver's range.
        self.scale = float(bids.max())  # The solver's tolerances are absolute.
        self.costs = np.r_[-bids, asks] / self.scale


def _table(rows: NDArray[np.integer], columns: NDArray[np.integer]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)))


def _split(
    sets: sparse.csr_array, seat: NDArray[np.integer], label: NDArray[np.integer]
) -> tuple[sparse.csr_array, NDArray[np.integer]]:
    """Split each set of seats by label, given pairs (seat, label). Returns the sets and their labels."""
    found, labels = sets[:, seat].tocoo(), int(label.max()) + 1
    keys, row = np.unique(found.row.astype(np.int64) * labels + label[found.col], return_inverse=True)
    return _table(row, seat[found.col]), keys % labels


def _rival_sets(graph: ConflictGraph, bidders: NDArray[np.intp]) -> sparse.csr_array:
    """Sets × bidders. The cliques make it quick, and the conflicts that they miss make it complete."""
    edges = graph.edges()
    among = np.searchsorted(bidders, edges[np.isin(edges, bidders).all(axis=1)])
    cliques = maximal_cliques(ConflictGraph.from_edges(len(bidders), among))
    everyone = sparse.eye_array(len(bidders), format="csr")
    pairs = everyone[among[:, 0]] + everyone[among[:, 1]]
    missed = cliques.T[among[:, 0]].multiply(cliques.T[among[:, 1]]).sum(axis=1) == 0
    alone = cliques.sum(axis=0) == 0
    return sparse.vstack(
        [cliques, pairs[np.flatnonzero(missed)], everyone[np.flatnonzero(alone)]], format="csr"
    )
