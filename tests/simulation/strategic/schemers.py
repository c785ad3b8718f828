"""Plug-ins for the tests of strategic play."""

from typing import ClassVar

import numpy as np

from market import Status
from market.auction.mechanisms import load_mechanism
from market.simulation.trading.strategies import Shade, Truthful, Withhold

HERE = "tests.simulation.strategic.schemers"
CITY = {"format": 2, "sites.count": 60, "capacity.utilisation": 0.45, "horizon": "1d"}
OPERATORS = [f"Operator {letter}" for letter in "ABCD"]


def playing(strategy, *providers, **options):
    own = {"strategy": strategy, "options": options}
    return {f"providers.{name}.{key}": value for name in providers for key, value in own.items()}


class Spy(Truthful):
    """Truthful, and keeps all that it is shown."""

    seen: ClassVar[dict] = {}

    def bid(self, situation):
        self.seen[situation.round] = situation
        return situation.values

    def ask_lots(self, situation):
        self.seen[situation.round] = situation
        return situation.lots.costs


class CalledShade(Shade):
    pass


class CalledWithhold(Withhold):
    pass


class PayAsBid:
    """DA²'s winners, who pay what they bid."""

    supports_lots = True

    def __init__(self, sellers_too=False):
        self.inner, self.sellers_too = load_mechanism("da2", merge="degree"), sellers_too

    def clear(self, round):
        outcome = self.inner.clear(round)
        outcome.payments = np.where(outcome.status == Status.WON, round.bids, 0.0)
        if self.sellers_too:
            outcome.seller_payments = np.where(outcome.sold, round.asks, 0.0)
        return outcome
