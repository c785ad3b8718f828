"""The most efficient allocation of a small round, by integer programming."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.optimize import Bounds, milp

from market.auction.graph import Flags, Indices
from market.auction.round import NO_CHANNEL, OF_GROUPS, Outcome, Round, Status
from market.auction.yardsticks.programme import Programme, lots_of
from market.errors import MarketError
from market.plugins import within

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


@dataclass(frozen=True, kw_only=True)
class Optimal:
    """Each round's exact optimum, with winners paying their bids and sellers getting their asks.

    It is not truthful: anyone would gain by shading. It shows what there is to gain if nobody does.
    """

    time_limit: float = 60.0
    """Seconds for one round."""

    supports_regions = supports_lots = True
    ignores: ClassVar[dict[str, str]] = dict.fromkeys((*OF_GROUPS, "reserve", "prior", "prior_error"), "")

    def __post_init__(self) -> None:
        within("time_limit", self.time_limit, 0, 1e6)

    def clear(self, round: Round) -> Outcome:
        try:
            best = exact_optimum(round, self.time_limit)
        except TimeoutError:
            raise MarketError(
                f"round {round.number}: with {round.bidding.sum():,} bids it is too large for the optimum "
                f"to be proven in {self.time_limit:g} s. Raise auction.options.time_limit, or keep fewer "
                "sites"
            ) from None
        won, graph = best.channel != NO_CHANNEL, round.graph
        has_supply = lots_of(round).usable(round.offering).any(axis=1)
        has_rival = np.bincount(graph.owners(), won[graph.indices], len(won)) > 0
        status = np.select(
            [won, ~round.bidding, ~has_supply, has_rival],
            [Status.WON, Status.NO_BID, Status.NO_SUPPLY, Status.OUTBID],
            Status.PRICED_OUT,
        )
        payments, pay = np.where(won, round.bids, 0.0), np.where(best.sold, round.asks, 0.0)
        return Outcome(status.astype(np.int8), best.channel, payments, best.sold, pay)
