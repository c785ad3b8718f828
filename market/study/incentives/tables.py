"""What the cases come to on fresh seeds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from market.auction.graph import Floats
from market.study.compare import contrasts
from market.study.figures import HARMS, PROVIDER_GAIN
from market.study.incentives.cases import CARTEL, EQUILIBRIUM, TRUTHFUL, Cases, alone
from market.study.statistics import intervals

SMALL_GAIN, CARTEL_GAIN = f"{PROVIDER_GAIN}the small operators", f"{PROVIDER_GAIN}the cartel"
EFFECTS = ("welfare_per_day", "revenue_per_day", SMALL_GAIN, "starved_hours_per_day")
HARM_EFFECTS = (*EFFECTS[:-1], *HARMS)
"""From format 3."""
ALONE, LEAVING = "alone", "leaving"


def gains_by_case(cases: Cases, cut: int) -> pd.DataFrame:
    """A row per case and provider, against the truthful case; for `leaving`, against the equilibrium."""
    level = intervals.corrected(cases.ledger.plan.request.confidence, len(cases.players))
    truth, rest, rows = cases.profiles[TRUTHFUL], cases.profiles[EQUILIBRIUM], []
    for case in (ALONE, EQUILIBRIUM, LEAVING, CARTEL):
        for number, player in enumerate(cases.players):
            profile = (
                cases.leaving(number)
                if case == LEAVING
                else cases.profiles[alone(player.name) if case == ALONE else case]
            )
            gains, before = (
                cases.gains(p, [player.name], cut) for p in (profile, rest if case == LEAVING else truth)
            )
            who = {"case": case, "provider": player.name, "strategy": str(profile[number])}
            rows.append(who | _paired(gains, before, level))
    return pd.DataFrame(rows)


def _paired(values: Floats, baseline: Floats, level: float) -> dict[str, Any]:
    gaps = intervals.differences(values, baseline)
    found, change = intervals.estimate(gaps, level), intervals.change(values, baseline, level)
    if found.sample and not np.nan_to_num(gaps).any():  # No change is 0% even of a gain of 0.
        change = (found.mean,) * 3
    verdicts = [contrasts.TOO_FEW, contrasts.NO_DIFFERENCE, "higher"]
    return {
        "baseline": float(intervals.estimate(np.where(np.isnan(gaps), np.nan, baseline)).mean),
        **dict(
            zip(("difference", "low", "high"), map(float, (found.mean, found.low, found.high)), strict=True)
        ),
        **dict(zip(("change", "change_low", "change_high"), map(float, change), strict=True)),
        "verdict": str(np.select([found.sample < 2, ~found.clear, found.mean > 0], verdicts, "lower")),
    }


def case_runs(cases: Cases, cut: int) -> pd.DataFrame:
    """A row per case and replication."""
    sums = {SMALL_GAIN: cases.small, CARTEL_GAIN: [cases.players[number].name for number in cases.members]}
    parts, plan = [], cases.ledger.plan
    shown = HARM_EFFECTS if plan.scenarios[0].format >= 3 else EFFECTS
    for case, profile in cases.profiles.items():
        figures = {
            figure: cases.gains(profile, sums[figure], cut)
            if figure in sums
            else cases.values(profile, figure, cut)
            for figure in dict.fromkeys([*shown, CARTEL_GAIN, *plan.request.compared])
            if sums.get(figure, True)
        }
        runs = pd.DataFrame(figures).rename_axis("replication").reset_index()
        parts.append(
            runs.assign(case=case, error=runs.welfare_per_day.isna().map({True: "failed", False: None}))
        )
    return pd.concat(parts, ignore_index=True)


def effects(runs: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """A row per figure and case: its mean, and its difference from the truthful case."""
    names, runs = list(runs.case.unique()), runs.rename(columns={"case": "variant"})
    parts = []
    for figure in runs.columns.drop(["replication", "variant", "error"]):
        means = contrasts.estimates(runs, names, [figure], confidence)
        means = means.rename(columns={"low": "mean_low", "high": "mean_high"}).drop(columns="replications")
        gaps = contrasts.differences(
            runs, names, [(n, 0) for n in range(1, len(names))], [figure], confidence
        )
        parts.append(
            means.merge(gaps.drop(columns=["baseline", "pairing_gain"]), "left", ["figure", "variant"])
        )
    return pd.concat(parts, ignore_index=True).rename(columns={"variant": "case"})


def rankings(
    runs: pd.DataFrame, labels: Sequence[str], pairs: Sequence[contrasts.Pair], figure: str, confidence: float
) -> dict[str, tuple[pd.DataFrame, pd.DataFrame]]:
    """For each case that all variants have: their means, and their differences."""
    return {
        case: (
            contrasts.estimates(runs[runs.case == case], labels, [figure], confidence),
            contrasts.differences(runs[runs.case == case], labels, pairs, [figure], confidence),
        )
        for case in (TRUTHFUL, EQUILIBRIUM, CARTEL)
    }


def moves(cases: Cases) -> pd.DataFrame:
    rows = [
        (turn, cases.players[n].name, str(play)) for turn, (n, play) in enumerate(cases.equilibrium.moves, 1)
    ]
    return pd.DataFrame(rows, columns=["move", "provider", "strategy"]).astype(
        {"move": int, "provider": str, "strategy": str}
    )
