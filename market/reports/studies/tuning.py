"""The report of a search for the best term and auction frequency."""

from collections.abc import Iterator, Mapping
from itertools import cycle, groupby
from typing import TYPE_CHECKING, Any

import pandas as pd
import tomli_w

from market.reports.charts.categories import intervals, stacks
from market.reports.charts.lines import Series, lines
from market.reports.charts.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY
from market.reports.page import Block, Figure, Listing, Report, Section, Table
from market.reports.studies import blocks
from market.reports.studies.comparison import settings
from market.scenario.units import HOUR, parse_duration
from market.study.figures import FIGURES
from market.study.terms import TERM
from market.study.tune.answering import with_terms
from market.study.wording import (
    amount,
    heading,
    labelled,
    lead_currency,
    level,
    schedule,
    spoken,
    with_interval,
)
from market.wording import counted, in_money

if TYPE_CHECKING:
    from market.study.results import Tuning

ON_ASSUMPTIONS = "This rests on assumed costs and loads. To doubt them, run: market sensitivity"
_CONTENDING = {"tied": INK, "best": RED}
_LOSSES = {
    "staleness": "staleness_per_day",
    "handoffs": "handoff_cost_per_day",
    "auctions": "auction_cost_per_day",
}


def tuning_report(study: "Tuning") -> Report:
    s = study.summary
    title = f"{s['name']}: {'how long to lease, and ' * with_terms(s)}how often to hold rounds"
    chosen = [_paste(study.best), _confirmation(study)] if study.best else []
    parts = [*chosen[:1], _curve(study), _losses(study), *chosen[1:], _method(study)]
    return Report(title, [study.answer, *([tied_range(study), ON_ASSUMPTIONS] if study.best else [])], parts)


def tied_range(study: "Tuning") -> str:
    tied = study.summary["tied"]
    if len(tied) < 2:
        others = study.best and len(study.candidates) > 1
        return "Every other setting was clearly worse, or ruled out." if others else ""
    if with_terms(study.summary):
        return f"The range that {_tie(study)}: {'; '.join(_tied_terms(study.candidates))}."
    spans = _tied_spans(study.candidates)
    groups = [f"periodic rounds every {' or '.join(spans)}"] if spans else []
    for trigger in ("on-demand", "hybrid"):
        if count := sum(setting["auction.trigger"] == trigger for setting in tied):
            groups.append(counted(count, f"{trigger} setting"))
    return f"The range that {_tie(study)}: {', '.join(groups)}."


