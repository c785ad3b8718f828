"""Working memory for the steps of clearing, kept from round to round so that a round allocates none."""

from typing import NamedTuple

import numpy as np

from market.auction.da2.layout import Layout
from market.auction.graph import Floats, Indices
from market.auction.matching import ROWS, Words
from market.auction.round import MAX_SELLERS

SELLERS_ROW, REGIONS_ROW, SEATS_ROW = 5, 6, 7
"""Rows of `integers` and `floats`. Those before them hold the ranking of the buyers."""


class Room(NamedTuple):
    """A few tables rather than many arrays, since each array adds to the cost of entering a kernel.

    Nothing in it outlasts a round: every entry is written before it is read.
    """

    integers: Indices
    floats: Floats
    cut: Indices
    table: Words


def new_room(layout: Layout) -> Room:
    size = max(len(layout.members), len(layout.region_start), MAX_SELLERS) + 1
    return Room(
        np.empty((SEATS_ROW + 3, size), np.int32),
        np.empty((SEATS_ROW + 3, size), np.float64),
        np.empty((4, len(layout.cut_indices) + len(layout.cut_indptr)), np.int32),
        np.empty((ROWS, MAX_SELLERS), np.int64),
    )
