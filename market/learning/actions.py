"""What an agent does: a number from -1 to 1 for each of its sites' bids, then for each of their asks, and
last for the asks of the lots that it keeps itself. 0 is the truth."""

from typing import Any

import numpy as np

from market.auction.graph import Floats
from market.errors import InputError
from market.simulation.strategic.markups import Markups
from market.simulation.world.world import World


def checked_action(agent: str, action: Any, size: int) -> Floats:
    try:
        moves = np.asarray(action)
    except (TypeError, ValueError):
        moves = np.asarray(None)
    if moves.dtype.kind not in "fiu":
        raise InputError(f"the action of {agent} must be an array of {size} numbers, not {action!r:.60}")
    if moves.shape != (size,):
        raise InputError(f"the action of {agent} must have the shape ({size},), not {moves.shape}")
    if not np.abs(moves).max() <= 1:
        place = int(np.flatnonzero(~(np.abs(moves) <= 1))[0])
        what, mend = ("NaN", "") if np.isnan(moves[place]) else (moves[place], " Clip it first.")
        raise InputError(f"the action of {agent} holds {what} at {place}. Each must be from -1 to 1.{mend}")
    return moves


def markups_of(world: World, moves: Floats) -> Markups:
    """`moves` has one for each site's bids, then one for each participant's asks."""
    bids, asks, keepers = moves[: world.sites], moves[world.sites :], world.supply.lots["keeper"]
    # The odds grow without bound, so that 1 withholds. A factor alone could not raise an ask of 0.
    odds = np.divide(np.maximum(asks, 0), 1 - asks, out=np.full(len(asks), np.inf), where=asks < 1)
    factors, margins = 1 + odds + np.minimum(asks, 0), odds * (world.scenario.demand.value or 1.0)
    return Markups((1 + bids).repeat(world.slots), factors.take(keepers), margins.take(keepers))
