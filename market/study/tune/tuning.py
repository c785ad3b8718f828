"""Find when rounds should run: race the candidates, then measure the winner on seeds that it has not seen."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from market.auction.graph import Floats
from market.scenario.units import parse_duration
from market.study.compare import contrasts
from market.study.figures import bounded
from market.study.findings import Findings, common_summary, key_columns, runs_table, warned
from market.study.horizon import ChosenCut, choose_cut
from market.study.ledger import CONFIRM, SEARCH, Ledger
from market.study.plan import Plan
from market.study.statistics.intervals import differences, estimate
from market.study.statistics.racing import heats
from market.study.terms import TERM
from market.study.tune.answering import tuning_answer
from market.study.tune.candidates import INTERVAL, TRIGGER
from market.study.tune.race import BEST, TIED, Race
from market.study.wording import schedule, spoken

WATCHED_FOR_WARMUP = 5


def run_tuning(ledger: Ledger, notes: list[str]) -> Findings:
    plan, request = ledger.plan, ledger.plan.request
    entered = np.array([variant.candidate for variant in plan.variants])
    cut = _first_heat(ledger, np.flatnonzero(entered).tolist())

    def values(figure: str) -> Floats:
        return ledger.values(SEARCH, figure, cut.days)

    def measure(numbers: list[int], replications: int) -> Callable[[str], Floats]:
        ledger.fill(SEARCH, numbers, replications)
        return values

    race = Race(plan.figure, plan.goal == "highest", plan.limits, request.first_batch, request.confidence)
    standing = race.run(entered, measure)
    best = standing.index(BEST) if BEST in standing else None
    confirmed = [0] if best is None else list(dict.fromkeys([0, best]))
    ledger.fill(CONFIRM, confirmed, request.first_batch)
    runs = runs_table(ledger, cut.days)
    fresh = runs[runs.stage == CONFIRM]
    tables = {"runs": runs, **_confirmation(plan, fresh, confirmed)}
    tables["candidates"] = _candidates(plan, values, standing, fresh, race.level(entered))[
        entered
    ].reset_index(drop=True)
    chosen = None if best is None else plan.variants[best]
    limits = [] if chosen is None else _limits(plan, tables["estimates"], chosen.label)
    warnings = []
    if best is not None:
        warnings = [*_edges(plan, best), *_passed_over(plan, tables["candidates"]), *_broken(limits)]
    summary = common_summary(ledger, fresh, cut, [*notes, *warned(warnings)]) | {
        "best": chosen and chosen.values,
        "best_variant": chosen and chosen.label,
        "tied": [
            v.values for v, stands in zip(plan.variants, standing, strict=True) if stands in (BEST, TIED)
        ],
        "racing_level": race.level(entered),
        "current": plan.variants[0].values,
        "replications": request.first_batch,
        "limits": list(request.limits),
        "confirmed_limits": limits,
        "estimates": tables["estimates"].to_dict("records"),
        "differences": tables["differences"].to_dict("records"),
    }
    summary["answer"] = tuning_answer(summary, tables["estimates"], tables["differences"])
    return Findings(summary, tables)


def _first_heat(ledger: Ledger, numbers: list[int]) -> ChosenCut:
    """The warm-up is found once, on the leaders: a hopeless candidate's should not cost the others days."""
    plan = ledger.plan
    ledger.fill(SEARCH, numbers, heats(plan.request.first_batch)[0])
    means = estimate(ledger.values(SEARCH, plan.figure, plan.cuts[0])).mean
    leaders = np.argsort(-means if plan.goal == "highest" else means, kind="stable")
    return choose_cut(ledger, SEARCH, leaders[:WATCHED_FOR_WARMUP].tolist())


def _candidates(
    plan: Plan, values: Callable[[str], Floats], standing: list[str], fresh: pd.DataFrame, racing: float
) -> pd.DataFrame:
    """Candidates ran unequal numbers of seeds, so each is placed by its paired difference from the best.

    The best stands where the fresh seeds put it, as in the answer. A difference has the interval
    that decided the standing, at the level of the `racing`.
    """
    scores, confidence = values(plan.figure), plan.request.confidence
    sample = estimate(scores).sample
    anchor = standing.index(BEST) if BEST in standing else int(sample.argmax())
    gap, decisive = (estimate(differences(scores, scores[anchor]), each) for each in (confidence, racing))
    confirmed = contrasts.matrix(fresh, [variant.label for variant in plan.variants], plan.figure)[anchor]
    level = estimate(scores[anchor] if np.isnan(confirmed).all() else confirmed, confidence)
    mean, margin = level.mean + gap.mean, np.hypot(level.margin, gap.margin)
    low, mean, high = (bounded(plan.figure, scores, end) for end in (mean - margin, mean, mean + margin))
    table = key_columns([variant.values for variant in plan.variants], plan.keys).assign(
        variant=[variant.label for variant in plan.variants],
        standing=standing,
        replications=sample,
        mean=mean,
        low=low,
        high=high,
        difference=gap.mean,
        difference_low=decisive.low,
        difference_high=decisive.high,
    )
    shown = ["rounds_per_day", "handoffs_per_day", *(limit.figure for limit in plan.limits)]
    table = table.assign(**{figure: estimate(values(figure)).mean for figure in shown})
    return table.assign(**_losses(values, heats(plan.request.first_batch)[0]))


