"""Drawing the paper's random rounds, and clearing them."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from market.auction.mechanisms import BUILT_IN
from market.auction.prior import uniform_prior
from market.auction.promises import broken_promise, own_copy
from market.auction.round import Mechanism, Regions, Round, Status
from market.auction.yardsticks.bound import efficiency, efficiency_bound
from market.errors import MarketError
from market.evaluation.plan import SELLERS, Setting

TOP_BID, TOP_ASK, REGIONS = 100.0, 2500.0, 3
BOUNDED_DRAWS = 200
"""The bound costs as much as a thousand rounds of DA², so only the first draws get one."""


def draw_rounds(setting: Setting, draws: int, seed: int) -> Iterator[Round]:
    """Every setting gets the same random numbers, so that comparisons between settings are paired too."""
    graph, sellers, top_ask = setting.city.graph(setting.metres), setting.sellers, TOP_ASK * setting.ask_scale
    size = len(graph)
    bids, asks, homes, coverage, guesses, seeds = (np.random.default_rng([seed, use]) for use in range(6))
    prior = uniform_prior(size, sellers, TOP_BID)
    prior = replace(prior, asks=prior.asks * setting.ask_scale)
    home = homes.integers(REGIONS, size=size).astype(np.int32)
    for _ in range(draws):
        round = Round(
            graph=graph,
            bids=bids.uniform(0, TOP_BID, size),
            bidding=np.ones(size, dtype=np.bool_),
            asks=asks.uniform(0, top_ask, max(SELLERS))[:sellers],
            offering=np.ones(sellers, dtype=np.bool_),
            buyer_weights=np.ones(size),
            seller_weights=np.ones(sellers),
            prior=prior,
            reserve=top_ask,
            seed=int(
                seeds.integers(2**31)
            ),  # New groups each time, or one lucky grouping would pass for a rule.
        )
        if setting.regions:
            # Each set of regions but the empty one is as likely.
            sets = coverage.integers(1, 2**REGIONS, size=(sellers, 1))
            round.regions = Regions(home, sets >> np.arange(REGIONS) & 1 > 0)
        if setting.prior_error is not None:
            errors = setting.prior_error * guesses.uniform(-1, 1, size)
            round.prior = replace(prior, expected=round.bids * (1 + errors))
        yield round


def clear_draws(
    setting: Setting, draws: int, seed: int, tick: Callable[[], object], warn: Callable[[str, str], object]
) -> pd.DataFrame:
    """A row for each draw and mechanism. `warn` is told of a mechanism that breaks a promise."""
    rows = []
    for draw, round in enumerate(draw_rounds(setting, draws, seed)):
        bound = efficiency_bound(round) if setting.bounded and draw < BOUNDED_DRAWS else np.nan
        for name, mechanism in setting.mechanisms.items():
            rows.append((name, draw, *_figures(name, mechanism, round, warn), bound))
        tick()
    return pd.DataFrame(
        rows, columns=["mechanism", "draw", "efficiency", "revenue", "utilization", "channels", "bound"]
    )


def _figures(
    name: str, mechanism: Mechanism, round: Round, warn: Callable[[str, str], object]
) -> tuple[float, float, int, int]:
    if f"{type(mechanism).__module__}:{type(mechanism).__name__}" in BUILT_IN.values():
        outcome = mechanism.clear(round)
    else:
        # Somebody else's code must not spoil the round for the rest, or score with an impossible outcome.
        outcome = mechanism.clear(own_copy(round))
        if broken := broken_promise(round, outcome):
            if broken.startswith("malformed"):
                raise MarketError(f"The mechanism {name!r} gave a {broken}. Try market audit on it.")
            warn(name, broken)
    winners = np.count_nonzero(outcome.status == Status.WON)
    return efficiency(round, outcome), float(outcome.payments.sum()), int(winners), int(outcome.sold.sum())
