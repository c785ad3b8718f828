"""The charts and tables that several reports share."""

import shlex
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from market.reports.charts.categories import intervals
from market.reports.charts.lines import Series, lines
from market.reports.charts.style import BLUE, COLOURS, GREY
from market.reports.page import Block, Figure, Section, Table
from market.study.plan import written
from market.study.wording import (
    CLEAR,
    contrast,
    currency_of,
    heading,
    labelled,
    level,
    measure_name,
    measured,
    shift,
    spoken,
    with_interval,
)

MOST_ROWS, MOST_COLUMNS = 40, 8
WHISKERS = "The line through it is its confidence interval."
BAND = "The band around it is its confidence interval."
ACROSS_ZERO = "If that crosses 0, the difference may be luck."
_HOURS = {
    1 / 60: "1 min",
    5 / 60: "5 min",
    0.25: "15 min",
    0.5: "30 min",
    1: "1 h",
    2: "2 h",
    4: "4 h",
    8: "8 h",
}
_HOURS |= {24: "1 d", 48: "2 d", 168: "7 d", 672: "28 d", 2016: "84 d", 8760: "1 y"}


def hour_ticks(hours: Any) -> dict[float, str]:
    return {at: name for at, name in _HOURS.items() if len(hours) and min(hours) <= at <= max(hours)}


def by_variant(rows: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """As many variants as there are colours to tell them by."""
    return [(str(name), part) for name, part in rows.groupby("variant", sort=False)][: len(COLOURS)]


def crowding(rows: pd.DataFrame) -> str:
    more = rows.variant.nunique() > len(COLOURS)
    return f" Only the first {len(COLOURS)} variants are drawn; the CSV tables have them all." * more


def survival_drawing(title: str, y: str, curve: pd.DataFrame, caption: str) -> list[Block]:
    curve = curve[curve.hours > 0]
    if curve.empty:
        return []
    # Start one point before any curve falls, since a logarithmic axis has no zero.
    level_until = curve.hours[curve.hours < curve.hours[curve["mean"] < 1].min()]
    curve = curve[curve.hours >= (level_until.max() if len(level_until) else 0)]
    series = [Series(name, p.hours, p["mean"], p.low, p.high, "step") for name, p in by_variant(curve)]
    chart = lines("time", y, series, hour_ticks(curve.hours), log_x=True, from_zero=True)
    reading = f"The height is the {y} after that long, so a curve that falls early is quick. {BAND} "
    return [Figure(title, chart, reading + caption + crowding(curve))]


def means_drawing(figure: str, estimates: pd.DataFrame, currency: str | None = None) -> Figure:
    rows = estimates[estimates.figure == figure]
    chart = intervals(labelled(figure, currency), rows.variant, rows["mean"], rows.low, rows.high)
    return Figure(heading(figure), chart, f"Each dot is a variant's mean over the seeds. {WHISKERS}")


def measures_table(title: str, rows: pd.DataFrame, currency: str | None = None) -> Table:
    """A row per measure, with a column for each variant if they are few."""
    rows = _worded(rows.rename(columns={"figure": "measure"}), currency)
    if rows.variant.nunique() > MOST_COLUMNS:
        return Table(title, rows[["measure", "variant", "value"]])
    return Table(title, _spread(rows, "measure", "variant"))


def by_provider_table(title: str, rows: pd.DataFrame, variant: str | None) -> Table:
    caption = f"With {variant}. The CSV tables have every variant." * (rows.variant.nunique() > 1)
    return Table(title, _spread(_worded(rows[rows.variant == variant]), "provider", "measure"), caption)


def _worded(rows: pd.DataFrame, currency: str | None = None) -> pd.DataFrame:
    cells = [
        measured(r["measure"], r["mean"], r["low"], r["high"], currency) for r in rows.to_dict("records")
    ]
    return rows.assign(value=cells, measure=rows.measure.map(measure_name))


def _spread(rows: pd.DataFrame, down: str, across: str) -> pd.DataFrame:
    wide = rows.pivot_table("value", down, across, aggfunc="first", sort=False)
    return wide.rename_axis(columns=None).reset_index(allow_duplicates=True)


def differences_drawing(figure: str, differences: pd.DataFrame, currency: str | None = None) -> Figure:
    every = differences[differences.figure == figure]
    rows = every.head(MOST_ROWS)
    names = [contrast(row.variant, row.baseline) for row in rows.itertuples()]
    chart = intervals(
        f"difference in {labelled(figure, currency)}",
        names,
        rows.difference,
        rows.low,
        rows.high,
        by=["clear" if verdict in CLEAR else "no clear difference" for verdict in rows.verdict],
        colours={"clear": BLUE, "no clear difference": GREY},
        zero_line=True,
    )
    caption = f"The first {MOST_ROWS} of {len(every):,} pairs; the table has all." * (len(every) > MOST_ROWS)
    reading = f"Each dot is the first variant less the second, on the same seeds. {WHISKERS} {ACROSS_ZERO} "
    return Figure(f"Differences in {spoken(figure)}", chart, reading + caption)


def differences_table(
    title: str, differences: pd.DataFrame, confidence: float, currency: str | None = None
) -> Table:
    rows: list[Any] = list(differences.itertuples())
    frame = pd.DataFrame(
        {
            "figure": [spoken(str(row.figure)) for row in rows],
            "variants": [contrast(str(row.variant), str(row.baseline)) for row in rows],
            "verdict": [shift(row, currency) if row.verdict in CLEAR else row.verdict for row in rows],
            "difference": [
                with_interval(row.difference, row.low, row.high, currency_of(row.figure, currency))
                for row in rows
            ],
        }
    )
    caption = (
        "The first less the second, seed by seed. All these intervals hold together "
        f"with {level(confidence)} confidence."
    )
    return Table(title, frame, caption)


def effects_table(title: str, effects: pd.DataFrame, confidence: float, currency: str | None = None) -> Table:
    caption = (
        "The first less the second, seed by seed. A difference that the study itself compares keeps its "
        f"interval from there. The others hold together with {level(confidence)} confidence."
    )
    return replace(differences_table(title, effects, confidence, currency), caption=caption)


def set_flags(setting: Mapping[str, Any]) -> str:
    return " ".join(f"--set {shlex.quote(f'{key}={written(value)}')}" for key, value in setting.items())


def failures_part(summary: Mapping[str, Any]) -> list[Section]:
    if not summary["failures"]:
        return []
    frame = pd.DataFrame(summary["failures"]).astype({"seed": str})
    if "set" in frame:
        frame["set"] = frame["set"].map(set_flags, na_action="ignore")
    flags = ", and the flags under “set”" * ("set" in frame)
    text = f"Repeat one with: market run SCENARIO --seed SEED{flags}. Try all again with: market resume DIR."
    return [Section("Failed runs", [text, Table("Failures", frame)])]
