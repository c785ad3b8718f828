"""The report of a comparison."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from market.reports.charts.lines import Series, lines
from market.reports.page import Block, Figure, Listing, Report, Section, Table
from market.reports.studies import blocks
from market.scenario.loading import read_toml
from market.scenario.scenario import Scenario
from market.study.wording import amount, heading, level, percent, spoken
from market.wording import counted

if TYPE_CHECKING:
    from market.study.results import Study


def comparison_report(
    study: "Study",
    answers: Sequence[str],
    analyses: Sequence[Section],
    tables: Mapping[str, pd.DataFrame],
) -> Report:
    """`answers`, `analyses` and `tables` are what the study's analyses add."""
    s = study.summary
    title = (
        f"{s['name']}: {counted(len(study.labels), 'variant')}, "
        f"{counted(s['replications'], 'replication')} each"
    )
    parts = [*blocks.failures_part(s), *_differences(study), _means(study), *analyses, _method(study)]
    own = {name: study.table(name) for name in ("runs", "estimates", "differences", "daily")}
    opening = [study.answer, *answers, *filter(None, [s["description"]])]
    return Report(title, opening, parts, notes=study.notes, data={**own, **tables})


def _differences(study: "Study") -> list[Section]:
    s, differences = study.summary, study.differences
    if differences.empty:
        return []
    table = blocks.differences_table("Paired differences", differences, s["confidence"])
    return [
        Section("Differences", [table, *(blocks.differences_drawing(f, differences) for f in s["figures"])])
    ]


def _means(study: "Study") -> Section:
    s, estimates = study.summary, study.estimates
    text = (
        f"Each mean has its own {level(s['confidence'])} interval. "
        "Two of these may overlap although the variants "
        "clearly differ, because they include the luck of the seeds, which the paired differences cancel."
    )
    drawings = [blocks.means_drawing(figure, estimates) for figure in s["figures"]]
    return Section("Means", [text, *drawings, Table("Every figure", estimates)])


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
        caption = f"The mean over replications, with nothing cut.{blocks.crowding(rows)}"
        content.append(
            Figure(f"{heading(figure)}, day by day", lines("day", spoken(figure), series), caption)
        )
    return Section("Method", [*content, *settings(study)])


def settings(study: "Study") -> list[Block]:
    first = Scenario.from_tables(read_toml(study.path / "variants" / "000.toml"))
    return [f"All the settings of {study.labels[0]}:", Listing(first.toml())]
