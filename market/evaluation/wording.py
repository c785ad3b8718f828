"""The paper's evaluation in words, and its tables as people read them."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

NAMES = {
    "da2": "DA²",
    "tdsa": "TDSA",
    "trust": "TRUST",
    "district": "District",
    "clock": "Clock",
    "da2 with prior": "DA² with a prior",
}
SETTINGS = {
    "cities": "{}",
    "sellers": "{} sellers",
    "range": "range {} m",
    "asks": "asks × {}",
    "regions": "District admits {}",
    "prior": "prior up to {}% out",
}
VERDICTS = (
    "agrees: our 95% interval meets the paper's figure. compatible: it does not, but 20 draws, which is "
    "what the paper averages, could give that figure here. lower, higher: ours is beyond even that. "
    "unclear: the rival trades too seldom for an interval."
)


def answer(summary: Mapping[str, Any], ratios: pd.DataFrame, trends: pd.DataFrame) -> list[str]:
    cities = ", ".join(city["city"] for city in summary["cities"])
    counts, held = ratios["verdict"].value_counts(), trends["verdict"] == "holds"
    lines = [
        f"Of the paper's findings on who wins and which way things move, {held.sum()} of {len(trends)} hold "
        f"here. Of the {len(ratios)} ratios that it states, ours agree with {counts.get('agrees', 0)} and "
        f"are compatible with {counts.get('compatible', 0)}; {counts.get('lower', 0)} are lower, "
        f"{counts.get('higher', 0)} higher and {counts.get('unclear', 0)} unclear."
    ]
    for verdict, opening in ("fails", "Does not hold"), ("unclear", "Unclear"):
        lines += [
            f"{opening} ({t.experiment}): {t.finding}." for t in trends.itertuples() if t.verdict == verdict
        ]
    apart = ratios[ratios["verdict"].isin(["lower", "higher"])]
    for (mechanism, rival, verdict), rows in apart.groupby(["mechanism", "rival", "verdict"], sort=False):
        places = rows.groupby(["experiment", "setting"], sort=False)["metric"].agg(", ".join)
        where = "; ".join(f"{setting_name(*place)} ({metrics})" for place, metrics in places.items())
        lines.append(f"{NAMES[mechanism]} ÷ {NAMES[rival]} is {verdict} than in the paper for: {where}.")
    lines.append(
        f"Each setting has {summary['draws']:,} draws, on {cities}. "
        "The paper's towers are private, so a difference may lie in the towers as well as in the method."
    )
    return lines


def setting_name(experiment: str, setting: str) -> str:
    return SETTINGS[experiment].format(setting)


def with_interval(middle: float, low: float, high: float, decimals: int | None = None) -> str:
    """By default, to the middle's third figure."""
    if not math.isfinite(middle):
        return "neither sold" if math.isnan(middle) else "sold nothing"
    form = f",.{(middle < 10) + (middle < 100) if decimals is None else decimals}f"
    return f"{middle:{form}}" + ("" if math.isnan(low) else f" ({low:{form}} to {high:{form}})")


def readable_ratios(ratios: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (
            setting_name(row.experiment, row.setting),
            f"{NAMES[row.mechanism]} ÷ {NAMES[row.rival]}",
            row.metric,
            with_interval(row.ratio, row.low, row.high),
            row.paper,
            row.verdict,
        )
        for row in ratios.itertuples()
    ]
    return pd.DataFrame(rows, columns=["Setting", "Ratio", "Metric", "Ours", "The paper", "Verdict"])


def readable_shares(means: pd.DataFrame) -> pd.DataFrame:
    """Cities × mechanisms: efficiency in percent of the bound."""
    cities: dict[str, dict[str, str]] = {}
    for row in means[means["metric"] == "share of bound"].itertuples():
        cell = with_interval(100 * row.mean, 100 * row.low, 100 * row.high, decimals=1)
        cities.setdefault(row.setting, {"City": row.setting})[NAMES.get(row.mechanism, row.mechanism)] = cell
    return pd.DataFrame(list(cities.values()))
