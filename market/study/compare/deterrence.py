"""What being careless costs each provider and the others, and the fine that would make the two equal."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from market.auction.graph import Floats
from market.study.compare import contrasts
from market.study.compare.gains import columns_of, provider_changed
from market.study.compare.planning import SWITCH, ComparisonPlan
from market.study.figures import PROVIDER_GAIN, PROVIDER_VERDICTS
from market.study.ledger import Ledger
from market.study.statistics import intervals

CARE_PAYS, CARELESSNESS_PAYS = "care pays", "carelessness pays"
OFF = "_off"
STAGE = "deterrence"


def run_each_careless(ledger: Ledger, plan: ComparisonPlan, replications: int) -> None:
    """On the main runs' seeds: each provider careful and careless, with reputation on and off."""
    if (variant := plan.deterring) is None:
        return
    for (number, provider), scored, careless in product(
        enumerate(plan.deterred), (True, False), (False, True)
    ):
        changes = partial(
            provider_changed, ledger, variant, provider, {"careless": careless}, {SWITCH: scored}
        )
        ledger.fill(_stage(number, scored, careless), [variant], replications, changes)


def _stage(number: int, scored: bool, careless: bool) -> str:
    return f"{STAGE}-{number}-{'on' if scored else 'off'}-{'careless' if careless else 'careful'}"


def deterrence_table(ledger: Ledger, plan: ComparisonPlan, cut: int) -> pd.DataFrame:
    """A row per provider. The intervals of one column hold together."""
    names, rows = plan.deterred, []
    level = intervals.corrected(plan.request.confidence, len(names))

    def rise(number: int, scored: bool, figure: str) -> Floats:
        """On each seed, when that provider turns careless."""
        careless, careful = (ledger.values(_stage(number, scored, c), figure, cut) for c in (True, False))
        return np.asarray(intervals.differences(careless, careful)[plan.deterring])

    for number, provider in enumerate(names):
        row: dict[str, float | str] = {"provider": provider}
        own = {}
        for scored, ending in ((True, ""), (False, OFF)):
            costs = 0 - np.array([rise(number, scored, PROVIDER_GAIN + name) for name in names])
            own[scored], others = costs[number], np.delete(costs, number, axis=0).sum(axis=0)
            row |= deterrence(
                own[scored], others, rise(number, scored, PROVIDER_VERDICTS + provider), level, ending
            )
        added = intervals.estimate(intervals.differences(own[True], own[False]), level)
        rows.append(row | columns_of("reputation_adds", added))
    return pd.DataFrame(rows)


def deterrence(
    own: Floats, others: Floats, verdicts: Floats, level: float, ending: str = ""
) -> dict[str, float | str]:
    """From a provider's two costs and extra verdicts per day, on each seed."""
    gaps = intervals.differences(others, own)
    cost, extra = intervals.estimate(own, level), intervals.estimate(verdicts, level)
    fine = np.maximum(intervals.ratio(gaps, verdicts, level), 0) if extra.mean > 0 else np.full(3, np.nan)
    cases = [cost.sample < 2, ~cost.clear, cost.mean > 0]
    verdict = np.select(cases, [contrasts.TOO_FEW, contrasts.NO_DIFFERENCE, CARE_PAYS], CARELESSNESS_PAYS)
    return {
        **columns_of(f"own_cost{ending}", cost),
        f"verdict{ending}": str(verdict),
        **columns_of(f"others_cost{ending}", intervals.estimate(others, level)),
        **columns_of(f"gap{ending}", intervals.estimate(gaps, level)),
        f"extra_verdicts{ending}": float(extra.mean),
        **{
            f"fine{ending}{end}": float(value) for end, value in zip(("", "_low", "_high"), fine, strict=True)
        },
    }
