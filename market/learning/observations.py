"""What an agent observes: the time and what is published, then a row for each of its sites and for itself."""

import numpy as np
from numpy.typing import NDArray

from market.auction.graph import Flags, Floats
from market.kernels import bare_kernel
from market.scenario.units import DAY, HOUR
from market.simulation.market import Market
from market.simulation.state import Records
from market.simulation.strategic.briefing import published
from market.simulation.strategic.situation import Numbers
from market.simulation.trading.capacity import capacity
from market.simulation.world.world import World

Observation = NDArray[np.float32]
_SHARED = ("hour", "weekday", "lot_price", "leases", "mean_price", "lots_sold", "mean_pay")
_OWN = ("offered", "cost", "sold", "earning", "reputation", "leased", "paying", "waited", "utilisation")
OFFERED, COST, SOLD, EARNING, REPUTATION, LEASED, PAYING, WAITED, UTILISATION, VALUES = range(len(_OWN) + 1)


class Observer:
    """Fills one table for the whole market, of which each agent gets a copy of its own part."""

    def __init__(self, world: World) -> None:
        self._columns = (*_OWN, *(f"value_{slot + 1}" for slot in range(world.slots)))
        # An agent that was trained on an older format keeps the shape that it knows.
        self._shared = (*_SHARED, "for_term") if world.scenario.format >= 3 else _SHARED
        self._all = np.zeros(len(self._shared) + (world.sites + len(world.providers)) * len(self._columns))

    def places(self, participants: Numbers) -> Numbers:
        """Where in the table an agent's observation lies."""
        width = len(self._columns)
        own = len(self._shared) + participants[:, None] * width + np.arange(width)
        return np.concatenate([np.arange(len(self._shared)), own.ravel()])

    def labels(self, names: list[str]) -> list[tuple[str, str]]:
        return [("", name) for name in self._shared] + [
            (who, what) for who in names for what in self._columns
        ]

    def observe(self, market: Market) -> Observation:
        state, round, now = market.state, market.round, market.state.now
        price, *traded = published(market)
        weekday = (now // DAY + market.world.first_weekday) % 7
        shared = now % DAY / HOUR, weekday, price if price < np.inf else 0.0, *traded, market.auction.for_term
        start = len(self._shared)
        self._all[:start] = shared[:start]
        table = self._all[start:].reshape(-1, len(self._columns))  # Not kept: a copy would lose the view.
        _fill(
            table, state.sites, state.leases, market.world.supply.lots, state.sales, state.waits,
            state.scores, market.load_at(now - 1), now, round.bids, round.asks, round.offering,
        )  # fmt: skip
        return self._all.astype(np.float32)


@bare_kernel
def _fill(
    table: Floats,
    sites: Records,
    leases: Records,
    lots: Records,
    sales: Records,
    waits: Records,
    scores: Floats,
    load: Floats,
    now: int,
    bids: Floats,
    asks: Floats,
    offering: Flags,
) -> None:
    slots = len(leases) // len(sites)
    for i in range(len(table)):
        for column in range(table.shape[1]):
            table[i, column] = 0.0
        table[i, REPUTATION] = scores[i] if i < len(scores) else 1.0
    for i in range(len(sites)):
        site = sites[i]
        table[i, LEASED], table[i, UTILISATION] = site.leased, site.up * load[i] / max(capacity(site), 1e-9)
        table[i, WAITED] = (now - waits[i].since) / HOUR if waits[i].rounds else 0.0
        for slot in range(slots):
            table[i, VALUES + slot] = bids[i * slots + slot]
            table[i, PAYING] += leases[i * slots + slot].rate if slot < site.leased else 0.0
    for number in range(len(lots)):
        i = lots[number].keeper
        if sales[number].sold:
            table[i, SOLD] += 1
            table[i, EARNING] += sales[number].rate
        if offering[number]:
            table[i, OFFERED] += 1
            table[i, COST] = asks[number] if table[i, OFFERED] == 1 else min(table[i, COST], asks[number])
