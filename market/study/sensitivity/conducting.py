"""Run every variant in every world, and say which is safest, what decides that and where it flips."""

from collections.abc import Sequence
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from market.auction.graph import Flags, Floats
from market.scenario.knowledge import knowledge_of
from market.study.appraise.savings import options_summary, savings_over_worlds
from market.study.compare import contrasts
from market.study.compare.baselines import choose_yardstick
from market.study.compare.best_choices import facts_among
from market.study.compare.comparing import compared
from market.study.figures import PROVIDER_GAIN, can_be_negative
from market.study.findings import Findings, warned
from market.study.horizon import choose_cut
from market.study.ledger import MAIN, Ledger, replication_seed
from market.study.sensitivity.answering import sensitivity_answer
from market.study.sensitivity.design import OTHERS, Worlds, find_drivers
from market.study.sensitivity.flips import fit_rule, follow
from market.study.sensitivity.planning import SensitivityPlan
from market.study.statistics import intervals
from market.study.wording import percent

FITTED_SHARE = 2 / 3
FEW_WORLDS = 32
LARGE_INDEX = 0.25
LARGE_SHARE = 0.25
TIED_WORLDS = (
    "An earlier release drew these worlds, in a way that can make the indices wrong. "
    "Run the study anew before you quote them."
)


def run_sensitivity(ledger: Ledger, notes: list[str]) -> Findings:
    plan = cast(SensitivityPlan, ledger.plan)
    request, numbers = plan.request, list(range(len(plan.variants)))
    labels = [variant.label for variant in plan.variants]
    worlds = plan.draw_worlds()
    _visit(ledger, MAIN, numbers, worlds)
    unlike = choose_yardstick(ledger)
    plan = cast(SensitivityPlan, ledger.plan)  # Its figure may have changed.
    cut = choose_cut(ledger, MAIN, numbers)
    values = _values(ledger, MAIN, cut.days)
    sound = np.asarray(np.isfinite(values).all(axis=0))
    regrets = regrets_of(values, plan.goal)
    choices = rank_choices(labels, values[:, sound], regrets[:, sound], request.confidence)
    leading = leading_variants(regrets[:, sound])

    def outcome(values: Floats) -> Floats:
        return values[leading[0]] if len(leading) == 1 else intervals.differences(*values[leading])

    def measure(stage: str, swapped: Worlds) -> Floats:
        _visit(ledger, stage, leading, swapped)
        return outcome(_values(ledger, stage, cut.days))

    scale = float(np.abs(values[leading][:, sound]).max(initial=0))
    drivers = find_drivers(worlds, outcome(values), measure, request.confidence, scale)
    alone = drivers[drivers.assumption != OTHERS]
    fitted = np.arange(len(worlds)) < FITTED_SHARE * len(worlds)
    varied = [{key: variant.values[key] for key in request.vary} for variant in plan.variants]
    facts, ranked = facts_among(varied), unlike != "demand"  # An option is a choice, whatever it sets.
    notes = [*notes, *warned(_doubts(plan, choices, drivers, int(sound.sum())))]
    if not np.array_equal(
        worlds.shares, Worlds.draw(plan.assumptions, len(worlds), plan.scenarios[0].seed).shares
    ):
        notes += warned([TIED_WORLDS])
    found = compared(ledger, len(worlds), cut, notes)
    choices["all_gain_share"] = _all_gain(plan, found.tables["runs"], sound)
    if request.options and ranked and sound.any():
        choices = choices.join(savings_over_worlds(ledger, values, sound))
    best_values = values[:, sound].max(axis=0) if plan.goal == "highest" else values[:, sound].min(axis=0)
    summary = found.summary | {
        "worlds": len(worlds),
        "sound_worlds": int(sound.sum()),
        "seeds_per_world": request.first_batch,
        "facts": facts,
        "unlike": unlike,
        **({"options": options_summary(plan)} if request.options else {}),
        "best_share": dict(zip(labels, choices.best_share, strict=True)),
        "safest": plan.variants[leading[0]].values if sound.any() and ranked and not facts else None,
        "safest_variant": labels[leading[0]] if sound.any() else None,
        "leading": [labels[number] for number in leading],
        "tied_worlds": int(((regrets == 0).sum(axis=0) > 1).sum()),
        "losing_worlds": int((best_values < 0).sum()),
        "drivers": dict(zip(alone.assumption, alone.total, strict=True)),
        "screened_out": [a.key for a in plan.assumptions if a.key not in set(alone.assumption)],
        "rule": checked_rule(plan, worlds.values[sound], values[:, sound], fitted[sound]) if ranked else None,
        "assumed": {assumption.key: assumption.range for assumption in plan.assumptions},
        "held": plan.details["held"],
        "idle": plan.details["idle"],
    }
    pairwise = head_to_head(labels, values[:, sound], plan.goal, request.confidence)
    summary["answer"] = sensitivity_answer(summary, choices, drivers, pairwise)
    keys = [assumption.key for assumption in plan.assumptions]
    drawn = pd.DataFrame(worlds.values, columns=keys).assign(
        best=pd.Series(np.array(labels)[np.nan_to_num(regrets).argmin(axis=0)]).where(sound),
        outcome=outcome(values),
        used_to=np.where(fitted, "fit", "check"),
    )
    tables = {
        "runs": _with_assumed(ledger, found.tables["runs"], keys),
        "worlds": drawn.rename_axis("world").reset_index(),
        "regrets": choices,
        "head_to_head": pairwise,
        "drivers": drivers,
        "assumptions": _assumptions(plan),
    }
    return Findings(summary, found.tables | tables)


