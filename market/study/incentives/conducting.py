"""Search each variant for profitable strategies, and measure what was found on fresh seeds."""

import math
from collections.abc import Iterator
from typing import Any, cast

import numpy as np
import pandas as pd

from market.scenario.units import format_duration
from market.study.compare import contrasts
from market.study.compare.answering import comparison_answer
from market.study.compare.best_choices import facts_among
from market.study.compare.comparing import compared, shortfall
from market.study.findings import Findings, warned
from market.study.horizon import choose_cut
from market.study.incentives import tables
from market.study.incentives.answering import LOWER_BOUND, REFUTED, tempted, variant_answer
from market.study.incentives.cases import CARTEL, EQUILIBRIUM, TRUTHFUL, Cases, find_cases
from market.study.incentives.planning import IncentivesPlan
from market.study.incentives.search import FOUND, SEEDS
from market.study.ledger import MAIN, Ledger
from market.study.statistics.precision import replicate_until_precise
from market.study.wording import failed_runs

_UNDER = {
    TRUTHFUL: "With truthful bids",
    EQUILIBRIUM: "When all reply to each other",
    CARTEL: "With a cartel",
}


def run_incentives(ledger: Ledger, notes: list[str]) -> Findings:
    plan = cast(IncentivesPlan, ledger.plan)
    request, numbers = plan.request, range(len(plan.variants))
    ledger.fill(MAIN, numbers, request.first_batch)
    searched = {variant.label: find_cases(ledger, number) for number, variant in enumerate(plan.variants)}
    replications, precision = _replicate(ledger, list(searched.values()))
    if precision and not precision["met"]:
        notes = [*notes, *warned([shortfall(precision, replications)])]
    cut = choose_cut(ledger, MAIN, numbers)
    notes = [*notes, *warned(_quiet(ledger, cut.days))]
    gains = {label: tables.gains_by_case(cases, cut.days) for label, cases in searched.items()}
    runs = {label: tables.case_runs(cases, cut.days) for label, cases in searched.items()}
    effects = {label: tables.effects(own, request.confidence) for label, own in runs.items()}
    found = {label: _found(plan, cases, gains[label], effects[label]) for label, cases in searched.items()}

    truthful = compared(ledger, replications, cut, notes)
    values = [variant.values for variant in plan.variants]
    summary: dict[str, Any] = truthful.summary | {
        "precision": precision,
        "facts": facts_among(values),
        "search_seeds": SEEDS,
        "set": request.set,
    }
    first = summary["own_variant"] or plan.variants[0].label
    pairs = contrasts.pairs_of(values, request.pairs)
    ranked = tables.rankings(_stacked(runs), list(found), pairs, plan.figure, request.confidence)
    sound: dict[str, Any] = summary | {"failures": []}  # The answer speaks of them once.
    orders = [f"{_UNDER[case]}: {comparison_answer(sound, *both)}" for case, both in ranked.items() if pairs]
    caveat = failed_runs(summary, "and a strategy that failed in the search was ruled out")
    said = [caveat + f"With {first}: " * bool(pairs) + found[first]["answer"], *orders, LOWER_BOUND]
    summary |= {
        "answer": " ".join(said),
        "paragraphs": said,
        "gains": found[first]["gains"],
        "gains_variant": first,
        "found": found,
    }
    own = {
        "replies": _stacked(gains),
        "effects": _stacked(effects),
        "moves": _stacked({label: tables.moves(cases) for label, cases in searched.items()}),
        "rankings": _stacked({case: gaps for case, (_, gaps) in ranked.items()}, "case"),
    }
    return Findings(summary, truthful.tables | own)


def _quiet(ledger: Ledger, cut: int) -> Iterator[str]:
    variants = ledger.plan.variants
    for variant, wins in zip(variants, ledger.values(MAIN, "wins_per_day", cut), strict=True):
        if 2 * (idle := int((wins == 0).sum())) >= len(wins):
            yield (
                f"Nothing was traded in {idle:,} of {len(wins):,} truthful runs"
                f"{f' with {variant.label}' * (len(variants) > 1)}, so finding no gain says little about the "
                "mechanism. `market run` says why a market is quiet."
            )


def _found(plan: IncentivesPlan, cases: Cases, gains: pd.DataFrame, effects: pd.DataFrame) -> dict[str, Any]:
    alone, status = gains[gains.case == tables.ALONE], cases.equilibrium.status
    found = {
        "gains": dict(zip(alone.provider, alone.change, strict=True)),
        "equilibrium": REFUTED if status == FOUND and len(tempted(gains)) else status,
        "cartel": [cases.players[number].name for number in cases.members],
        "small_operators": cases.small,
        "search_horizon": format_duration(plan.search_horizon(plan.scenarios[cases.variant])),
        "settings": {case: cases.settings(profile) for case, profile in cases.profiles.items()},
    }
    return found | {"answer": variant_answer(found, gains, effects, plan.scenarios[0].currency)}


def _stacked(parts: dict[str, pd.DataFrame], name: str = "variant") -> pd.DataFrame:
    return pd.concat(parts, names=[name]).reset_index(name).reset_index(drop=True)


def _replicate(ledger: Ledger, searched: list[Cases]) -> tuple[int, dict[str, Any] | None]:
    request, numbers = ledger.plan.request, range(len(searched))

    def margin_after(replications: int) -> float:
        """The widest of what a provider gains alone, over the larger of its two gains."""
        ledger.fill(MAIN, numbers, replications)
        for cases in searched:
            cases.confirm(replications)
        cut = choose_cut(ledger, MAIN, numbers).days
        rows = pd.concat(tables.gains_by_case(cases, cut) for cases in searched).query("case == 'alone'")
        shares = (rows.high - rows.difference) / np.maximum(
            rows.baseline.abs(), (rows.baseline + rows.difference).abs()
        )
        return 0.0 if math.isnan(widest := float(shares.max())) else widest

    if not (wanted := request.precision):
        margin_after(request.first_batch)
        return request.first_batch, None
    count, _ = replicate_until_precise(
        lambda n: margin_after(n) / wanted, request.first_batch, request.max_replications
    )
    reached = margin_after(count)
    return count, {"wanted": wanted, "reached": reached, "met": reached <= wanted}
