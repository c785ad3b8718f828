"""The report of an appraisal."""

from typing import TYPE_CHECKING

import pandas as pd

from market.reports.charts.categories import intervals
from market.reports.charts.lines import Series, lines
from market.reports.charts.style import COLOURS, GREY
from market.reports.page import Block, Figure, Report, Section, Table
from market.reports.studies import blocks
from market.reports.studies.comparison import settings
from market.scenario.units import YEAR
from market.study.appraise.answering import FREE_SPECTRUM, LIMITS, saving
from market.study.appraise.savings import UNRANKED
from market.study.figures import PRESENT_COST
from market.study.plan import written
from market.study.request import NOTHING
from market.study.wording import amount, level, percent, roughly, roughly_between, span
from market.wording import counted, in_money

if TYPE_CHECKING:
    from market.study.results import Appraisal, Study

MEANINGS = {
    NOTHING: "No leasing. Operators build where it pays, and lose the traffic that they cannot carry.",
    "leasing": "The scenario's own market.",
    "long-leases": "One auction a year, for leases that last the year.",
    "spectrum": "No leasing, and one more spare carrier, a block of spectrum, for each operator.",
    "roaming": "No leasing, and a full site sends traffic to other operators' sites nearby, for a fee.",
}
_STANDINGS = {
    "best": "best",
    "tied": "not clearly behind",
    "worse": "clearly behind",
    "failed": "no figure",
    UNRANKED: "not ranked: other demand",
}


def appraisal_report(study: "Appraisal") -> Report:
    s = study.summary
    options = counted(len({each["option"] for each in s["options"]}), "option")
    title = f"{s['name']}: {options} over {span(max(each['horizon'] for each in s['options']))}"
    found = [_savings(study), _parties(study), *_years(study)] if len(study.years) else []
    return Report(title, study.answer.split("\n"), [*found, *_further(study), _method(study)])


def _colours(study: "Study") -> dict[str, str]:
    """An option has one colour in every chart."""
    drawn = study.labels[1 : len(COLOURS)]
    return {study.labels[0]: GREY} | dict(zip(drawn, (c for c in COLOURS if c != GREY), strict=False))


def savings_table(study: "Appraisal") -> pd.DataFrame:
    currency = study.summary["currency"]
    rows = [
        (row.variant, roughly(row.present_cost, currency), saving(row, currency), _STANDINGS[row.standing])
        for row in study.table("savings").itertuples()
    ]
    return pd.DataFrame(rows, columns=["option", "total cost", "saved", "standing"])


def _savings(study: "Appraisal") -> Section:
    s, table = study.summary, study.table("savings")
    rows = table[table.option != NOTHING].head(blocks.MOST_ROWS)
    chart = intervals(
        in_money("present value saved", study._currency),
        rows.variant,
        rows.saving,
        rows.low,
        rows.high,
        zero_line=True,
    )
    reading = f"The further right a dot, the more that option saves against doing nothing. {blocks.WHISKERS}"
    caption = (
        "Present values, as means over the seeds. The intervals of all the differences between options hold "
        f"together with {level(s['confidence'])} confidence."
    )
    return Section(
        "What each option saves",
        [
            Figure("Saved against doing nothing", chart, reading),
            Table("Costs and savings", savings_table(study), caption),
            options_table(study),
        ],
    )


def options_table(study: "Study") -> Table:
    s, rows = study.summary, {}
    for place, variant in reversed(list(zip(s["options"], s["variants"], strict=True))):
        own = ", ".join(f"{key} = {written(value)}" for key, value in variant["values"].items())
        meaning = MEANINGS.get(place["option"]) if place["usual"] else None
        rows[place["option"]] = meaning or own or "The scenario as it is."
    return Table("The options", pd.DataFrame(reversed(rows.items()), columns=["option", "what it is"]))


def parties_table(study: "Appraisal") -> pd.DataFrame:
    """The means alone, so that it fits a terminal."""
    table = study.parties.pivot_table("saving", "party", "variant", sort=False).iloc[:, :4]
    table = table.map(lambda value: roughly(value, study.summary["currency"]))
    return table.rename_axis(index="", columns=None).reset_index(allow_duplicates=True)


