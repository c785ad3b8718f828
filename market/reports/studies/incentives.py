"""The report of a search for profitable strategies."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from market.reports.charts.categories import intervals
from market.reports.page import Block, Figure, Listing, Report, Section, Table
from market.reports.studies import blocks
from market.reports.studies.comparison import settings
from market.study.figures import HARMS
from market.study.incentives.answering import added
from market.study.incentives.cases import CARTEL, EQUILIBRIUM, TRUTHFUL
from market.study.incentives.plays import TRUTH
from market.study.incentives.search import FIRST_SEEDS, FOUND, TOLERANCE
from market.study.incentives.tables import ALONE, EFFECTS, LEAVING, SMALL_GAIN
from market.study.wording import amount, currency_of, heading, labelled, level, listed
from market.wording import counted, in_money

if TYPE_CHECKING:
    from market.study.results import Incentives

_COLUMNS = dict(
    zip(EFFECTS, ("welfare", "revenue", "small operators' gain", "starved site-hours"), strict=True)
) | dict(zip(HARMS, ("site-hours short", "GB lost"), strict=True))


def incentives_report(study: "Incentives") -> Report:
    s = study.summary
    parts = [part for label in study.labels for part in _of_variant(study, label)]
    title = f"{s['name']}: what providers can gain by not telling the truth"
    return Report(title, s["paragraphs"], [*_rankings(study), *parts, _method(study)])


def replies_table(study: "Incentives", label: str, case: str = ALONE) -> pd.DataFrame:
    """In words."""
    rows = study.replies[(study.replies.variant == label) & (study.replies.case == case)].itertuples()
    before = "gain a day in equilibrium" if case == LEAVING else "truthful gain a day"
    cells = [
        (
            row.provider,
            _strategy(row),
            amount(row.baseline, study._currency),
            added(row, currency=study._currency),
        )
        for row in rows
    ]
    return pd.DataFrame(
        cells, columns=["provider", "best reply" if case == ALONE else "strategy", before, "change"]
    )


def _strategy(row: Any) -> str:
    """What paid in the search, and not on fresh seeds, is no best reply."""
    failed = row.case == ALONE and row.strategy != str(TRUTH) and not row.difference > 0
    return f"{TRUTH} (no gain if it {row.strategy})" if failed else str(row.strategy)


def effects_table(study: "Incentives", label: str) -> pd.DataFrame:
    """In words: the truthful figures, and then each case's change in them."""
    rows = study.effects[(study.effects.variant == label) & study.effects.figure.isin(list(_COLUMNS))]
    columns = {"a day": list(rows.case.unique())}
    for figure, part in rows.groupby("figure", sort=False):
        records: list[Any] = list(part.assign(baseline=part["mean"].iloc[0]).itertuples())
        currency = currency_of(str(figure), study._currency)
        columns[_COLUMNS[str(figure)]] = [
            amount(records[0].mean, currency),
            *(added(row, "", currency) for row in records[1:]),
        ]
    return pd.DataFrame(columns)


def _of_variant(study: "Incentives", label: str) -> list[Section]:
    found, several = study.summary["found"][label], len(study.labels) > 1
    of, confidence = f" ({label})" * several, level(study.summary["confidence"])
    replies, effects = (table[table.variant == label] for table in (study.replies, study.effects))
    alone = replies[replies.case == ALONE]
    chart = intervals(
        in_money("added gain per day", study._currency),
        alone.provider,
        alone.difference,
        alone.low,
        alone.high,
        zero_line=True,
    )
    reading = f"A dot to the right of 0 is a provider that gains by not telling the truth. {blocks.WHISKERS}"
    together = f"On fresh seeds. The providers' intervals hold together with {confidence} confidence."
    moves = study.table("moves").pipe(lambda table: table[table.variant == label].drop(columns="variant"))
    resting = "The equilibrium" if found["equilibrium"] == FOUND else "Where the search stopped"
    small = (
        f" The small operators are {listed(found['small_operators'], 6)}." if found["small_operators"] else ""
    )
    sections = {
        "One provider alone": [
            *[found["answer"]] * several,
            Figure(f"What the best reply to truthful rivals adds{of}", chart, f"{reading} {together}"),
            Table(f"Best replies{of}", replies_table(study, label), together),
        ],
        "What it does to the market": [
            *(
                _effect_drawing(effects, figure, of, study._currency)
                for figure in _COLUMNS
                if figure in set(effects.figure)
            ),
            Table(
                f"Effects{of}",
                effects_table(study, label),
                f"Each figure's intervals hold together with {confidence} confidence.{small}",
            ),
        ],
        "All replying to each other": [
            Table(
                f"{resting}{of}", replies_table(study, label, EQUILIBRIUM), "Against everyone being truthful."
            ),
            Table(
                f"Would anyone leave it?{of}",
                replies_table(study, label, LEAVING),
                "Each provider alone makes the change that looked best in the search, if any did.",
            ),
            *[Table(f"The replies, in order{of}", moves)] * bool(len(moves)),
        ],
        "A cartel": [
            Table(
                f"The cartel's strategies{of}",
                replies_table(study, label, CARTEL),
                f"For the joint gain of {listed(found['cartel'], 6)}. One that loses must be paid to stay.",
            )
        ],
        "Repeating a case": _repeating(study, label),
    }
    return [Section(title + of, content) for title, content in sections.items()]


