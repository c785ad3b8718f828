"""A long run's years, and where capacity was built."""

import pandas as pd

from market.reports.charts.categories import stacks
from market.reports.charts.lines import Series, lines
from market.reports.page import Block, Figure, Section, Table
from market.reports.site_map import SiteMap, by_operator
from market.results.run import Run
from market.scenario.units import DAY, YEAR
from market.wording import counted, fine_share, in_money, money, number

_SUMS = ["demand", "lost", "built", "build_cost", "cost", "gain"]


def years_sections(run: Run, site_map: SiteMap, details: dict[str, "pd.Series"]) -> list[Section]:
    long = "years" in run.tables and run.years.year.nunique() > 1 and run.summary.get("lost") is not None
    blocks = [
        *(_by_year(run) if long else []),
        *(_where(run, site_map, details) if run.summary.get("built") else []),
    ]
    return [Section("The years" if long else "Building", blocks)] if blocks else []


def _by_year(run: Run) -> list[Block]:
    years, currency, operators = run.years, run.scenario.currency, _operators(run)
    days = years.groupby("year").days.first()
    spans = [f"{year}" + f" ({counted(span, 'day')})" * (span < YEAR / DAY) for year, span in days.items()]
    names = [f"year {span}" for span in spans]
    own = years[years.provider.isin(operators)]
    colour, shown = by_operator(operators.get_indexer(own.provider), list(operators))
    parts = {name: own[colour == k].groupby("year")[_SUMS].sum() for k, name in enumerate(shown)}
    whole = years.groupby("year")[_SUMS].sum()
    first, last = (fine_share(whole.lost.iloc[k], whole.demand.iloc[k]) for k in (0, -1))
    frozen = " Investment is off, so capacity never grew." * (not run.scenario.investment.enabled)
    lost = [Series(name, part.index, 100 * part.lost / part.demand) for name, part in parts.items()]
    blocks: list[Block] = [
        f"Of the traffic, {first} was lost in {names[0]} and {last} in {names[-1]}.{frozen}",
        Figure(
            "Traffic lost by year",
            lines(
                "year", "% of traffic lost", lost, {y: str(y) for y in days.index}, from_zero=True, height=210
            ),
            "Each line is the share of an operator's traffic that its sites failed to carry in that year.",
        ),
    ]
    if whole.built.any():
        chart = stacks("steps built", names, {name: part.built for name, part in parts.items()})
        blocks.append(
            Figure("Capacity built by year", chart, "A step counts in the year that it came into service.")
        )
    chart = stacks(in_money("cost", currency), names, {name: part.cost for name, part in parts.items()})
    caption = (
        "An operator's cost is the value of its lost traffic, its building, handoffs and holding, and what "
        "it pays others less what they pay it. Later years are not discounted."
    )
    table = pd.DataFrame(
        {
            "year": years.year.map(dict(zip(days.index, spans, strict=True))),
            "provider": years.provider,
            "traffic lost (GB)": years.lost,
            "% lost": 100 * years.lost / years.demand,
            "steps built": years.built,
            in_money("building", currency): years.build_cost,
            in_money("cost", currency): years.cost,
            in_money("gain", currency): years.gain,
        }
    )
    paying = "Building is what all the steps in service cost in that year. The gain is over no market."
    return [*blocks, Figure("Cost by year", chart, caption), Table("Each year and provider", table, paying)]


def _where(run: Run, site_map: SiteMap, details: dict[str, "pd.Series"]) -> list[Block]:
    s, sites, operators = run.summary, run.sites, _operators(run)
    text = (
        f"Operators built {counted(s['built'], 'step')} of capacity at "
        f"{counted((sites.built > 0).sum(), 'site')}, and so added {number(sites.capacity_added.sum())} GB/h "
        f"to the {number(sites.capacity.sum())} that they began with. For its time in service, that cost "
        f"{money(s['build_cost'], run.scenario.currency)}."
    )
    colour, names = by_operator(operators.get_indexer(sites.provider), list(operators))
    details = details | {"steps built": sites.built, "GB/h added": sites.capacity_added.round(1)}
    chart = site_map.chart(
        "operator", colour, details, names=names, areas=("GB/h added", sites.capacity_added)
    )
    caption = (
        "Each dot is a site in its operator's colour. The larger, the more capacity was added there; the "
        f"smallest got none. {site_map.caption}"
    )
    return [text, Figure("Where capacity was built", chart, caption)]


def _operators(run: Run) -> "pd.Index[str]":
    return pd.Index(run.providers.provider[run.providers.sites > 0])
