"""The report of an appraisal."""

from collections.abc import Callable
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
    NOTHING: "no leasing. Operators build where it pays, and lose the traffic that they cannot carry.",
    "leasing": "busy sites lease spare channels at auction, under the scenario's own rules.",
    "long-leases": "one auction a year, for leases that last the year.",
    "spectrum": "no leasing, and one more spare carrier for each operator.",
    "roaming": "no leasing, and a full site sends up to {share:.0%} of its traffic to other operators' sites "
    "within {reach:,.0f} m, for a fee.",
}
START = "A run starts with nothing on order, so the first year lacks the building that later years have."
CARRIERS_FIRST = (
    " A site adds a spare carrier before a new site, one order at a time, so with “spectrum” the busiest "
    "get their new sites later."
)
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
    length = span(max(each["horizon"] for each in s["options"]))
    title = f"{s['name']}: {options} over {length}, on {counted(s['sites'], 'site')}"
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
        "Present values, as means over the seeds. “Standing” is against the best option. The intervals are "
        f"widened so that all differences between options hold at once with {level(s['confidence'])} "
        "confidence."
    )
    return Section(
        "What each option saves",
        [
            Figure("Saved against doing nothing", chart, reading),
            Table("Costs and savings", savings_table(study), caption),
            *options_in_words(study),
        ],
    )


def options_in_words(study: "Study") -> list[str]:
    """A paragraph for each option."""
    s = study.summary
    told = []
    for place, variant in zip(s["options"], s["variants"], strict=True):
        own = ", ".join(f"{key} = {written(value)}" for key, value in variant["values"].items())
        meaning = MEANINGS.get(place["option"]) if place["usual"] else None
        if meaning and place["option"] == "roaming":
            meaning = meaning.format(**dict(study._scenario(place["variant"]).roaming))
            meaning += " Each world has its own share and reach." * ("assumed" in s)
        if place["case"] == s["options"][0]["case"]:
            told.append(f"“{place['option']}”: {meaning or (own or 'the scenario as it is') + '.'}")
    return told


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
        "its saving, but for rounding. The intervals are widened so that all hold at once with "
        f"{level(s['confidence'])} confidence."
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

    def drawing(title: str, y: str, values: "pd.Series[float]", reading: str) -> Figure:
        # Each option's own interval holds the luck that all share, so bands would only hide the lines.
        series = [
            Series(label, years.year[years.variant == label], values[years.variant == label], colour=colour)
            for label, colour in _colours(study).items()
        ]
        return Figure(
            title, lines("year", y, series, ticks, from_zero=True), reading + blocks.crowding(years)
        )

    def by_year(title: str, name: str, write: Callable[[float], str], unit: str) -> Table:
        cells = [
            write(mean) + (f" ({write(low)} to {write(high)})" if low < high else "")
            for mean, low, high in years[[name, f"{name}_low", f"{name}_high"]].to_numpy()
        ]
        wide = years.assign(cell=cells).pivot_table("cell", "variant", "year", aggfunc="first", sort=False)
        wide.columns = [f"year {year}" for year in wide.columns]
        part = " The last year is not a whole one." * any(each["horizon"] % YEAR for each in s["options"])
        caption = (
            f"{unit}{part} The intervals include the luck that the options share, so two may overlap "
            "although the options clearly differ. Each is for its own cell alone."
        )
        if (years[f"{name}_low"] == years[f"{name}_high"]).any():
            caption += " A figure without one was the same on every seed."
        return Table(title, wide.rename_axis("option").reset_index(), caption)

    building = START + CARRIERS_FIRST * any(o["usual"] and o["option"] == "spectrum" for o in s["options"])
    lost: list[Block] = [
        drawing(
            "Traffic lost",
            "% of demand",
            100 * years.lost_share,
            "The lower a line, the more is carried. " + building * bool(years.built.any()),
        ),
        by_year("Traffic lost by year", "lost_share", percent, "As a share of that year's demand."),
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
            "Capacity built",
            "GB/h added so far",
            years.groupby("variant").capacity_added.cumsum(),
            "Each line is the capacity added by a year's end, in gigabytes an hour. An option below "
            "“nothing” has built less or later.",
        ),
        by_year("Capacity built by year", "capacity_added", amount, "The GB/h that came into service."),
        Table(
            "Building in all",
            pd.DataFrame(spared),
            "“Building saved” is how much less is spent on it than with nothing done, in present value. "
            "Carriers and sites differ in cost, so an option can build more and spend less.",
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
    varied = "discount_rate" in s["variants"][0]["values"]
    rate = "each case's discount_rate" if varied else f"{level(s['discount_rate'])} a year"
    text = (
        f"Every option ran on the same {counted(s['replications'], 'seed')}. Its total cost is the value of "
        "the traffic that is lost, what building costs while in service, and what the market costs to run. "
        f"A year's cost is discounted from the middle of that year, at {rate}. {s['warmup']} The intervals "
        "cover the luck of the seeds, and not the doubt about assumptions, which a sensitivity study weighs."
    )
    return Section("Method and limits", [text, f"{LIMITS} {FREE_SPECTRUM}", *settings(study)])
