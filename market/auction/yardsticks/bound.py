"""An upper bound on the efficiency of any outcome of a round, by linear programming."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from market.auction.round import Outcome, Round, Status
from market.auction.yardsticks.cliques import maximal_cliques
from market.auction.yardsticks.programme import Programme, usable_channels


def efficiency(round: Round, outcome: Outcome) -> float:
    """The winning bids less the winning asks."""
    return float(round.bids[outcome.status == Status.WON].sum() - round.asks[outcome.sold].sum())


def efficiency_bound(round: Round) -> float:
    """No outcome free of interference has a higher efficiency, whatever its prices.

    For each number of channels N, buyers may win in fractions, with at most N in every maximal clique.
    On lots, they may win in fractions of each channel, and lots may be sold in fractions too.
    Weights and the reserve are rules of a mechanism, not limits on what is possible, so they play no part.
    """
    if round.lots is not None:
        return _relaxed(Programme(round))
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


def _relaxed(programme: Programme) -> float:
    if not len(programme.buyer):
        return 0.0
    solved = milp(programme.costs, constraints=programme.constraints, bounds=Bounds(0, 1))
    if not solved.success:
        raise RuntimeError(f"The efficiency bound was not found: {solved.message}")
    return max(0.0, -solved.fun * programme.scale)
