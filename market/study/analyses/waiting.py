"""Who waits, for how long and why, in one run."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from market.results.run import Run
from market.scenario.units import HOUR
from market.study.analyses.harm import observe_harm
from market.study.analyses.measuring import ratio, waiting_sites
from market.study.analyses.observations import Observation, curve
from market.study.statistics.survival import Survival, kaplan_meier
from market.wording import CAUSES

_DEGREES = (0, 1, 4, 8, 12, 16, 24, 32, 64, 128)
_CUT_DEGREES = (0, 1, 3, 5, 9, 17, 33)


def time_to_win(run: Run) -> Survival:
    """A site that gave up at a round made no bid in it, so it was not among those that could win then."""
    return kaplan_meier(run.waits.hours, run.waits.ended == "won", censored_first=True)


def observe_waits(run: Run) -> Iterator[Observation]:
    waits, sites, survival = run.waits, run.sites, time_to_win(run)
    yield from curve("waiting", "still_waiting", survival, run.summary["hours"])
    for ending in ("won", "given_up", "open"):
        yield "waits", "", f"{ending}_share", ratio((waits.ended == ending).sum(), len(waits))
    lost = waits.reindex(columns=list(CAUSES), fill_value=0).to_numpy()  # The first release lacks no_supply.
    starving = lost[waits.hours.to_numpy() >= run.scenario.starvation.threshold / HOUR]
    for column, cause in enumerate(CAUSES):
        yield "causes", cause, "share_of_lost_bids", ratio(lost[:, column].sum(), lost.sum())
        yield "causes", cause, "share_in_starved_waits", ratio(starving[:, column].sum(), starving.sum())
    yield from observe_harm(run)
    totals = _site_totals(run)
    providers = {name: (sites.provider == name).to_numpy() for name in sites.provider.unique()}
    groups = {
        "by_degree": _bands(sites.degree.to_numpy(), _DEGREES),
        "by_cut": _bands(sites.cut_degree.to_numpy(), _CUT_DEGREES),
        "by_provider": providers,
    }
    for table, members in groups.items():
        for group, chosen in members.items():
            for measure, value in _rates(*totals[:, chosen].sum(axis=1)).items():
                yield table, group, measure, value
    if "blocked_hours" in sites and run.scenario.supply.scope == "site":
        blocked, days = sites.blocked_hours.to_numpy(), run.summary["hours"] / 24
        for name, own in providers.items():
            yield "holders", name, "blocked_hours_per_day", float(blocked[own].sum() / days)
            yield "holders", name, "share_of_blocking", ratio(blocked[own].sum(), blocked.sum())
            yield "holders", name, "share_of_sites", float(own.mean())
        tenth = np.sort(blocked)[-math.ceil(len(blocked) / 10) :]
        yield "waits", "", "top_tenth_blocking_share", ratio(tenth.sum(), blocked.sum())


def _site_totals(run: Run) -> Any:
    sites, site = run.sites, waiting_sites(run)
    waits, hours = (np.bincount(site, weights, len(sites)) for weights in (None, run.waits.hours))
    counts = (sites.rounds_bid, sites.rounds_won, sites.merge_drops, sites.starved)
    return np.array([np.ones(len(sites)), *counts, waits, hours], dtype=float)


def _rates(
    sites: float, bids: float, wins: float, drops: float, starved: float, waits: float, hours: float
) -> dict[str, float | None]:
    return {
        "sites": float(sites),
        "win_rate": ratio(wins, bids),
        "drop_rate": ratio(drops, wins + drops),
        "mean_wait_hours": ratio(hours, waits),
        "starved_share": ratio(starved, sites),
    }


def _bands(counts: Any, edges: tuple[int, ...]) -> dict[str, Any]:
    """The same bands in every run, so that they can be averaged. A spreadsheet would read 1-3 as a date."""
    bands = {
        f"{low} to {high - 1}" if high > low + 1 else str(low): (counts >= low) & (counts < high)
        for low, high in pairwise(edges)
    }
    bands[f"{edges[-1]} or more"] = counts >= edges[-1]
    return {name: members for name, members in bands.items() if members.any()}
