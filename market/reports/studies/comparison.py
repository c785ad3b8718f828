"""The report of a comparison."""

from typing import TYPE_CHECKING

from market.reports.charts.lines import Series, lines
from market.reports.page import Block, Figure, Listing, Report, Section
from market.reports.runs.report import shareable
from market.reports.studies import blocks
from market.reports.studies.choices import choices_section
from market.study.wording import amount, heading, labelled, level, percent
from market.wording import counted

if TYPE_CHECKING:
    from market.study.results import Comparison, Study


def comparison_report(study: "Comparison") -> Report:
    s, by_facts = study.summary, "choices" in study.tables
    title = (
        f"{s['name']}: {counted(len(study.labels), 'variant')}, "
        f"{counted(s['replications'], 'replication')} each"
    )
    choices = [choices_section(study)] if by_facts else []
    return Report(
        title, [study.answer], [*choices, *_differences(study, by_facts), _means(study), _method(study)]
    )


def _differences(study: "Comparison", by_facts: bool) -> list[Section]:
    s, differences = study.summary, study._told
    if differences.empty:
        return []
    text = [
        "These hold choices against each other under the same facts. tables/differences.csv has the rest."
    ]
    charts = [blocks.differences_drawing(figure, differences, study._currency) for figure in s["figures"]]
    table = blocks.differences_table("Paired differences", differences, s["confidence"], study._currency)
    return [Section("Differences", [*text * by_facts, table, *charts])]


def _means(study: "Study") -> Section:
    s, estimates = study.summary, study.estimates
    text = (
        f"Each mean has its own {level(s['confidence'])} interval. "
        "Two of these may overlap although the variants clearly differ, because they include the luck of "
        "the seeds, which the paired differences cancel."
    )
    drawings = [blocks.means_drawing(figure, estimates, study._currency) for figure in s["figures"]]
    return Section(
        "Means", [text, *drawings, blocks.measures_table("Every figure", estimates, study._currency)]
    )


def _method(study: "Study") -> Section:
    s, daily = study.summary, study.table("daily")
    text = f"Every variant ran on the same {counted(s['replications'], 'seed')}. {s['warmup']}"
    if s["precision"] and s["precision"]["met"]:
        text += (
            " Replications were added until the margin was within "
            f"{percent(s['precision']['wanted'])} of the mean."
        )
    gains = study.differences.pairing_gain[study.differences.figure == s["figure"]].dropna()
    if len(gains) and gains.median() > 1.5:
        text += (
            " For the first figure, separate seeds would have taken about "
            f"{amount(gains.median())} times as many runs."
        )
    content: list[Block] = [text]
    if len(daily):
        figure = daily.figure.iloc[0]
        rows = daily[daily.figure == figure]
        series = [Series(name, part.day, part["mean"]) for name, part in blocks.by_variant(rows)]
        caption = (
            "Each line is a variant's mean over the seeds, with the first days left in. If those stand apart "
            f"from the rest, the market was still settling.{blocks.crowding(rows)}"
        )
        days = {day: str(day) for day in rows.day.unique()} if rows.day.max() <= 10 else None
        chart = lines("day", labelled(figure, study._currency), series, days)
        content.append(Figure(f"{heading(figure)}, day by day", chart, caption))
    return Section("Method", [*content, *settings(study)])


def settings(study: "Study") -> list[Block]:
    first = shareable(study._scenario(study.labels[0]))
    return [f"All the settings of “{study.labels[0]}”:", Listing(first.toml())]