def _stages(ledger: Ledger, stage: str) -> list[str]:
    """One for each of a world's seeds."""
    return [stage + f"+{repeat}" * bool(repeat) for repeat in range(ledger.plan.request.first_batch)]


def _visit(ledger: Ledger, stage: str, variants: Sequence[int], worlds: Worlds) -> None:
    def changes(seeds: str, world: int) -> dict[str, Any]:
        seed = replication_seed(ledger.plan.scenarios[0].seed, seeds, int(worlds.seeds[world]))
        return worlds.settings(world) | {"seed": seed}

    for own, seeds in zip(_stages(ledger, stage), _stages(ledger, MAIN), strict=True):
        ledger.fill(own, variants, len(worlds), partial(changes, seeds))


def _values(ledger: Ledger, stage: str, cut: int) -> Floats:
    """Variants × worlds."""
    return np.mean([ledger.values(own, ledger.plan.figure, cut) for own in _stages(ledger, stage)], axis=0)


def regrets_of(values: Floats, goal: str) -> Floats:
    """Variants × worlds: how far each falls short of that world's best."""
    best = values.max(axis=0) if goal == "highest" else values.min(axis=0)
    return np.abs(intervals.differences(values, best))


def rank_choices(labels: list[str], values: Floats, regrets: Floats, confidence: float) -> pd.DataFrame:
    """A row per variant. Those that tie in a world share it."""
    worlds = values.shape[1]
    if not worlds:
        values = regrets = np.full((len(labels), 1), np.nan)
    wins = ((regrets == 0) / np.maximum((regrets == 0).sum(axis=0), 1)).sum(axis=1)
    low, high = intervals.share_interval(wins, worlds, confidence)
    regret = intervals.estimate(regrets, confidence)
    at_best = np.abs(values[np.nan_to_num(regrets).argmin(axis=0), np.arange(values.shape[1])]).mean()
    behind = intervals.estimate(
        intervals.differences(regrets, regrets[np.nan_to_num(regret.mean).argmin()]),
        intervals.corrected(confidence, len(labels) - 1),
    )
    return pd.DataFrame(
        {
            "variant": labels,
            "best_share": wins / (worlds or np.nan),
            "best_share_low": low,
            "best_share_high": high,
            "regret": regret.mean,
            "regret_low": np.maximum(regret.low, 0),
            "regret_high": regret.high,
            "regret_share": regret.mean / (at_best or np.nan),
            "worst_regret": regrets.max(axis=1),
            "extra_regret": behind.mean,
            "extra_regret_low": behind.low,
            "extra_regret_high": behind.high,
            "clearly_riskier": behind.clear,
            **dict(zip(("p5", "median", "p95"), np.quantile(values, [0.05, 0.5, 0.95], axis=1), strict=True)),
        }
    )


def head_to_head(labels: list[str], values: Floats, goal: str, confidence: float) -> pd.DataFrame:
    """A row for each variant and rival: the share of the worlds in which it does strictly better."""
    one, other = np.nonzero(~np.eye(len(labels), dtype=bool))
    lead, names = intervals.differences(values[one], values[other]), np.array(labels)
    wins, worlds = (lead > 0 if goal == "highest" else lead < 0).sum(axis=1), values.shape[1]
    low, high = intervals.share_interval(wins, worlds, confidence)
    shares = {"share": wins / (worlds or np.nan), "low": low, "high": high}
    return pd.DataFrame({"variant": names[one], "rival": names[other], **shares})


def _all_gain(plan: SensitivityPlan, runs: pd.DataFrame, sound: Flags) -> list[float]:
    """For each variant, the share of the worlds in which every provider that takes part gains."""
    runs, shares = contrasts.by_replication(runs, MAIN), []
    for variant in plan.variants:
        out = [PROVIDER_GAIN + name for name, own in variant.scenario.providers.items() if not own.takes_part]
        gains = [name for name in runs if name.startswith(PROVIDER_GAIN) and name not in out]
        rows = runs[(runs.variant == variant.label) & sound[runs.replication]]
        shares.append(float((~(rows[gains] <= 0).any(axis=1)).mean()))  # Not every world has every lessor.
    return shares


