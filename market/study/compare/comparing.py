"""Run every variant on the same seeds, and say how they differ."""

import math
from typing import Any

import numpy as np
import pandas as pd

from market.study.analyses.observations import COLUMNS
from market.study.cautions import choose_cut
from market.study.compare import contrasts
from market.study.figures import FIGURES, PROVIDER_GAIN
from market.study.findings import Findings, common_summary, runs_table
from market.study.replications import MAIN, Ledger
from market.study.statistics import intervals
from market.study.statistics.precision import replicate_until_precise
from market.study.wording import comparison_answer, percent


def run_comparison(ledger: Ledger, notes: list[str]) -> Findings:
    plan, request = ledger.plan, ledger.plan.request
    numbers, labels = range(len(plan.variants)), [variant.label for variant in plan.variants]
    pairs = contrasts.pairs_of([variant.values for variant in plan.variants], request.pairs)
    replications, precision = _replicate(ledger, pairs)
    if precision and not precision["met"]:
        notes = [*notes, _shortfall(precision, replications)]
    cut = choose_cut(ledger, MAIN, numbers)
    runs = runs_table(ledger, cut.days)
    gains = [name for name in runs if name.startswith(PROVIDER_GAIN)]
    figures = list(dict.fromkeys([*request.compared, *FIGURES, *gains]))
    estimates = contrasts.estimates(runs, labels, figures, request.confidence)
    differences = contrasts.differences(runs, labels, pairs, request.compared, request.confidence)
    summary = common_summary(ledger, runs, cut, notes) | {
        "replications": replications,
        "precision": precision,
        "pairs": request.pairs,
        "analyses": list(request.analyses),
        "mark": request.mark,
        "estimates": estimates[estimates.figure.isin(request.compared)].to_dict("records"),
        "differences": differences.to_dict("records"),
    }
    summary["answer"] = comparison_answer(summary, estimates, differences)
    tables = {"runs": runs, "estimates": estimates, "differences": differences}
    return Findings(summary, tables | {"daily": _daily(ledger), "observations": _observations(ledger)})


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


def _shortfall(precision: dict[str, Any], replications: int) -> str:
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
