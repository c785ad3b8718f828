"""What each option saves against doing nothing: in all, for each party, and year by year."""

from typing import Any

import numpy as np
import pandas as pd

from market.auction.graph import Flags, Floats
from market.study.analyses.discounting import OF_A_YEAR
from market.study.compare import contrasts
from market.study.compare.baselines import demand_differs
from market.study.compare.gains import columns_of
from market.study.figures import PRESENT_COST
from market.study.ledger import MAIN, Ledger
from market.study.plan import Plan
from market.study.request import NOTHING
from market.study.statistics import intervals

AUCTIONEER = "the auctioneer"
GAINS, LOSES, UNCHANGED = "gains", "loses", "unchanged"
UNRANKED = "other demand"
YEARLY = ("demand", "lost", "lost_share", "built", "capacity_added", "build_cost", "total_cost")


def options_of(plan: Plan) -> pd.DataFrame:
    """A row per variant: its `option`, its `case`, and the number of that case's `baseline`."""
    rows = pd.DataFrame(plan.details["options"]).assign(variant=[v.label for v in plan.variants])
    baselines = {row.case: row.Index for row in rows[rows.option == NOTHING].itertuples()}
    return rows.assign(baseline=rows.case.map(baselines))


def run_years(ledger: Ledger) -> pd.DataFrame:
    """A row per main run, year and party. With several seeds in a world, each has its `stage`."""
    parts = [
        pd.DataFrame(years).assign(stage=place.stage, number=place.variant, replication=place.replication)
        for place in ledger.places()
        if place.stage.partition("+")[0] == MAIN and (years := ledger.records[place].get("years"))
    ]
    columns = ["stage", "number", "replication", "year", "provider", *OF_A_YEAR, "discount"]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)


def by_provider(years: pd.DataFrame, amounts: Any, costs: Floats) -> dict[str | None, Floats]:
    """The sums of `amounts`, as variants × replications like `costs`, which is NaN where a run failed.

    The auctioneer is None. A provider that an option lacks has 0 there.
    """
    sums, seeds = {}, max(years.stage.nunique(), 1)
    for provider, rows in years.assign(amount=amounts).groupby("provider", dropna=False, sort=False):
        total = 0 * costs
        np.add.at(total, (rows.number.to_numpy(int), rows.replication.to_numpy(int)), rows.amount / seeds)
        sums[provider if isinstance(provider, str) else None] = total
    return sums


def saved(costs: Floats, options: pd.DataFrame) -> Floats:
    return -intervals.differences(costs, costs[options.baseline]) + 0.0


def options_summary(plan: Plan) -> list[dict[str, Any]]:
    return [
        place
        | {"variant": v.label, "horizon": v.scenario.horizon, "rounds": v.scenario.auction.trigger != "never"}
        for place, v in zip(plan.details["options"], plan.variants, strict=True)
    ]


def savings_over_worlds(ledger: Ledger, costs: Floats, sound: Flags) -> pd.DataFrame:
    """A row per variant, for a sensitivity study. `costs` are variants × worlds."""
    options, years = options_of(ledger.plan), run_years(ledger)
    parties = by_provider(years, years.cost * years.discount, costs)
    loses = np.any([saved(own, options) < 0 for party, own in parties.items() if party is not None], axis=0)
    ends = np.quantile(saved(costs, options)[:, sound], [0.05, 0.5, 0.95], axis=1)
    table = pd.DataFrame(ends.T, columns=["saving_p5", "saving_median", "saving_p95"])
    return table.assign(none_loses_share=1 - loses[:, sound].mean(axis=1))