def _losses(values: Callable[[str], Floats], shared: int) -> dict[str, Floats]:
    """Staleness is what a candidate gains less than the one with most rounds, before these two costs."""
    welfare, handoffs, auctions, rounds = (
        values(f"{name}_per_day")[:, :shared].mean(axis=1)
        for name in ("welfare", "handoff_cost", "auction_cost", "rounds")
    )
    gross = welfare + handoffs + auctions
    rounds = np.nan_to_num(rounds)
    freshest = gross[rounds == rounds.max()].max()  # Several terms may have as many rounds.
    return {
        "staleness_per_day": freshest - gross,
        "handoff_cost_per_day": handoffs,
        "auction_cost_per_day": auctions,
    }


def _confirmation(plan: Plan, runs: pd.DataFrame, numbers: list[int]) -> dict[str, pd.DataFrame]:
    request, labels = plan.request, [plan.variants[number].label for number in numbers]
    figures = list(dict.fromkeys([*request.compared, *(limit.figure for limit in plan.limits)]))
    pairs = [(1, 0)] * (len(labels) - 1)
    return {
        "estimates": contrasts.estimates(runs, labels, figures, request.confidence),
        "differences": contrasts.differences(runs, labels, pairs, figures, request.confidence),
    }


def _limits(plan: Plan, estimates: pd.DataFrame, label: str) -> list[dict[str, Any]]:
    means = estimates[estimates.variant == label].set_index("figure")["mean"]
    return [
        {
            "limit": str(limit),
            "mean": (mean := float(means[limit.figure])),
            "kept": mean <= limit.bound if limit.at_most else mean >= limit.bound,
        }
        for limit in plan.limits
    ]


def _passed_over(plan: Plan, candidates: pd.DataFrame) -> list[str]:
    """The winner clearly keeps the limits. One that keeps them less surely may be better."""
    left = candidates[candidates.standing.isin([BEST, TIED])].set_index("variant")
    means = left["mean"] * (1 if plan.goal == "highest" else -1)
    if not plan.limits or means.max() <= means[left.standing == BEST].max():
        return []
    rival = next(variant.values for variant in plan.variants if variant.label == means.idxmax())
    return [
        f"In the search, {schedule(rival)} gave a better {spoken(plan.figure)}, and its mean kept the "
        "limits, but not clearly. More replications may settle it."
    ]


def _broken(limits: list[dict[str, Any]]) -> list[str]:
    return [
        f"On fresh seeds the best setting broke the limit {row['limit']}, with {row['mean']:.4g}."
        for row in limits
        if not row["kept"]
    ]


def _edges(plan: Plan, best: int) -> list[str]:
    chosen = plan.variants[best].values
    entered = [variant.values for variant in plan.variants if variant.candidate]
    peers = [values for values in entered if all(values.get(k) == chosen.get(k) for k in (TRIGGER, TERM))]
    notes, terms = [], {variant.scenario.auction.term for variant in plan.variants if variant.candidate}
    if len(terms) > 1 and plan.scenarios[best].auction.term == max(terms):
        notes.append(
            f"The best {TERM}, {chosen[TERM]}, is the longest that was tried. To look beyond it, use --vary "
            "and a horizon of at least two terms."
        )
    for key in (key for key in chosen if key not in (TRIGGER, TERM)):
        if key == INTERVAL and chosen[key] == chosen.get(TERM):
            continue  # No longer interval is any different.
        tried = sorted(
            {peer[key] for peer in peers}, key=lambda v: parse_duration(v) if isinstance(v, str) else v
        )
        if len(tried) > 1 and chosen[key] in (tried[0], tried[-1]):
            end = "least" if chosen[key] == tried[0] else "greatest"
            notes.append(
                f"The best {key}, {chosen[key]}, is the {end} that was tried. Look beyond it with --vary."
            )
    return notes