def _parties(study: "Appraisal") -> Section:
    s, parties, colours = study.summary, study.parties, _colours(study)
    drawn = parties[parties.variant.isin(list(colours))]
    drawn = drawn[drawn.party.isin(drawn.party.unique()[-blocks.MOST_ROWS :])]
    chart = intervals(
        in_money("present value saved", study._currency), drawn.party, drawn.saving, drawn.low, drawn.high,
        by=drawn.variant, colours=colours, zero_line=True,
    )  # fmt: skip
    shown = parties[["variant", "party"]].assign(
        saved=[saving(row, s["currency"]) for row in parties.itertuples()], verdict=parties.verdict
    )
    caption = (
        "Payments for leases and for roaming count for whoever pays or is paid. An option's rows add up to "
        f"its saving, but for rounding. The intervals hold together with {level(s['confidence'])} confidence."
    )
    reading = f"A dot to the left of 0 is a party that does worse than with nothing done. {blocks.WHISKERS}"
    return Section(
        "Who gains and who loses",
        [
            Figure("Saved by each party", chart, reading + blocks.crowding(study.years)),
            Table("Savings by party", shown.rename(columns={"variant": "option"}), caption),
        ],
    )


def _years(study: "Appraisal") -> list[Section]:
    s, years, savings = study.summary, study.years, study.table("savings")
    ticks = {year: str(year) for year in years.year.unique()} if years.year.max() <= 12 else None

    def drawing(name: str, title: str, y: str, reading: str, scale: float = 1) -> Figure:
        series = [
            Series(label, rows.year, mean, low, high, colour=c)
            for label, c in _colours(study).items()
            for rows in [years[years.variant == label]]
            for mean, low, high in [scale * rows[[name, f"{name}_low", f"{name}_high"]].to_numpy().T]
        ]
        caption = f"{reading} {blocks.BAND}{blocks.crowding(years)}"
        return Figure(title, lines("year", y, series, ticks, from_zero=True), caption)

    def by_year(cells: list[str]) -> pd.DataFrame:
        wide = years.assign(cell=cells).pivot_table("cell", "variant", "year", aggfunc="first", sort=False)
        wide.columns = [f"year {year}" for year in wide.columns]
        return wide.rename_axis("option").reset_index()

    part = " The last year is not a whole one." * any(each["horizon"] % YEAR for each in s["options"])
    lost: list[Block] = [
        drawing(
            "lost_share", "Traffic lost", "% of demand", "Each line is what an option fails to carry.", 100
        ),
        Table(
            "Traffic lost by year", by_year(list(map(percent, years.lost_share))), "Of that year's demand."
        ),
    ]
    ends = savings[["build_saved", "build_saved_low", "build_saved_high"]].to_numpy()
    spared = {
        "option": savings.variant,
        "carriers and sites": savings.built,
        "GB/h added": savings.capacity_added,
        "building saved": [roughly_between(mean, low, high, s["currency"]) for mean, low, high in ends],
    }
    built: list[Block] = [
        drawing(
            "capacity_added", "Capacity built", "GB/h added", f"Each line is what comes into service.{part}"
        ),
        Table("Capacity built by year", by_year(list(map(amount, years.capacity_added))), "In GB/h."),
        Table(
            "Building in all",
            pd.DataFrame(spared),
            "The last column is the present value of what building costs less than with nothing done.",
        ),
    ]
    return [
        Section("Traffic lost", lost),
        Section("Building", built if years.built.any() else ["Nothing was built."]),
    ]


def _further(study: "Appraisal") -> list[Section]:
    """The figures that were asked for beside the costs."""
    rows = study.table("rankings").query(f"figure != '{PRESENT_COST}'")
    if rows.empty:
        return []
    charts = [blocks.differences_drawing(figure, rows, study._currency) for figure in rows.figure.unique()]
    table = blocks.differences_table("Paired differences", rows, study.summary["confidence"], study._currency)
    return [Section("Other figures", [table, *charts])]


def _method(study: "Appraisal") -> Section:
    s = study.summary
    text = (
        f"Every option ran on the same {counted(s['replications'], 'seed')}, and so on the same demand. Its "
        "total cost is the value of the traffic that is lost, what building costs while in service, and "
        "what the market costs to run. Each year's cost is discounted from the middle of that year, at "
        f"discount_rate ({level(s['discount_rate'])} for {study.labels[0]}). {s['warmup']} The intervals "
        "cover the luck of the seeds, and not the doubt about assumptions, which a sensitivity study weighs."
    )
    return Section("Method and limits", [text, f"{LIMITS} {FREE_SPECTRUM}", *settings(study)])
