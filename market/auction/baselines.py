"""TDSA and TRUST."""

import numpy as np

from market.auction.da2 import DA2


class TDSA(DA2):
    def _subgraphs(self, round):
        return np.zeros(len(round.graph), np.int32)


class TRUST(TDSA):
    _whole_groups = True
