"""Run every variant on the same seeds, and say how they differ."""

import math
from typing import Any, cast

import numpy as np
import pandas as pd

from market.study.analyses.observations import COLUMNS
from market.study.analyses.places import DRAWN_COLUMNS, SITE_COLUMNS
from market.study.compare import contrasts, deterrence
from market.study.compare.answering import choices_answer, comparison_answer
from market.study.compare.baselines import choose_yardstick
from market.study.compare.best_choices import best_choices, choices_among, facts_among
from market.study.compare.gains import gains_table, run_without_each
from market.study.compare.planning import ComparisonPlan
from market.study.figures import FIGURES, PROVIDER_GAIN
from market.study.findings import Findings, common_summary, runs_table, warned
from market.study.horizon import ChosenCut, choose_cut
from market.study.ledger import MAIN, Ledger
from market.study.statistics import intervals
from market.study.statistics.precision import replicate_until_precise
from market.study.wording import percent


def run_comparison(ledger: Ledger, notes: list[str]) -> Findings:
    values = [variant.values for variant in ledger.plan.variants]
    facts = facts_among(values)
    cases = [str([row[key] for key in facts]) for row in values] if facts and choices_among(values) else None
    ledger.fill(MAIN, range(len(values)), ledger.plan.request.first_batch)
    unlike = choose_yardstick(ledger, cases)
    found, plan, request = replicated(ledger, notes), ledger.plan, ledger.plan.request
    summary, tables = found.summary | {"facts": facts, "unlike": unlike}, found.tables
    if cases and unlike != "demand":
        runs = contrasts.by_replication(tables["runs"], MAIN)
        tables |= best_choices(plan.variants, runs, request.compared, plan.goal, request.confidence)
        summary["choices"] = tables["choices"].to_dict("records")
        summary["answer"] = choices_answer(summary, tables["choices"])
    else:
        summary["answer"] = comparison_answer(summary, tables["estimates"], tables["differences"])
    return Findings(summary, tables)


def replicated(ledger: Ledger, notes: list[str]) -> Findings:
    """Make as many main runs as were asked for, and find all but the answer."""
    values = [variant.values for variant in ledger.plan.variants]
    replications, precision = _replicate(ledger, contrasts.pairs_of(values, ledger.plan.request.pairs))
    if precision and not precision["met"]:
        notes = [*notes, *warned([shortfall(precision, replications)])]
    found = compared(ledger, replications, choose_cut(ledger, MAIN, range(len(values))), notes)
    return Findings(found.summary | {"precision": precision}, found.tables)


def compared(ledger: Ledger, replications: int, cut: ChosenCut, notes: list[str]) -> Findings:
    """All but the answer, once the main runs are made."""
    plan, request = cast(ComparisonPlan, ledger.plan), ledger.plan.request
    labels = [variant.label for variant in plan.variants]
    pairs = contrasts.pairs_of([variant.values for variant in plan.variants], request.pairs)
    run_without_each(ledger, plan, replications)
    deterrence.run_each_careless(ledger, plan, replications)
    runs = runs_table(ledger, cut.days, without=(deterrence.STAGE,))
    main = contrasts.by_replication(runs, MAIN)
    gains = [name for name in runs if name.startswith(PROVIDER_GAIN)]
    figures = list(dict.fromkeys([*request.compared, *FIGURES, *gains]))
    estimates = contrasts.estimates(main, labels, figures, request.confidence)
    differences = contrasts.differences(main, labels, pairs, request.compared, request.confidence)
    summary = common_summary(ledger, main, cut, notes) | {
        "replications": replications,
        "precision": None,
        "pairs": request.pairs,
        "analyses": list(request.analyses),
        "question": plan.question,
        "mark": request.mark,
        "estimates": estimates[estimates.figure.isin(request.compared)].to_dict("records"),
        "differences": differences.to_dict("records"),
    }
    tables = {"runs": runs, "estimates": estimates, "differences": differences, "daily": _daily(ledger)}
    tables |= {"observations": _observations(ledger), "site_runs": _site_runs(ledger)}
    if plan.absences:
        tables["gains"] = gains_table(ledger, plan, cut.days)
        summary["provider_gains"] = tables["gains"].to_dict("records")
    if plan.deterring is not None:
        tables["deterrence"] = deterrence.deterrence_table(ledger, plan, cut.days)
        summary["deterrence_variant"] = labels[plan.deterring]
    return Findings(summary, tables)


