"""How a provider turns its true values into bids and asks."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from market.auction.graph import Floats
from market.plugins import Kind, within
from market.simulation.strategic.situation import Numbers, Situation

BUILT_IN = {
    "truthful": f"{__name__}:Truthful",
    "shade": f"{__name__}:Shade",
    "withhold": f"{__name__}:Withhold",
    "learn": "market.simulation.strategic.learner:Learner",
    "lose-for-credit": f"{__name__}:LoseForCredit",
}
STRATEGIES = Kind("strategy", "market.strategies", BUILT_IN, ("bid", "ask"), instead={"ask": "ask_lots"})
TOKEN_BID = 1e-9
USUAL_SHADING = 0.2


class Strategy(Protocol):
    """All that it remembers must be in `situation.memory`, or a resumed run would differ.

    In place of `ask` it may have `ask_lots(situation)`, which returns an ask for each of `situation.lots`.
    An infinite one withholds the lot. One with a true attribute `idle` is also shown the sites that need no
    channel, with a value of 0.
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
    """Bids the share `bids` less than the value. Asks the share `asks` more than the cost, and `margin` per
    hour on top. `by` stands for either share that is not given. In a term's round it takes the further share
    `term_bids` off its bids: at 1 it stays out, and buys only in between."""

    by: float | None = None
    bids: float | None = None
    asks: float | None = None
    margin: float | None = None
    term_bids: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        shares = ((name, -1, 1) for name in ("by", "bids", "term_bids"))
        for name, least, most in *shares, ("asks", -1, 1e6), ("margin", 0, 1e12):
            if getattr(self, name) is not None:
                within(name, getattr(self, name), least, most)

    @property
    def is_fixed(self) -> bool:
        """Whether it does the same in every round."""
        return not self.term_bids

    @property
    def factors(self) -> tuple[float, float]:
        """Of values and of costs. Only a plain `shade` with no option at all takes the usual share."""
        by = USUAL_SHADING if self == Shade() else self.by or 0
        return 1 - (by if self.bids is None else self.bids), 1 + (by if self.asks is None else self.asks)

    def margins(self, channels: Numbers) -> Floats:
        return np.full(len(channels), float(self.margin or 0))

    def bid(self, situation: Situation) -> Floats:
        return situation.values * self.factors[0] * (1 - (self.term_bids or 0) * situation.for_term)

    def ask(self, cost: float) -> float:
        return cost * self.factors[1] + (self.margin or 0)


@dataclass(frozen=True)
class Withhold(Shade):
    """Offers no lot of its last `channels` channels, which are those that it would give up last. With
    `one_side`, a site that bids offers no lot at all."""

    channels: int = 1
    one_side: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if within("channels", self.channels, 0, 64) % 1:
            raise ValueError(f"`channels` must be a whole number, not {self.channels}")
        if not isinstance(self.one_side, bool):
            raise ValueError(f"`one_side` must be true or false, not {self.one_side!r}")

    @property
    def is_fixed(self) -> bool:
        return super().is_fixed and not self.one_side

    def margins(self, channels: Numbers) -> Floats:
        return np.where(channels > channels.max(initial=0) - self.channels, np.inf, super().margins(channels))

    def ask_lots(self, situation: Situation) -> Floats:
        lots = situation.lots
        asks = lots.costs * self.factors[1] + self.margins(lots.channels)
        if self.one_side:
            asks[np.isin(lots.sites, situation.sites[self.bid(situation) > 0])] = np.inf
        return asks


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
