"""The most efficient allocation of a small round, by integer programming."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from market.auction.graph import Flags, Indices
from market.auction.round import NO_CHANNEL, Round
from market.auction.yardsticks.bound import maximal_cliques, usable_channels

_PRECISION = 1e6  # The highest bid is scaled to this, far above the solver's absolute gap of 1e-6.


@dataclass(frozen=True, eq=False)
class Optimum:
    """An allocation proven to have the highest efficiency. It has no prices: it is not a mechanism."""

    efficiency: float
    channel: Indices
    sold: Flags


def exact_optimum(round: Round, time_limit: float = 10.0) -> Optimum:
    """Solve the round with HiGHS, or raise TimeoutError if nothing is proven in `time_limit` seconds.

    Like the bound, it takes no notice of weights or the reserve.
    """
    buyers, sellers = np.flatnonzero(round.bidding & (round.bids > 0)), np.flatnonzero(round.offering)
    channel = np.full(len(round.bids), NO_CHANNEL, dtype=np.int32)
    if len(buyers) and len(sellers):
        winners, channels = _solve(round, buyers, sellers, time_limit).nonzero()
        channel[buyers[winners]] = sellers[channels]
    sold = np.isin(np.arange(len(round.asks)), channel)
    return Optimum(float(round.bids[channel != NO_CHANNEL].sum() - round.asks[sold].sum()), channel, sold)


def _solve(round: Round, buyers: np.ndarray, sellers: np.ndarray, time_limit: float) -> Flags:
    """Buyers × sellers: who has which channel. The variables are that table, then whether each sells."""
    rivals = _rival_sets(round)[:, buyers]
    each_channel = sparse.eye_array(len(sellers))
    one_user_if_sold = [
        sparse.kron(rivals, each_channel),
        -sparse.kron(np.ones((rivals.shape[0], 1)), each_channel),
    ]
    one_channel_each = [sparse.kron(sparse.eye_array(len(buyers)), np.ones((1, len(sellers)))), None]
    limits = np.r_[np.zeros(rivals.shape[0] * len(sellers)), np.ones(len(buyers))]
    bids = round.bids[buyers]
    asks = round.asks[sellers].clip(max=2 * bids.sum())  # Just as hopeless, and within the solver's range.
    solved = milp(
        np.r_[-np.repeat(bids, len(sellers)), asks] / bids.max() * _PRECISION,
        constraints=LinearConstraint(sparse.block_array([one_user_if_sold, one_channel_each]), ub=limits),
        integrality=1,
        bounds=Bounds(
            0, np.r_[usable_channels(round)[np.ix_(buyers, sellers)].ravel(), np.ones(len(sellers))]
        ),
        options={"time_limit": time_limit, "mip_rel_gap": 0},
    )
    if not solved.success:
        raise TimeoutError(
            f"No allocation of {len(buyers)} buyers was proven optimal in {time_limit:g} s. "
            "Allow more time, or use the bound for a round of this size."
        )
    return solved.x[: -len(sellers)].reshape(len(buyers), len(sellers)) > 0.5


def _rival_sets(round: Round) -> sparse.csr_array:
    """Sets that hold one user of a channel at most. The cliques make it quick; the edges make it complete."""
    everyone = sparse.eye_array(len(round.graph), format="csr")
    one, other = round.graph.edges().T
    return sparse.vstack([maximal_cliques(round.graph), everyone[one] + everyone[other]], format="csr")
