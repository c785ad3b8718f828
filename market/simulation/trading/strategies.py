"""How a provider turns its true values into bids and asks."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from market.auction.graph import Flags, Floats
from market.plugins import Kind

BUILT_IN = {
    "truthful": f"{__name__}:Truthful",
    "shade": f"{__name__}:Shade",
    "lose-for-credit": f"{__name__}:LoseForCredit",
}
STRATEGIES = Kind("strategy", "market.strategies", BUILT_IN, ("bid", "ask"))
TOKEN_BID = 1e-9


@dataclass(frozen=True, slots=True)
class Situation:
    """What a provider knows of its congested sites as a round opens. Each array has one entry per site."""

    time: int
    """Seconds since the start."""
    sites: NDArray[np.int64]
    """Their rows in the run's `sites` table."""
    values: Floats
    """What a channel is worth per hour, the handoff counted: the truthful bid."""
    holding: Flags
    waited: Floats
    """Hours since the site began to bid without winning."""
    reputation: Floats


class Strategy(Protocol):
    """It must keep no memory between calls, or a resumed run would differ.

    One with a true attribute `idle` is also shown the sites that need no channel, with a value of 0.
    """

    def bid(self, situation: Situation) -> Floats:
        """A bid per hour for each site; 0 stays out."""

    def ask(self, cost: float) -> float:
        """The ask per hour, given the true cost of selling."""


class Truthful:
    def bid(self, situation: Situation) -> Floats:
        return situation.values

    def ask(self, cost: float) -> float:
        return cost


@dataclass(frozen=True)
class Shade:
    """Bids a share less than the value, and asks that share more than the cost."""

    by: float = 0.2

    def __post_init__(self) -> None:
        if isinstance(self.by, bool) or not -1 <= self.by <= 1:
            raise ValueError(f"`by` must lie between -1 and 1, not {self.by}")

    def bid(self, situation: Situation) -> Floats:
        return situation.values * (1 - self.by)

    def ask(self, cost: float) -> float:
        return cost * (1 + self.by)


@dataclass(frozen=True)
class LoseForCredit(Truthful):
    """Bids next to nothing, to earn waiting credit, while a site without a channel values one at less than
    `below` and has waited under `hours`. With `idle`, a site that needs no channel makes that token bid too,
    however long it has waited. Only every `every`-th site of the network plays this way."""

    hours: float = 1.0
    below: float = float("inf")
    every: int = 1
    idle: bool = False

    def __post_init__(self) -> None:
        if self.hours < 0 or self.below < 0 or self.every < 1:
            raise ValueError("`hours` and `below` cannot be negative, and `every` must be at least 1")

    def bid(self, situation: Situation) -> Floats:
        values, playing = situation.values, ~situation.holding & (situation.sites % self.every == 0)
        losing = ((situation.waited < self.hours) & (values < self.below)) | (values == 0)
        return np.where(playing & losing, TOKEN_BID, values)
