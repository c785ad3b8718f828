"""An upper bound on the efficiency of any outcome of a round, by linear programming."""

from collections.abc import Iterator
from itertools import islice
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from market.auction.graph import ConflictGraph, Flags
from market.auction.round import Outcome, Round, Status

# A graph that is not geometric can have exponentially many cliques. Leaving some out only loosens the bound.
MAX_CLIQUES_PER_BUYER = 200

_cliques: WeakKeyDictionary[ConflictGraph, sparse.csr_array] = WeakKeyDictionary()


def efficiency(round: Round, outcome: Outcome) -> float:
    """The winning bids less the winning asks."""
    return float(round.bids[outcome.status == Status.WON].sum() - round.asks[outcome.sold].sum())


def efficiency_bound(round: Round) -> float:
    """No outcome free of interference has a higher efficiency, whatever its prices.

    For each number of channels N, buyers may win in fractions, with at most N in every maximal clique.
    Weights and the reserve are rules of a mechanism, not limits on what is possible, so they play no part.
    """
    buyers, sellers = np.flatnonzero(round.bidding & (round.bids > 0)), np.flatnonzero(round.offering)
    if not len(buyers) or not len(sellers):
        return 0.0
    cliques = maximal_cliques(round.graph)[:, buyers]
    if round.regions is not None:
        # The part of a clique that lies in one region has only that region's channels to share.
        region = round.regions.of_buyer[buyers]
        cliques = sparse.vstack([cliques, *(cliques * (region == each) for each in np.unique(region))])
    reach = cliques @ usable_channels(round)[np.ix_(buyers, sellers)].astype(float) > 0
    capacity = LinearConstraint(sparse.hstack([cliques, -sparse.csr_array(reach, dtype=float)]), ub=0)
    is_seller = np.r_[np.zeros(len(buyers)), np.ones(len(sellers))]
    scale = round.bids[buyers].max()  # The solver's tolerances are absolute.
    costs = np.r_[-round.bids[buyers], round.asks[sellers]] / scale
    costs = costs.clip(max=len(buyers))  # An ask above all the bids together is as hopeless as any higher.
    best = 0.0
    for channels in range(1, len(sellers) + 1):
        count = LinearConstraint(is_seller, channels, channels)
        solved = milp(costs, constraints=[capacity, count], bounds=Bounds(0, 1))
        if not solved.success:
            raise RuntimeError(f"The efficiency bound was not found: {solved.message}")
        if -solved.fun <= best:
            break  # The value is concave in N, so it will not rise again.
        best = -solved.fun
    return float(best * scale)


def usable_channels(round: Round) -> Flags:
    """Buyers × sellers: whether the seller's channel may be used where the buyer is."""
    if round.regions is None:
        return np.ones((len(round.bids), len(round.asks)), dtype=np.bool_)
    return round.regions.covered.T[round.regions.of_buyer]


def maximal_cliques(graph: ConflictGraph) -> sparse.csr_array:
    """Cliques × buyers, with 1 for a member. Found once for each graph."""
    if graph not in _cliques:
        rivals = [set(graph.neighbours(buyer).tolist()) for buyer in range(len(graph))]
        found: list[list[int]] = []
        done: set[int] = set()
        for buyer in np.argsort(graph.degrees, kind="stable").tolist():
            around = _extend([buyer], rivals[buyer] - done, rivals[buyer] & done, rivals)
            found.extend(islice(around, MAX_CLIQUES_PER_BUYER))
            done.add(buyer)
        members = np.array([member for clique in found for member in clique], dtype=np.int32)
        starts = np.cumsum([0, *map(len, found)], dtype=np.int32)
        shape = (len(found), len(graph))
        _cliques[graph] = sparse.csr_array((np.ones(len(members)), members, starts), shape=shape)
    return _cliques[graph]


def _extend(clique: list[int], open: set[int], done: set[int], rivals: list[set[int]]) -> Iterator[list[int]]:
    """Bron and Kerbosch's search with a pivot, on a stack because a clique can outgrow Python's recursion."""
    stack = [(clique, open, done)]
    while stack:
        clique, open, done = stack.pop()
        if not open and not done:
            yield clique
            continue
        pivot = max(open | done, key=lambda buyer: len(rivals[buyer] & open))
        for buyer in open - rivals[pivot]:
            stack.append(([*clique, buyer], open & rivals[buyer], done & rivals[buyer]))
            open, done = open - {buyer}, done | {buyer}
