"""The report of a sensitivity study."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from market.reports.charts.categories import heat_map, intervals
from market.reports.charts.lines import Series, lines
from market.reports.charts.style import COLOURS, GREY
from market.reports.page import Block, Figure, Report, Section, Table
from market.reports.studies.appraisal import options_in_words
from market.reports.studies.blocks import WHISKERS
from market.reports.studies.comparison import settings
from market.study.appraise.answering import FREE_SPECTRUM, LIMITS
from market.study.sensitivity import answering
from market.study.sensitivity.design import OTHERS, SEED
from market.study.wording import amount, heading, lead_currency, level, listed, percent, roughly, spoken
from market.wording import counted, in_money

if TYPE_CHECKING:
    from market.study.results import Sensitivity

DRAWN_DRIVERS = 3


def sensitivity_report(study: "Sensitivity") -> Report:
    s = study.summary
    found = [*_choices(study), _drivers(study), *_flips(study)] if s["sound_worlds"] else []
    title = f"{s['name']}: {counted(len(study.labels), 'variant')} in {s['worlds']:,} plausible worlds"
    return Report(title, [study.answer], [*found, _assumed(study)])


def _choices(study: "Sensitivity") -> list[Section]:
    s, table = study.summary, study.table("regrets")
    if len(table) == 1 or s.get("unlike") == "demand":
        return []
    name, rows = spoken(s["figure"]), list(table.itertuples())
    currency = lead_currency(s)
    shares = 100 * table[["best_share", "best_share_low", "best_share_high"]].to_numpy().T
    regrets = table[["regret", "regret_low", "regret_high"]].to_numpy().T
    shown = {
        "variant": table.variant,
        "best in": list(map(answering.best_share, rows)),
        "mean regret": [answering.regret(row, currency) for row in rows],
    }
    if "options" in s:
        shown |= {
            "median saving": [roughly(row.saving_median, currency) for row in rows],
            "in nine worlds of ten": [
                f"{roughly(r.saving_p5, currency)} to {roughly(r.saving_p95, currency)}" for r in rows
            ],
            "no provider loses in": table.none_loses_share.map(percent),
        }
    else:
        shown |= {
            in_money("worst regret", currency): table.worst_regret,
            in_money(f"median {name}", currency): table["median"],
            "in nine worlds of ten": [
                f"{amount(row.p5, currency)} to {amount(row.p95, currency)}" for row in rows
            ],
            **({} if s.get("unlike") else {"every provider gains in": table.all_gain_share.map(percent)}),
        }
    text = (
        f"A variant's regret in a world is how far its {name} falls short of the best variant's there. "
        f"The intervals are at {level(s['confidence'])}, and hold one at a time."
    )
    beats = 100 * study.table("head_to_head").pivot(index="variant", columns="rival", values="share")
    content: list[Block] = [
        text,
        Figure(
            "How often each is best",
            intervals("% of worlds", table.variant, *shares, zero_line=True),
            f"Each dot is the share of the worlds in which that variant came first. {WHISKERS}",
        ),
        Figure(
            "Mean regret",
            intervals(in_money(name, currency), table.variant, *regrets, zero_line=True),
            f"The dot nearest to 0 is the safest choice: on average it gives up least. {WHISKERS}",
        ),
        Table("Every variant over the worlds", pd.DataFrame(shown)),
    ]
    if len(table) > 2:
        chart = heat_map("% of worlds", beats.loc[study.labels, study.labels].round())
        content.append(Figure("Head to head", chart, "How often the row's variant beats the column's."))
    return [Section("How the variants fare", content)]


def _drivers(study: "Sensitivity") -> Section:
    s, table = study.summary, study.table("drivers")
    text = (
        f"These are Sobol indices of {answering.subject(s)}. A total index is the share of its variance "
        "that an assumption has a hand in, so they can add up to more than 1. A first-order index is the "
        "share that measuring it alone would remove. Measure first what has the largest."
    )
    if s["screened_out"]:
        text += (
            f" The {len(s['screened_out'])} assumptions that seemed to matter least were measured together. "
            "None has a larger total index than they have together."
        )
    ends = {
        kind: table[[kind, f"{kind}_low", f"{kind}_high"]].to_numpy() for kind in ("total", "first_order")
    }
    shown = {spoken(kind): [answering.index(*row) for row in rows] for kind, rows in ends.items()}
    for row in np.flatnonzero(table.total_high < answering.UNDETECTABLE):  # It cannot pass the total.
        shown["first order"][row] = answering.NO_EFFECT
    chart = intervals("total Sobol index", table.assumption, *ends["total"].T, zero_line=True)
    content: list[Block] = [
        text,
        Figure(
            "What the answer depends on",
            chart,
            f"The further right a dot, the more the answer moves with that assumption. {WHISKERS}",
        ),
        Table("Sobol indices", pd.DataFrame({"assumption": table.assumption, **shown})),
    ]
    return Section("What decides it", content)


def _flips(study: "Sensitivity") -> list[Section]:
    s, drivers = study.summary, study.table("drivers")
    cases = s["rule"]["cases"] if s["rule"] and s["rule"]["holds"] else []
    ruling = [bound["key"] for case in cases for bound in case["when"]]
    large = drivers[~drivers.assumption.isin([SEED, OTHERS]) & (drivers.total >= answering.WORTH_TELLING)]
    keys = list(dict.fromkeys([*ruling, *large.assumption]))[:DRAWN_DRIVERS]
    content: list[Block] = [*filter(None, [answering.rule_in_words(s)]), *(_against(study, k) for k in keys)]
    return [Section("Where it flips", content)] if content else []


def _against(study: "Sensitivity", key: str) -> Figure:
    s, worlds = study.summary, study.worlds.dropna(subset="best")
    assumed = study.table("assumptions").set_index("assumption").loc[key]
    often = worlds.best.value_counts().index[: len(COLOURS) - 1]
    colours = dict(zip([label for label in study.labels if label in often], COLOURS, strict=False))
    groups = [(label, worlds[worlds.best == label], colour) for label, colour in colours.items()]
    groups.append(("another", worlds[~worlds.best.isin(often)], GREY))
    series = [Series(name, p[key], p.outcome, style="points", colour=colour) for name, p, colour in groups]
    paired = len(s["leading"]) > 1
    if worlds.outcome.min() < 0 < worlds.outcome.max():
        ends = [worlds[key].min(), worlds[key].max()]
        series.append(Series("equal" if paired else "zero", ends, np.zeros(2), style="dotted", colour=GREY))
    x = key + f" ({assumed.unit})" * bool(assumed.unit)
    y = f"difference in {spoken(s['figure'])}" if paired else spoken(s["figure"])
    caption = "Each dot is a world. If the dots rise or fall from left to right, this assumption matters."
    if paired:
        caption += f" Its height is {' less '.join(s['leading'])}, and its colour the best of all variants."
    chart = lines(x, in_money(y, lead_currency(s)), series, log_x=assumed.scale == "logarithmic")
    return Figure(f"{'The difference' if paired else heading(s['figure'])} against {key}", chart, caption)


def _assumed(study: "Sensitivity") -> Section:
    s = study.summary
    text = (
        f"{answering.drawn_and_held(s)} Each assumption was drawn apart from the others, and each world "
        f"ran on {counted(s['seeds_per_world'], 'seed')} of its own."
    )
    if s["idle"]:
        text += f" Not drawn, since they cannot act here: {listed(s['idle'], len(s['idle']))}."
    table = Table("Ranges", study.table("assumptions").drop(columns="unit"))
    options: list[Block] = [*options_in_words(study), f"{LIMITS} {FREE_SPECTRUM}"] if "options" in s else []
    return Section("What was assumed", [text, table, *options, s["warmup"], *settings(study)])
