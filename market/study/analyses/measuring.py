"""A run's figures once its first days are cut."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from market.auction.graph import Floats
from market.results.run import Run
from market.results.standings import jain_index
from market.scenario.units import DAY, HOUR, YEAR
from market.study.analyses.discounting import discount
from market.study.figures import PER_DAY, PRESENT_COST, PROVIDER_GAIN, PROVIDER_VERDICTS, SUMS

Figures = dict[str, float | None]


@dataclass(frozen=True)
class Cut:
    """What each site and provider had gathered by the end of the days that are cut."""

    days: int = 0
    bids: Any = 0
    wins: Any = 0
    gains: Any = 0.0


def daily(run: Run, figure: str) -> list[float]:
    """A sum's value on each whole day."""
    timeline = run.timeline
    sums = np.bincount(timeline.time // DAY, timeline[figure.removesuffix(PER_DAY)])
    return list(sums[: int(run.summary["hours"] // 24)].tolist())


def ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def waiting_sites(run: Run) -> Any:
    """Each wait's row in the table of sites."""
    codes, names = pd.factorize(run.waits.site)
    return pd.Index(run.sites.site).get_indexer(names)[codes]


def _verdicts(run: Run) -> tuple[Any, Floats]:
    """For each verdict: the row of the provider that it blames, itself or in one of its sites, and when."""
    given = run.anomalies.dropna(subset="blamed")
    owners, names = dict(zip(run.sites.site, run.sites.provider, strict=True)), run.providers.provider
    blamed = [
        owners[who] if role == "site" else who
        for role, who in zip(given.blamed_role, given.blamed, strict=True)
    ]
    return pd.Index(names).get_indexer(pd.Index(blamed)), given.verdict_time.to_numpy(float)


class Measurer:
    """Holds a run's tables as arrays, since one run is measured for many cuts."""

    def __init__(self, run: Run) -> None:
        sites, waits = run.sites, run.waits
        self.run, self.threshold = run, run.scenario.starvation.threshold / HOUR
        self.times = run.timeline.time.to_numpy()
        self.sums = run.timeline.reindex(columns=list(SUMS)).to_numpy(float)  # A release's run lacks some.
        worth = discount(self.times // YEAR + 1, run.summary["hours"] / 24, run.scenario.discount_rate)
        self.present_costs = worth * self.sums[:, SUMS.index("total_cost")]
        self.bids, self.wins = sites.rounds_bid.to_numpy(), sites.rounds_won.to_numpy()
        self.careless, self.provider = sites.careless.to_numpy(), pd.factorize(sites.provider)[0]
        self.site, self.hours, self.start = waiting_sites(run), waits.hours.to_numpy(), waits.start.to_numpy()
        self.end = self.start + np.round(self.hours * HOUR)
        self.blamed, self.blamed_at = _verdicts(run)

    def after(self, cut: Cut) -> Figures:
        days = self.run.summary["hours"] / 24 - cut.days
        sums = dict(zip(SUMS, self.sums[self.times >= cut.days * DAY].sum(axis=0).tolist(), strict=True))
        gains = (self.run.providers.gain.to_numpy() - cut.gains) / days
        verdicts = np.bincount(self.blamed[self.blamed_at >= cut.days * DAY], minlength=len(gains)) / days
        return {
            **{name + PER_DAY: total / days for name, total in sums.items()},
            PRESENT_COST: float(self.present_costs[self.times >= cut.days * DAY].sum()),
            "win_rate": ratio(sums["wins"], sums["bids"]),
            "drop_rate": ratio(sums["merge_drops"], sums["wins"] + sums["merge_drops"]),
            **self._fairness(self.wins - cut.wins, self.bids - cut.bids),
            **self._waits(cut.days * DAY, days),
            **dict(zip(PROVIDER_GAIN + self.run.providers.provider, gains.tolist(), strict=True)),
            **dict(zip(PROVIDER_VERDICTS + self.run.providers.provider, verdicts.tolist(), strict=True)),
        }

    def _fairness(self, wins: Floats, bids: Floats) -> Figures:
        careless = self.careless
        return {
            "site_fairness": jain_index(wins, bids),
            "provider_fairness": jain_index(
                np.bincount(self.provider, wins), np.bincount(self.provider, bids)
            ),
            "careless_win_rate": ratio(wins[careless].sum(), bids[careless].sum()),
            "careful_win_rate": ratio(wins[~careless].sum(), bids[~careless].sum()),
        }

    def _waits(self, cut: int, days: float) -> Figures:
        """A wait that spans the cut keeps its whole length, or a site starved from the start would vanish."""
        kept = self.end > cut
        site, hours = self.site[kept], self.hours[kept]
        since_cut = np.minimum(hours, (self.end[kept] - cut) / HOUR)
        starved = np.clip(hours - self.threshold, 0, since_cut)
        return {
            "waits_per_day": len(hours) / days,
            "waiting_hours_per_day": float(since_cut.sum() / days),
            "mean_wait_hours": float(hours.mean()) if len(hours) else 0.0,
            "p99_wait_hours": float(np.quantile(hours, 0.99)) if len(hours) else 0.0,
            "max_wait_hours": float(hours.max(initial=0)),
            "starved_share": len(np.unique(site[hours >= self.threshold])) / len(self.bids),
            "starved_hours_per_day": float(starved.sum() / days),
            "careless_starved_hours_per_day": float(starved[self.careless[site]].sum() / days),
            "careful_starved_hours_per_day": float(starved[~self.careless[site]].sum() / days),
        }