def _replicate(ledger: Ledger, pairs: list[contrasts.Pair]) -> tuple[int, dict[str, Any] | None]:
    request, numbers = ledger.plan.request, range(len(ledger.plan.variants))
    ledger.fill(MAIN, numbers, request.first_batch)
    if not (wanted := request.precision):
        return request.first_batch, None

    def excess_after(replications: int) -> float:
        ledger.fill(MAIN, numbers, replications)
        # More runs would not mend a figure that cannot be measured.
        return 0.0 if math.isnan(margin := _relative_margin(ledger, pairs)) else margin / wanted

    replications, _ = replicate_until_precise(excess_after, request.first_batch, request.max_replications)
    reached = _relative_margin(ledger, pairs)
    return replications, {"wanted": wanted, "reached": reached, "met": reached <= wanted}


def _relative_margin(ledger: Ledger, pairs: list[contrasts.Pair]) -> float:
    """The widest margin of the first figure's differences, over the largest of its means."""
    plan, request = ledger.plan, ledger.plan.request
    values = ledger.values(MAIN, plan.figure, choose_cut(ledger, MAIN, range(len(plan.variants))).days)
    means = intervals.estimate(values, request.confidence)
    margins = means.margin
    if pairs:
        one, other = np.array(pairs).T
        level = intervals.corrected(request.confidence, len(pairs) * len(request.compared))
        margins = intervals.estimate(intervals.differences(values[one], values[other]), level).margin
    widest, scale = float(margins.max()), float(np.abs(means.mean).max())
    return widest / scale if scale else widest and math.inf


def shortfall(precision: dict[str, Any], replications: int) -> str:
    missed = f"The precision of {percent(precision['wanted'])} was not reached"
    if not math.isfinite(precision["reached"]):
        return f"{missed}, because the first figure has too few values, or a mean of zero."
    needed = math.ceil(replications * (precision["reached"] / precision["wanted"]) ** 2)
    return (
        f"{missed}: {replications} replications give {percent(precision['reached'])}. "
        f"It would take about {needed:,}; see --max-replications."
    )


def _daily(ledger: Ledger) -> pd.DataFrame:
    rows = []
    for number, variant in enumerate(ledger.plan.variants):
        for figure in ledger.series:
            days = ledger.daily(MAIN, figure, number)
            means = days.mean(axis=0).tolist() if len(days) else []
            rows += [(variant.label, figure, day, mean) for day, mean in enumerate(means, 1)]
    return pd.DataFrame(rows, columns=["variant", "figure", "day", "mean"])


def _observations(ledger: Ledger) -> pd.DataFrame:
    rows = [
        (ledger.plan.variants[place.variant].label, place.replication, *observation)
        for place in ledger.places()
        for observation in ledger.records[place].get("observations", ())
    ]
    return pd.DataFrame(rows, columns=["variant", "replication", *COLUMNS]).astype({"value": float})


def _site_runs(ledger: Ledger) -> pd.DataFrame:
    """A row per run and site."""
    parts, plan = [], ledger.plan
    for place in ledger.places():
        if drawn := ledger.records[place].get("sites"):
            network = plan.network(ledger.scenario(place))
            x, y = (
                np.full((2, len(network.sites)), np.nan) if network.positions is None else network.positions.T
            )
            owners = np.array(network.operators)[network.operator]
            sites = dict(zip(SITE_COLUMNS, (network.sites, owners, x, y, network.graph.degrees), strict=True))
            run = {"variant": plan.variants[place.variant].label, "replication": place.replication}
            parts.append(pd.DataFrame(run | sites | drawn).astype({"starved": bool}))
    columns = ["variant", "replication", *SITE_COLUMNS, *DRAWN_COLUMNS]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)
