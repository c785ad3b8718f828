"""What a report needs of a run's long tables. They are read a part at a time, so memory stays flat."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from market.results.run import Run
from market.results.tables import CAUSES, OUTCOMES

LENGTHS = {"under 1 h": 1, "1–2 h": 2, "2–4 h": 4, "4–8 h": 8, "8–24 h": 24, "a day or more": np.inf}


@dataclass(frozen=True, eq=False)
class Waits:
    count: int
    won: int
    longest: Any
    """Its row, or None if no site waited."""
    hours: dict[str, np.ndarray]
    """For each main cause, the time spent in waits of each of the LENGTHS."""


def building_put_off(run: Run) -> float:
    """Where one site's step makes up for another's, only rounding is left of `build_saved`."""
    saved = run.summary.get("build_saved", 0.0)
    return saved if abs(saved) > 1e-9 * run.summary.get("build_cost", 0.0) else 0.0


def digest_waits(run: Run) -> Waits:
    count, won, longest = 0, 0, None
    hours = {OUTCOMES[cause]: np.zeros(len(LENGTHS)) for cause in CAUSES}
    for waits in run.parts("waits"):
        if waits.empty:
            continue
        count, won = count + len(waits), won + int((waits.ended == "won").sum())
        if longest is None or waits.hours.max() > longest.hours:
            longest = waits.loc[waits.hours.idxmax()]
        length = np.digitize(waits.hours, list(LENGTHS.values()))
        for cause, sums in hours.items():
            sums += np.bincount(length, waits.hours.where(waits.cause == cause, 0), len(LENGTHS))
    return Waits(count, won, longest, hours)


def digest_scores(run: Run) -> pd.DataFrame:
    """For each role, `careless` and time: the count, lowest, mean, and 10th and 90th percentile of scores.

    Those who reformed still count as careless.
    """
    careless = np.concatenate([run.sites.careless, run.providers.careless.dropna()]).astype(bool)
    digests = []
    for part in run.parts("reputation"):
        # Each time lists all the sites and then all the sellers.
        scores = part.reputation.groupby([part.role, np.resize(careless, len(part)), part.time])
        figures = {"count": scores.size(), "lowest": scores.min(), "mean": scores.mean()}
        digests.append(pd.DataFrame(figures | {"low": scores.quantile(0.1), "high": scores.quantile(0.9)}))
    return pd.concat(digests).rename_axis(["role", "careless", "time"]).reset_index()
