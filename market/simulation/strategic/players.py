"""A provider with a strategy, and where its bids and lots lie among everyone's."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from market.auction.graph import Indices
from market.simulation.strategic.markups import Markups
from market.simulation.strategic.situation import NO_SITE, Numbers
from market.simulation.streams import stream
from market.simulation.trading.strategies import Shade, Strategy, Withhold
from market.simulation.world.supply import bidders_of
from market.simulation.world.world import World


@dataclass(frozen=True, slots=True, eq=False)
class Holdings:
    number: int
    name: str
    seed: int
    sites: Numbers
    bidders: Numbers
    lots: Numbers
    keepers: Indices
    """Of its lots, as participants."""
    lot_sites: Numbers
    ranks: Numbers

    @classmethod
    def of(cls, world: World, number: int) -> Self:
        name, sites = world.provider_names[number], np.flatnonzero(world.provider == number)
        seed = int(stream(world.scenario.seed, f"strategy of {name}").integers(2**63))
        lots = np.flatnonzero(world.supply.lots["owner"] == number)
        keepers, ranks = (world.supply.lots[column][lots] for column in ("keeper", "rank"))
        lot_sites = np.where(keepers < world.sites, keepers, NO_SITE).astype(np.int64)
        bidders = bidders_of(sites, world.slots)
        return cls(number, name, seed, sites, bidders, lots, keepers, lot_sites, ranks.astype(np.int64))


Player = tuple[Holdings, Strategy]


def seat_players(world: World, strategies: dict[int, Strategy]) -> tuple[Markups | None, list[Player]]:
    """The fixed rules among the strategies, which need no situation and so no call, and then the others."""
    markups, players = None, []
    for number, strategy in strategies.items():
        if not world.providers[number].settings.takes_part:
            continue
        own = Holdings.of(world, number)
        if isinstance(strategy, Shade) and type(strategy) in (Shade, Withhold) and strategy.is_fixed:
            markups = markups or Markups.truthful(world.sites * world.slots, len(world.supply.lots))
            markups.bid_factors[own.bidders], markups.ask_factors[own.lots] = strategy.factors
            markups.margins[own.lots] = strategy.margins(own.ranks)
        else:
            players.append((own, strategy))
    return markups, players