def appraisal_tables(ledger: Ledger, runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    options, years, request = options_of(ledger.plan), run_years(ledger), ledger.plan.request
    labels = list(options.variant)
    costs = contrasts.matrix(runs, labels, PRESENT_COST)
    options["ranked"] = [not demand_differs(ledger, [n, base]) for n, base in enumerate(options.baseline)]
    pairs = [
        (one, other)
        for one, other in contrasts.pairs_of([{}] * len(labels), "all")
        if options.case[one] == options.case[other] and options.ranked[one] and options.ranked[other]
    ]
    rankings = contrasts.differences(runs, labels, pairs, request.compared, request.confidence)
    level = intervals.corrected(request.confidence, len(pairs) * len(request.compared))
    comparable = np.where(options.ranked.to_numpy()[:, None], costs, np.nan)
    return {
        "savings": _savings(options, comparable, level).join(
            _building(options, years, comparable, request.confidence)
        ),
        "rankings": rankings,
        "parties": _parties(options, years, comparable, request.confidence),
        "years": _years(labels, years, request.confidence),
    }


def _savings(options: pd.DataFrame, costs: Floats, level: float) -> pd.DataFrame:
    """`level` is that of the differences between all options, so these are the same intervals."""
    savings = saved(costs, options)
    found, cost = intervals.estimate(savings, level), intervals.estimate(costs).mean
    share = -intervals.change(costs, costs[options.baseline], level)[0] + 0.0
    table = options[["variant", "option", "case"]].assign(
        present_cost=cost, saving=found.mean, low=found.low, high=found.high, share=share
    )
    table["standing"] = np.where(options.ranked, "failed", UNRANKED)
    for _, rows in table.dropna(subset="saving").groupby("case"):
        best = rows.saving.idxmax()
        lead = intervals.estimate(intervals.differences(costs[rows.index], costs[best]), level)
        table.loc[rows.index, "standing"] = np.where(lead.low > 0, "worse", "tied")
        table.loc[best, "standing"] = "best"
    return table


def _building(options: pd.DataFrame, years: pd.DataFrame, costs: Floats, confidence: float) -> pd.DataFrame:
    def total(amounts: Any) -> Floats:
        return np.asarray(sum(by_provider(years, amounts, costs).values(), 0 * costs))

    level = intervals.corrected(confidence, int((options.option != NOTHING).sum()))
    spared = intervals.estimate(saved(total(years.build_cost * years.discount), options), level)
    built = {name: intervals.estimate(total(years[name])).mean for name in ("built", "capacity_added")}
    ends = {"build_saved": spared.mean, "build_saved_low": spared.low, "build_saved_high": spared.high}
    return pd.DataFrame(built | ends)


def _parties(options: pd.DataFrame, years: pd.DataFrame, costs: Floats, confidence: float) -> pd.DataFrame:
    """The intervals hold together, since the answer names whoever clearly loses."""
    parties, rows = by_provider(years, years.cost * years.discount, costs), []
    shown = options[(options.option != NOTHING) & options.ranked]
    level = intervals.corrected(confidence, len(shown) * len(parties))
    savings = {party: saved(parties[party], options) for party in sorted(parties, key=lambda p: p is None)}
    for number, label in zip(shown.index, shown.variant, strict=True):
        for party, own in savings.items():
            found = intervals.estimate(own[number], level)
            cases = [found.sample < 2, found.mean == found.margin == 0, ~found.clear, found.mean > 0]
            verdict = np.select(cases, [contrasts.TOO_FEW, UNCHANGED, contrasts.NO_DIFFERENCE, GAINS], LOSES)
            rows.append((label, party or AUCTIONEER, *columns_of("saving", found).values(), str(verdict)))
    return pd.DataFrame(rows, columns=["variant", "party", "saving", "low", "high", "verdict"])


def _years(labels: list[str], years: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """A row per variant and year: means over the seeds, not discounted."""
    sums = years.groupby(["number", "year", "replication"])[list(OF_A_YEAR)].sum().astype(float)
    sums = sums.assign(lost_share=sums.lost / sums.demand, total_cost=sums.cost)
    rows = []
    for _, seeds in sums.reset_index().groupby(["number", "year"]):
        row: dict[str, Any] = {"variant": labels[seeds.number.iloc[0]], "year": seeds.year.iloc[0]}
        for name in YEARLY:
            row |= columns_of(name, intervals.estimate(seeds[name], confidence))
            row[f"{name}_low"] = np.maximum(row[f"{name}_low"], 0)
        rows.append(row)
    columns = [name + end for name in YEARLY for end in ("", "_low", "_high")]
    return pd.DataFrame(rows, columns=["variant", "year", *columns])
