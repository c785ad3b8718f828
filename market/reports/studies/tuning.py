"""The report of a search for the best auction frequency."""

import shlex
from collections.abc import Mapping
from itertools import groupby
from typing import TYPE_CHECKING, Any

import pandas as pd
import tomli_w

from market.reports.charts.categories import stacks
from market.reports.charts.lines import Series, lines
from market.reports.charts.style import BLUE, GREEN, GREY, INK, ORANGE, RED
from market.reports.page import Block, Figure, Listing, Report, Section, Table
from market.reports.studies import blocks
from market.reports.studies.comparison import settings
from market.scenario.units import HOUR, parse_duration
from market.study.wording import amount, heading, level, schedule, spoken
from market.wording import counted

if TYPE_CHECKING:
    from market.study.results import Tuning

_CONTENDING = {"tied": INK, "best": RED}
_LOSSES = {
    "staleness": "staleness_per_day",
    "handoffs": "handoff_cost_per_day",
    "auctions": "auction_cost_per_day",
}


def tuning_report(study: "Tuning") -> Report:
    s = study.summary
    title = f"{s['name']}: how often to hold rounds"
    chosen = [_paste(study.best), _confirmation(study)] if study.best else []
    parts = [
        *blocks.failures_part(s),
        *chosen[:1],
        _curve(study),
        _losses(study),
        *chosen[1:],
        _method(study),
    ]
    tables = {name: study.table(name) for name in ("runs", "candidates", "estimates", "differences")}
    opening = [study.answer, *filter(None, [tied_range(study), s["description"]])]
    return Report(title, opening, parts, notes=study.notes, data=tables)


def set_flags(setting: Mapping[str, Any]) -> str:
    return " ".join(f"--set {shlex.quote(f'{key}={value}')}" for key, value in setting.items())


def tied_range(study: "Tuning") -> str:
    tied = study.summary["tied"]
    if len(tied) < 2:
        others = study.best and len(study.candidates) > 1
        return "Every other setting was clearly worse, or ruled out." if others else ""
    spans = _tied_spans(study.candidates)
    groups = [f"periodic rounds every {' or '.join(spans)}"] if spans else []
    for trigger in ("on-demand", "hybrid"):
        if count := sum(setting["auction.trigger"] == trigger for setting in tied):
            groups.append(counted(count, f"{trigger} setting"))
    return f"The range that {_tie(study)}: {', '.join(groups)}."


def _tie(study: "Tuning") -> str:
    """Under limits, a setting also stays in when it is clearly better but may break one."""
    return "is not ruled out" if study.summary["limits"] else "cannot be told from the best"


def _tied_spans(candidates: pd.DataFrame) -> list[str]:
    """The curve may have several peaks, and no span takes in an interval that dropped out."""
    if "auction.interval" not in candidates:
        return []
    stands = candidates.dropna(subset="auction.interval").set_index("auction.interval").standing
    stretches = groupby(sorted(stands.index, key=parse_duration), lambda gap: stands[gap] in _CONTENDING)
    spans = [list(gaps) for tied, gaps in stretches if tied]
    return [" to ".join(dict.fromkeys([gaps[0], gaps[-1]])) for gaps in spans]


def _paste(best: Mapping[str, Any]) -> Section:
    table = tomli_w.dumps({"auction": {key.removeprefix("auction."): value for key, value in best.items()}})
    return Section("Settings to paste", [Listing(table), "Or as flags:", Listing(set_flags(best))])


def _placed(study: "Tuning") -> pd.DataFrame:
    """The candidates, in order of the mean time between their rounds."""
    table = study.candidates
    gap = 24 / table.rounds_per_day
    if "auction.interval" in table:
        seconds = table["auction.interval"].dropna().map(parse_duration).astype(float)
        gap = (seconds / HOUR).reindex(table.index).fillna(gap)
    return table.assign(gap=gap.astype(float)).sort_values("gap", kind="stable")


