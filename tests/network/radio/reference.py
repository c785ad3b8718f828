"""TR 38.901's table 7.4.1-1 written out case by case, and sites at given places."""

import numpy as np

from market.auction.graph import ConflictGraph
from market.network.network import Network


def loss(metres, macro=False, height=10.0, ghz=3.6, in_sight=False):
    metres = np.maximum(metres, 10)
    slant, band = np.log10(np.hypot(metres, height - 1.5)), np.log10(ghz)
    break_point = 4 * (height - 1) * 0.5 * ghz / 0.3
    bend = np.log10(break_point**2 + (height - 1.5) ** 2)
    if macro:
        clear = np.where(metres <= break_point, 28 + 22 * slant, 28 + 40 * slant - 9 * bend) + 20 * band
        hidden = 13.54 + 39.08 * slant + 20 * band
    else:
        clear = np.where(metres <= break_point, 32.4 + 21 * slant, 32.4 + 40 * slant - 9.5 * bend) + 20 * band
        hidden = 22.4 + 35.3 * slant + 21.3 * band
    return clear if in_sight else np.maximum(clear, hidden)


def placed(positions, operators=None, capacity=None):
    """Sites a, b, c and so on, of operators A, B and so on. None conflict until a rule says so."""
    operator = np.array(operators or [0] * len(positions), np.int32)
    return Network(
        sites=list("abcdefgh"[: len(positions)]),
        operators=list("ABCD"[: operator.max() + 1]),
        operator=operator,
        graph=ConflictGraph.from_edges(len(positions), []),
        positions=np.array(positions, float),
        capacity=None if capacity is None else np.array(capacity, float),
    )
