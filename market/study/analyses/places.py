"""Which sites starve over many seeds, and how far that is owed to their place or to the load they drew."""

from typing import Any

import numpy as np
import pandas as pd

from market.auction.graph import Floats
from market.results.run import Run
from market.study.statistics.intervals import estimate, share_interval

SITE_COLUMNS = ["site", "provider", "x", "y", "degree"]
DRAWN_COLUMNS = ["starved", "load", "capacity", "blocked_hours"]
_STEPS = (0.25, 0.5, 0.7, 0.8, 0.9, 0.95)  # Closer at the top, since the busiest are those that starve.


def observe_sites(run: Run) -> dict[str, list[float]]:
    sites = run.sites.rename(columns={"mean_load": "load"}).reindex(columns=DRAWN_COLUMNS, fill_value=0)
    return {name: sites[name].astype(float).round(4).tolist() for name in DRAWN_COLUMNS}


def site_chances(site_runs: pd.DataFrame, confidence: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row per variant and site, and a row per variant that splits who starves among its causes."""
    chances, splits = [], []
    for variant, rows in site_runs.groupby("variant", sort=False):
        if rows.groupby("replication").size().nunique() > 1:
            continue  # The worlds have different towns.
        seeds = rows.replication.nunique()
        starved, load, capacity, blocked = (rows[c].to_numpy(float).reshape(seeds, -1) for c in DRAWN_COLUMNS)
        by_load, split = split_causes(starved, [load / np.maximum(capacity, 1e-9), load])
        chance, blocking = starved.mean(axis=0), estimate(blocked.T, confidence)
        left = chance - chance.mean() - by_load
        # Over few seeds most of what is left is luck, so the place gets only its share of the variance.
        lasting = np.nan_to_num(split["place"] / ((split["place"] + split["rest"] / seeds) or np.inf))
        low, high = share_interval(starved.sum(axis=0), seeds, confidence)
        chances.append(
            rows[["variant", *SITE_COLUMNS]][: len(chance)].assign(
                chance=chance,
                low=low,
                high=high,
                from_place=lasting * left,
                from_load=by_load,
                from_luck=(1 - lasting) * left,
                blocked_hours=blocking.mean,
                blocked_low=np.maximum(blocking.low, 0),
                blocked_high=blocking.high,
            )
        )
        counts = {"sites": len(chance), "ever": int((chance > 0).sum()), "always": int((chance == 1).sum())}
        splits.append({"variant": variant, "replications": seeds, **counts, **split})
    if not chances:
        return pd.DataFrame(columns=["variant", *SITE_COLUMNS]), pd.DataFrame(columns=["variant", "place"])
    return pd.concat(chances, ignore_index=True), pd.DataFrame(splits)


def split_causes(starved: Floats, loads: list[Floats]) -> tuple[Floats, dict[str, Any]]:
    """What the loads that each site drew added to its chance, and each cause's share of the variance.

    All are seeds × sites. The place is what stays with a site from seed to seed. The effect of load is
    learned only from how a site's fate changes with its own draws, so that no place is mistaken for it.
    """
    seeds, sites = starved.shape
    starved = starved - starved.mean(axis=1, keepdims=True)  # A seed that is hard on all picks out nobody.
    if seeds < 2 or not starved.any():
        return np.zeros(sites), dict.fromkeys(("place", "load", "rest"), np.nan)
    steps = np.stack([load > edge for load in loads for edge in np.quantile(load, _STEPS)], axis=-1)
    steps = steps - steps.mean(axis=1, keepdims=True)
    moves, fate = (steps - steps.mean(axis=0)).reshape(seeds * sites, -1), starved - starved.mean(axis=0)
    weights, _, fitted, _ = np.linalg.lstsq(moves, fate.ravel(), rcond=1e-9)
    freedom = (seeds - 1) * (sites - 1)
    total, within = (starved**2).sum() / (seeds * (sites - 1)), (fate**2).sum() / freedom
    rest = ((fate.ravel() - moves @ weights) ** 2).sum() / (freedom - fitted) if freedom > fitted else within
    within = min(within, total)
    rest = min(rest, within)
    shares = {"place": 1 - within / total, "load": (within - rest) / total, "rest": rest / total}
    return (steps @ weights).mean(axis=0), shares