def _curve(study: "Tuning") -> Section:
    s, table = study.summary, _placed(study)
    caption = (
        "Each setting stands at its paired difference from the best, and its band is that difference's "
        f"{level(s['confidence'])} interval, so the best has none. A setting that dropped out early has a "
        "wider one. Dropping out takes a stricter test, so a band may miss the best although "
        "its setting stayed in."
    )
    content: list[Block] = [
        _curve_drawing(study, heading(s["figure"]) + " against the gap between rounds", table, caption)
    ]
    near = table[table.standing.isin(list(_CONTENDING))].gap
    if len(near) and len(close := table[table.gap.between(near.min() / 2, near.max() * 2)]) < len(table):
        content.append(_curve_drawing(study, "Near the best", close, ""))
    ranked = study.candidates.sort_values("mean", ascending=s["goal"] == "lowest")
    shown = ranked.loc[:, "variant":].drop(columns=list(_LOSSES.values()))
    read = "Low and high are the curve's band. The best's own interval is under Confirmation."
    tried = Table("Every setting that was tried", shown.rename(columns=spoken), read)
    return Section("The curve", [*content, tried])


def _curve_drawing(study: "Tuning", title: str, table: pd.DataFrame, caption: str) -> Figure:
    series = []
    for trigger, colour in (("periodic", BLUE), ("on-demand", GREEN), ("hybrid", ORANGE)):
        p = table[table["auction.trigger"] == trigger]
        joined = trigger == "periodic" and len(p) > 1
        series.append(
            Series(trigger, p.gap, p["mean"], p.low, p.high, "line" if joined else "points", colour)
        )
    for standing, colour in _CONTENDING.items():
        p, name = table[table.standing == standing], _tie(study) if standing == "tied" else standing
        series.append(Series(name, p.gap, p["mean"], style="points", colour=colour))
    p = table[table.standing == "over limit"]
    series.append(Series("over a limit", p.gap, p["mean"], style="points", colour=GREY))
    ticks = blocks.hour_ticks(table.gap.dropna())
    y = spoken(study.summary["figure"])
    return Figure(title, lines("mean time between rounds", y, series, ticks, log_x=True), caption)


def _losses(study: "Tuning") -> Section:
    table = _placed(study).dropna(subset="staleness_per_day")
    periodic, best = table["auction.trigger"] == "periodic", table.standing == "best"
    rows = table[periodic | best] if periodic.any() else table
    settings = {variant["label"]: variant["values"] for variant in study.summary["variants"]}
    names = [schedule(settings[r.variant]) + " (best)" * (r.standing == "best") for r in rows.itertuples()]
    chart = stacks("welfare lost per day", names, {name: rows[c].to_numpy() for name, c in _LOSSES.items()})
    text = (
        "Frequent rounds cost handoffs and the auctions themselves; rare ones "
        "leave channels where the demand no "
        "longer is. Staleness is what a setting gains less, before those two costs, "
        "than the one with most rounds."
    )
    if best.any():
        stale, handoffs, auctions = map(amount, table[best].iloc[0][list(_LOSSES.values())])
        text += (
            f" Each day the best loses {stale} to staleness, "
            f"{handoffs} to handoffs and {auctions} to auctions."
        )
    caption = "On the first heat's seeds, which every setting ran."
    return Section(
        "Where the welfare goes", [text, Figure("Staleness, handoff cost and auction cost", chart, caption)]
    )


def _confirmation(study: "Tuning") -> Section:
    s = study.summary
    text = (
        "The winner of a search has usually had some luck. These figures come from "
        f"{counted(s['replications'], 'seed')} that played no part in choosing it."
    )
    content: list[Block] = [
        text,
        Table("On fresh seeds", study.estimates.assign(figure=study.estimates.figure.map(spoken))),
    ]
    if len(study.differences):
        title = "Against the scenario's own setting"
        content.append(blocks.differences_table(title, study.differences, s["confidence"]))
    return Section("Confirmation", content)


def _method(study: "Tuning") -> Section:
    s = study.summary
    text = (
        f"{counted(len(study.candidates), 'setting')} raced on shared seeds, in heats that doubled up to "
        f"{counted(s['replications'], 'replication')}. "
        "A setting dropped out once another clearly beat it. With "
        f"the confirmation, that took {counted(s['runs'], 'run')}. {s['warmup']}"
    )
    return Section("Method", [text, *settings(study)])