def leading_variants(regrets: Floats) -> list[int]:
    """The safest, and the rival that has most to offer over it, in the worlds where it has anything.

    The one that is best most often may be the safest's near twin, from which only the seed parts it.
    """
    safest, *others = np.argsort(regrets.sum(axis=1), kind="stable").tolist()
    offers = np.maximum(regrets[safest] - regrets, 0).sum(axis=1)
    return [safest, *sorted(others, key=lambda rival: -offers[rival])[:1]]


def checked_rule(
    plan: SensitivityPlan, drawn: Floats, values: Floats, fitted: Flags
) -> dict[str, Any] | None:
    """With one variant, the rule says where its figure is positive."""
    names, goal = [variant.label for variant in plan.variants], plan.goal
    if len(names) == 1 and can_be_negative(plan.figure):
        names, goal, values = ["positive", "negative"], "highest", np.vstack([values, 0 * values])
    if len(names) == 1 or fitted.all() or not fitted.any():
        return None
    regrets, assumptions = regrets_of(values, goal).T, plan.assumptions
    rule, unseen = fit_rule(drawn[fitted], regrets[fitted]), regrets[~fitted]
    ruled = unseen[np.arange(len(unseen)), follow(rule, drawn[~fitted])]
    steady = int(regrets[fitted].sum(axis=0).argmin())
    saving = intervals.estimate(unseen[:, steady] - ruled, 2 * plan.request.confidence - 1)  # One-sided.
    cases = [
        {
            "when": [
                {
                    "key": assumptions[bound.column].key,
                    "is": "below" if bound.below else "above",
                    "value": bound.value,
                    "written": assumptions[bound.column].spoken(bound.value),
                }
                for bound in case.bounds
            ],
            "then": names[case.choice],
        }
        for case in rule
    ]
    return {
        "cases": cases,
        "fitted_worlds": int(fitted.sum()),
        "checked_worlds": len(unseen),
        "right": int((ruled == 0).sum()),
        "regret": float(ruled.mean()),
        "without": names[steady],
        "right_without": int((unseen[:, steady] == 0).sum()),
        "regret_without": float(unseen[:, steady].mean()),
        "holds": bool(saving.mean > 0),
        "clear": bool(saving.low > 0),
    }


def _doubts(plan: SensitivityPlan, choices: pd.DataFrame, drivers: pd.DataFrame, sound: int) -> list[str]:
    doubts, request = [], plan.request
    if sound < plan.worlds:
        doubts.append(f"{plan.worlds - sound:,} worlds are left out, since a variant has no value in them.")
    if sound < FEW_WORLDS:
        doubts.append(f"With under {FEW_WORLDS} worlds, the indices and the rule are not to be relied on.")
    else:
        shaky = drivers[(drivers.total > LARGE_INDEX) & (drivers.from_one_world > 1 / 2)]
        doubts += [
            f"One world gives {percent(row.from_one_world)} of the index of {row.assumption}, so its size "
            "and rank are unsure. More --worlds would settle them."
            for row in shaky.itertuples()
        ]
    if request.precision and plan.worlds < plan.worlds_for_precision:
        doubts.append(
            f"The precision of {percent(request.precision)} takes {plan.worlds_for_precision:,} worlds; "
            "see --max-replications."
        )
    if (drivers.total[drivers.assumption == OTHERS] > LARGE_INDEX).any():
        doubts.append(
            "The assumptions that were measured only together matter too. Name those that you doubt with "
            "--assume KEY, and add --assume rest."
        )
    if not (request.vary or request.options) and len(choices) > 2 and len(plan.keys) == 1:
        for row, end in ((choices.iloc[0], "least"), (choices.iloc[-1], "greatest")):
            if row.best_share > LARGE_SHARE:
                doubts.append(
                    f"{row.variant} is often best, and is the {end} tried. Look beyond it with --vary."
                )
    return doubts


def _with_assumed(ledger: Ledger, runs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    assumed = pd.DataFrame([ledger.changes[place] for place in ledger.places()], columns=keys)
    return pd.concat([runs, assumed], axis=1)


def _assumptions(plan: SensitivityPlan) -> pd.DataFrame:
    rows = []
    for assumption in plan.assumptions:
        known = knowledge_of(assumption.key)
        own = plan.request.assume.get(assumption.key, "plausible") != "plausible"
        rows.append(
            {
                "assumption": assumption.key,
                "range": assumption.range,
                "unit": {"duration": "seconds", "length": "metres"}.get(assumption.unit, ""),
                "scale": "logarithmic" if assumption.logarithmic else "even",
                "basis": "yours" if own else known.basis,
                "reason": "" if own else known.reason,
            }
        )
    return pd.DataFrame(rows)
