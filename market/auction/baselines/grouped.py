"""TDSA and TRUST, as the DA² paper describes them, with DA²'s seller side and budget rule."""

import numpy as np

from market.auction.da2.mechanism import GroupAuction
from market.auction.da2.planner import Planner
from market.auction.graph import Indices
from market.auction.round import OF_SUBGRAPHS, Round


class TDSA(GroupAuction):
    """All groups compete in one subgraph, with DA²'s group bid and prices.

    Each group is made as large as can be, which suits one subgraph far better than DA²'s first fit.
    There is nothing to merge, except at the borders between regions.
    """

    @property
    def ignores(self) -> dict[str, str]:
        return dict.fromkeys(OF_SUBGRAPHS, "") | super().ignores

    def _new_planner(self) -> Planner:
        return Planner(_one_subgraph, "prior" if self.grouping == "prior" else "largest", self.regroup_every)


class TRUST(TDSA):
    """As TDSA, but a group bids its lowest bid times its size, and wins or loses whole."""

    _whole_groups = True


def _one_subgraph(round: Round) -> Indices:
    return np.zeros(len(round.graph), dtype=np.int32)
