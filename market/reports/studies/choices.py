"""The best choice for each value of the facts, and who gains."""

from typing import TYPE_CHECKING

import pandas as pd

from market.reports.charts.categories import heat_map, intervals
from market.reports.charts.style import COLOURS
from market.reports.page import Block, Figure, Section, Table
from market.reports.studies import blocks
from market.study.compare.answering import best_choice
from market.study.wording import lead_currency, level, spoken, with_interval
from market.wording import in_money

if TYPE_CHECKING:
    from market.study.results import Study


def choices_section(study: "Study") -> Section:
    s, choices = study.summary, study.table("choices")
    name = spoken(s["figure"])
    best = pd.DataFrame(
        [best_choice(rows, lead_currency(s)) for _, rows in choices.groupby("facts", sort=False)],
        columns=["case", "best choice", name, "doubt"],
    )
    grid = choices.pivot_table("shortfall", "facts", "choice", sort=False)
    caption = (
        "Each cell is how far the column's choice falls short of the best in the row's case, so the best is "
        "0. A choice that is near 0 all the way down is safe in every case."
    )
    content: list[Block] = [
        Table("The best choice in each case", best if best.doubt.any() else best.drop(columns="doubt")),
        Figure(
            "What each choice gives up",
            heat_map(in_money(f"shortfall in {name}", lead_currency(s)), grid),
            caption,
        ),
    ]
    return Section("Choices", content)


def gains_sections(study: "Study") -> list[Section]:
    s, gains = study.summary, study.table("gains")
    several, drawn = gains.variant.nunique() > 1, gains[gains.variant.isin(study.labels[: len(COLOURS)])]
    daily = in_money("gain per day", study._currency)
    chart = intervals(
        daily, drawn.provider, drawn.gain, drawn.gain_low, drawn.gain_high,
        by=drawn.variant if several else None, zero_line=True,
    )  # fmt: skip

    def told(name: str) -> list[str]:
        return [
            with_interval(mean, low, high, study._currency)
            for mean, low, high in gains[[name, f"{name}_low", f"{name}_high"]].to_numpy()
        ]

    shown = gains[["variant"] * several + ["provider"]].assign(
        **{
            daily: gains.gain,
            "welfare it adds": told("welfare_added"),
            "in less out": told("advantage"),
            "verdict": gains.verdict,
        }
    )
    caption = (
        "Each provider was kept out in turn, on the same seeds, while the others stayed in. The intervals of "
        f"“in less out” hold together with {level(s['confidence'])} confidence, and the others one at a time."
    )
    reading = (
        f"A dot to the right of 0 is a provider that is better off than with no market. {blocks.WHISKERS}"
    )
    content: list[Block] = [
        Figure("Gain by provider", chart, reading + blocks.crowding(gains)),
        Table("Gains, and staying out", shown, caption),
    ]
    return [Section("Who gains", content)]