def _effect_drawing(effects: pd.DataFrame, figure: str, of: str, currency: str | None) -> Figure:
    rows = effects[(effects.figure == figure) & (effects.case != TRUTHFUL)]
    name = "the small operators' gain" if figure == SMALL_GAIN else _COLUMNS[figure]
    chart = intervals(
        in_money("change per day", currency_of(figure, currency)),
        rows.case,
        rows.difference,
        rows.low,
        rows.high,
        zero_line=True,
    )
    caption = f"Each dot is a case less everyone being truthful. {blocks.WHISKERS} {blocks.ACROSS_ZERO}"
    return Figure(f"Change in {name}{of}", chart, caption)


def _repeating(study: "Incentives", label: str) -> list[Block]:
    s = study.summary
    values = s["set"] | next(variant["values"] for variant in s["variants"] if variant["label"] == label)
    text = "Add a case's flags to market compare, tune or run, with the same scenario"
    content: list[Block] = [f"{text}{' and these:' if values else '.'}"]
    content += [Listing(blocks.set_flags(values))] if values else []
    for case, own in s["found"][label]["settings"].items():
        content += [f"{case[0].upper()}{case[1:]}:", Listing(blocks.set_flags(own))] if own else []
    return content


def _rankings(study: "Incentives") -> list[Section]:
    if len(study.labels) == 1:
        return []
    s, effects = study.summary, study.effects
    rows = effects[(effects.figure == s["figure"]) & effects.case.isin([TRUTHFUL, EQUILIBRIUM, CARTEL])]
    chart = intervals(
        labelled(s["figure"], study._currency),
        rows.variant,
        rows["mean"],
        rows.mean_low,
        rows.mean_high,
        by=rows.case,
    )
    caption = (
        "If the dots of each colour stand in the same order, the ranking survives. Each variant has its own "
        "equilibrium and cartel. The lines are confidence intervals, which include the luck of the seeds."
    )
    tables = [
        blocks.differences_table(f"Paired differences: {case}", part, s["confidence"], study._currency)
        for case, part in study.table("rankings").groupby("case", sort=False)
    ]
    return [Section("Does the ranking survive?", [Figure(heading(s["figure"]), chart, caption), *tables])]


def _method(study: "Incentives") -> Section:
    s = study.summary
    horizons = listed(list(dict.fromkeys(found["search_horizon"] for found in s["found"].values())))
    search = (
        "The search changes how much a provider shades all its bids, how much it marks up all its asks, and "
        f"how many channels it withholds, and tries a learner. Each change runs on {FIRST_SEEDS} seeds for "
        f"{horizons}, and the best on {s['search_seeds']}. In the search for an equilibrium, a provider "
        f"moves only for a clear gain of over {TOLERANCE:.0%}. There may be other equilibria."
    )
    scenario = study._scenario(s["gains_variant"])
    if scenario.bidding.sides == "both" and scenario.supply.scope == "site":
        search += " It also tries shading and withholding together, and offering nothing where a site bids."
    if scenario.auction.term and scenario.auction.has_short_rounds:
        search += " It tries to lose the term's round, by half a bid or by none, and to buy in between."
    fresh = (
        f"All figures come from {counted(s['replications'], 'other seed')}, at the whole horizon, so the "
        f"search cannot flatter them. Their intervals leave out the luck of the search: with another "
        f"seed it may find other strategies. It took {s['runs']:,} runs in all. {s['warmup']}"
    )
    return Section("Method", [search, fresh, *settings(study)])
