"""Who gains, and whether any provider would do better to stay out."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from market.study.compare import contrasts
from market.study.compare.planning import ComparisonPlan
from market.study.figures import PROVIDER_GAIN
from market.study.ledger import MAIN, Ledger, Place
from market.study.statistics import intervals

TAKE_PART, STAY_OUT = "better in", "better out"


def run_without_each(ledger: Ledger, plan: ComparisonPlan, replications: int) -> None:
    """Make the main runs again, on their own seeds, with one provider at a time out of the market."""
    for number, (provider, variants) in enumerate(plan.leavers.items()):
        for variant in variants:
            changes = partial(provider_changed, ledger, variant, provider, {"takes_part": False}, {})
            ledger.fill(_stage(number), [variant], replications, changes)


def provider_changed(
    ledger: Ledger, variant: int, provider: str, own: dict[str, Any], more: dict[str, Any], replication: int
) -> dict[str, Any]:
    """The changes that repeat a main run with these of one provider's `own` settings, and `more` keys."""
    place = Place(MAIN, replication, variant)
    # The whole table, because a provider's name may hold anything that a dotted key cannot.
    providers = ledger.scenario(place).tables()["providers"]
    providers[provider] = providers.get(provider, {}) | own
    return ledger.changes[place] | more | {"providers": providers, "seed": ledger.seed(place)}


def _stage(number: int) -> str:
    return f"without-{number}"


def gains_table(ledger: Ledger, plan: ComparisonPlan, cut: int) -> pd.DataFrame:
    """A row per variant and provider. The intervals of `advantage` all hold together."""
    confidence, rows = plan.request.confidence, []
    together = intervals.corrected(confidence, plan.absences)
    values: Callable[[str, str], Any] = partial(ledger.values, cut=cut)
    for number, (provider, variants) in enumerate(plan.leavers.items()):
        inside, outside = (values(stage, PROVIDER_GAIN + provider) for stage in (MAIN, _stage(number)))
        whole, rest = (values(stage, "welfare_per_day") for stage in (MAIN, _stage(number)))
        for v in variants:
            advantage = intervals.estimate(intervals.differences(inside[v], outside[v]), together)
            cases = [advantage.sample < 2, ~advantage.clear, advantage.mean > 0]
            verdicts = [contrasts.TOO_FEW, contrasts.NO_DIFFERENCE, TAKE_PART]
            rows.append(
                {
                    "variant": plan.variants[v].label,
                    "provider": provider,
                    **columns_of("gain", intervals.estimate(inside[v], confidence)),
                    "gain_if_out": float(intervals.estimate(outside[v]).mean),
                    **columns_of("advantage", advantage),
                    "verdict": str(np.select(cases, verdicts, STAY_OUT)),
                    **columns_of(
                        "welfare_added",
                        intervals.estimate(intervals.differences(whole[v], rest[v]), confidence),
                    ),
                }
            )
    order = {variant.label: place for place, variant in enumerate(plan.variants)}
    return pd.DataFrame(sorted(rows, key=lambda row: order[str(row["variant"])]))


def columns_of(name: str, found: intervals.Estimate) -> dict[str, float]:
    return {name: float(found.mean), f"{name}_low": float(found.low), f"{name}_high": float(found.high)}
