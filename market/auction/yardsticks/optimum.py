"""The most efficient allocation of a small round, by integer programming."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, milp

from market.auction.graph import Flags, Indices
from market.auction.round import NO_CHANNEL, Round
from market.auction.yardsticks.programme import Programme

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
    programme, channel = Programme(round), np.full(len(round.bids), NO_CHANNEL, dtype=np.int32)
    if len(programme.buyer):
        solved = milp(
            programme.costs * _PRECISION,
            constraints=programme.constraints,
            integrality=1,
            bounds=Bounds(0, 1),
            options={"time_limit": time_limit, "mip_rel_gap": 0},
        )
        if not solved.success:
            buyers = len(set(programme.buyer))
            raise TimeoutError(
                f"No allocation of {buyers} buyers was proven optimal in {time_limit:g} s. "
                "Allow more time, or use the bound for a round of this size."
            )
        taken = solved.x[: len(programme.buyer)] > 0.5
        channel[programme.buyer[taken]] = programme.channel[taken]
    sold = programme.lots.needed(channel)
    return Optimum(float(round.bids[channel != NO_CHANNEL].sum() - round.asks[sold].sum()), channel, sold)