def _by_term(candidates: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    terms = sorted(candidates[TERM].unique(), key=lambda term: 0 if term == "round" else parse_duration(term))
    names = ["leases until the next round" if term == "round" else f"leases of {term}" for term in terms]
    return [(name, candidates[candidates[TERM] == term]) for name, term in zip(names, terms, strict=True)]


def _term_alone(candidates: pd.DataFrame) -> "pd.Series[bool]":
    return candidates[TERM] == candidates.get("auction.interval")


def _tied_terms(candidates: pd.DataFrame) -> Iterator[str]:
    for name, rows in _by_term(candidates):
        alone, tied = _term_alone(rows), rows.standing.isin(list(_CONTENDING))
        spans = _tied_spans(rows[~alone])
        ways = [f"with rounds every {' or '.join(spans)}"] * bool(spans)
        ways += ["on demand"] * bool((tied & (rows["auction.trigger"] != "periodic")).any())
        ways += ["with no round in between"] * bool((tied & alone).any())
        if ways:
            yield f"{name} {', or '.join(ways)}"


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
    return Section("Settings to paste", [Listing(table), "Or as flags:", Listing(blocks.set_flags(best))])


def _placed(study: "Tuning") -> pd.DataFrame:
    """The candidates, in order of the mean time between their rounds."""
    table = study.candidates
    if "difference" not in table:  # The first release kept only each one's place on the curve.
        anchor = table["mean"][
            (table.standing == "best").idxmax() if study.best else table.replications.idxmax()
        ]
        ends = {"difference": "mean", "difference_low": "low", "difference_high": "high"}
        table = table.assign(**{name: table[column] - anchor for name, column in ends.items()})
    gap = 24 / table.rounds_per_day
    if "auction.interval" in table:
        seconds = table["auction.interval"].dropna().map(parse_duration).astype(float)
        gap = (seconds / HOUR).reindex(table.index).fillna(gap)
    return table.assign(gap=gap.astype(float)).sort_values("gap", kind="stable")


def _curve(study: "Tuning") -> Section:
    s, table = study.summary, _placed(study)
    caption = (
        "The nearer a setting is to 0, the nearer it came to the best. "
        f"Each is its paired difference in the search. {_intervals(study)}"
    )
    title = heading(s["figure"]) + " against the gap between rounds"
    if with_terms(s) and table[TERM].nunique() > 1:
        return Section("The curves", [*_term_drawings(study, title, table), _tried(study, table)])
    content: list[Block] = [_curve_drawing(study, title, table, caption)]
    near = table[table.standing.isin(list(_CONTENDING))].gap
    if len(near) and len(close := table[table.gap.between(near.min() / 2, near.max() * 2)]) < len(table):
        content.append(
            _curve_drawing(study, "Near the best", close, "The same curve, enlarged around the best.")
        )
    return Section("The curve", [*content, _tried(study, table)])


def _term_drawings(study: "Tuning", title: str, table: pd.DataFrame) -> list[Block]:
    sign = 1 if study.summary["goal"] == "highest" else -1
    series, leaders = [], {}
    for (name, rows), colour in zip(_by_term(table), cycle((ORANGE, GREEN, BLUE, PURPLE, SKY, GREY))):
        p = rows[rows["auction.trigger"] == "periodic"]
        p = p if len(p) else rows
        series.append(Series(name, p.gap, p.difference, colour=colour))
        if len(sound := rows[rows.standing.isin([*_CONTENDING, "worse"])]):
            leaders[name] = (sign * sound.difference).idxmax()
    p, ticks = table[table.standing == "best"], blocks.hour_ticks(table.gap.dropna())
    series.append(Series("best", p.gap, p.difference, style="points", colour=RED))
    chart = lines("mean time between rounds", _against(study), series, ticks, log_x=True)
    caption = (
        "A line for each term, which ends where there is no round in between. The nearer to 0, the nearer to "
        "the best. The table has the intervals, and every trigger."
    )
    drawings: list[Block] = [Figure(title, chart, caption)]
    if leaders:
        p = table.loc[list(leaders.values())]
        ends = p.difference_low, p.difference_high
        chart = intervals(_against(study), _schedules(study, p), p.difference, *ends, zero_line=True)
        caption = f"Each dot is a term with the rounds that suited it best. {_intervals(study)}"
        drawings.insert(0, Figure("The best of each term", chart, caption))
    return drawings


def _intervals(study: "Tuning") -> str:
    s = study.summary
    if "racing_level" not in s:
        return "An earlier release stored these intervals, and decided each standing by a stricter test."
    return (
        "A setting is worse if its interval leaves out 0. The intervals are wide enough that the truly best "
        f"is kept with {level(s['confidence'])} confidence, and wider for a setting that dropped out early."
    )


def _against(study: "Tuning") -> str:
    name = f"{spoken(study.summary['figure'])} less the {'best' if study.best else 'most run'} setting's"
    return in_money(name, lead_currency(study.summary))


def _tried(study: "Tuning", table: pd.DataFrame) -> Table:
    """It gives no level, which on the search's seeds would be at odds with the answer's."""
    table = table.sort_values("difference", ascending=study.summary["goal"] == "lowest", kind="stable")
    gaps = table[["difference", "difference_low", "difference_high"]].to_numpy()
    ahead = table.difference_low > 0 if study.summary["goal"] == "highest" else table.difference_high < 0
    ahead &= bool(study.summary["limits"]) and "racing_level" in study.summary
    figures = [name for name in table if name in FIGURES and name not in _LOSSES.values()]
    shown = {
        "setting": _schedules(study, table),
        "standing": table.standing.mask(ahead & (table.standing == "tied"), "better, but may break a limit"),
        "seeds": table.replications,
        _against(study): [with_interval(*gap) if gap.any() else "0" for gap in gaps],
        **{
            labelled(name, study._currency): table[name]
            for name in figures
            if name != study.summary["figure"]
        },
    }
    caption = f"On the seeds of the search, where the answer quotes fresh ones. {_intervals(study)}"
    return Table("Every setting that was tried", pd.DataFrame(shown), caption)


def _schedules(study: "Tuning", table: pd.DataFrame) -> list[str]:
    settings = {variant["label"]: variant["values"] for variant in study.summary["variants"]}
    return [schedule(settings[label]) for label in table.variant]


def _curve_drawing(study: "Tuning", title: str, table: pd.DataFrame, caption: str) -> Figure:
    series = []
    for trigger, colour in (("periodic", BLUE), ("on-demand", GREEN), ("hybrid", ORANGE)):
        p = table[table["auction.trigger"] == trigger]
        joined = trigger == "periodic" and len(p) > 1
        ends = p.difference_low, p.difference_high
        series.append(Series(trigger, p.gap, p.difference, *ends, "line" if joined else "points", colour))
    for standing, colour in _CONTENDING.items():
        p, name = table[table.standing == standing], _tie(study) if standing == "tied" else standing
        series.append(Series(name, p.gap, p.difference, style="points", colour=colour))
    p = table[table.standing == "over limit"]
    series.append(Series("over a limit", p.gap, p.difference, style="points", colour=GREY))
    ticks = blocks.hour_ticks(table.gap.dropna())
    y = _against(study)
    return Figure(title, lines("mean time between rounds", y, series, ticks, log_x=True), caption)


def _losses(study: "Tuning") -> Section:
    table = _placed(study).dropna(subset="staleness_per_day")
    periodic, best = table["auction.trigger"] == "periodic", table.standing == "best"
    if with_terms(study.summary) and best.any():  # Those that differ from the best in one way.
        won = table[best].iloc[0]
        periodic &= (table[TERM] == won[TERM]) | (table.gap == won.gap)
        table = pd.concat(rows for _, rows in _by_term(table))
    rows = table.loc[periodic | best] if periodic.any() else table
    marks = [" (best)" * (standing == "best") for standing in rows.standing]
    names = [name + mark for name, mark in zip(_schedules(study, rows), marks, strict=True)]
    chart = stacks(
        in_money("welfare lost per day", study._currency),
        names,
        {name: rows[c].to_numpy() for name, c in _LOSSES.items()},
    )
    text = (
        "Frequent rounds cost handoffs and the auctions themselves; rare ones leave channels where the "
        "demand no longer is. Staleness is what a setting gains less, before those two costs, than the one "
        "with most rounds."
    )
    if best.any():
        stale, handoffs, auctions = (
            amount(table.loc[best].iloc[0][c], study._currency) for c in _LOSSES.values()
        )
        text += (
            f" Each day the best loses {stale} to staleness, "
            f"{handoffs} to handoffs and {auctions} to auctions."
        )
    caption = "The shortest bar loses least. These are the first heat's seeds, which every setting ran."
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
        blocks.measures_table("On fresh seeds", study.estimates, study._currency),
    ]
    if len(study.differences):
        title = "Against the scenario's own setting"
        content.append(blocks.differences_table(title, study.differences, s["confidence"], study._currency))
    return Section("Confirmation", content)


def _method(study: "Tuning") -> Section:
    s = study.summary
    text = (
        f"{counted(len(study.candidates), 'setting')} raced on shared seeds, in heats that doubled up to "
        f"{counted(s['replications'], 'replication')}. "
        "A setting dropped out once another clearly beat it, and ran on if the winner had not. With "
        f"the confirmation, that took {counted(s['runs'], 'run')}. {s['warmup']}"
    )
    return Section("Method", [text, *settings(study)])
