"""Whether losing on purpose to earn waiting credit pays.

Every tenth site plays the strategy, and the others stay truthful. Its players' own gain is held against
what the same sites gain by the truth, on the same seeds.
"""

from typing import Any

import numpy as np

import market
from benchmarks.measuring import Row
from market.study.statistics.intervals import change, corrected

SEEDS, EVERY = range(2001, 2031), 10
LATE = {"starvation.credit": 5}
EARLY = LATE | {"starvation.credit_after": "0s", "starvation.credit_time": "3h"}
MARKETS: dict[str, dict[str, Any]] = {
    "DA², no credit": {},
    "DA², credit after 150min": LATE,
    "DA², credit from the first loss": EARLY,
    "Clock, no credit": {"auction.mechanism": "clock"},
    "Clock, credit after 150min": LATE | {"auction.mechanism": "clock"},
}
STRATEGIES: dict[str, dict[str, Any]] = {
    "lose for 1 h": {"hours": 1},
    "lose for 3 h": {"hours": 3},
    "lose while the value is low": {"hours": 3, "below": 1},
    "token bids while idle": {"hours": 0, "idle": True},
}


def _gains(settings: dict[str, Any], options: dict[str, Any] | None) -> np.ndarray:
    playing = {"strategy": "lose-for-credit", "options": {**(options or {}), "every": EVERY}}
    providers = {f"Operator {letter}": playing for letter in "ABCD"} if options else {}
    runs = (
        market.simulate(set=settings | {"horizon": "7d", "providers": providers}, seed=seed) for seed in SEEDS
    )
    return np.array([run.sites.gain[::EVERY].sum() for run in runs])


def measure() -> list[Row]:
    rows, level = [], corrected(0.95, len(MARKETS) * len(STRATEGIES))
    for name, settings in MARKETS.items():
        truthful = _gains(settings, None)
        for strategy, options in STRATEGIES.items():
            mean, low, high = (
                100 * float(share) for share in change(_gains(settings, options), truthful, level)
            )
            rows.append(Row(f"{name}: {strategy}", mean, f"% more gain ({low:.1f} to {high:.1f})"))
    return rows
