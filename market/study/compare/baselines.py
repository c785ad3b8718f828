"""Whether variants share the world that welfare is measured against, as their runs show it.

Welfare is what a run costs less than its own twin with no market. So it ranks only variants whose twins cost
the same. Total cost ranks any that have the same demand, and nothing ranks the rest.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from market.study.figures import PRESENT_COST, TOTAL_COST, WELFARE
from market.study.ledger import MAIN, Ledger

Unlike = Literal["world", "demand"] | None
ROUNDING = 1e-8
"""Each schedule of rounds adds up the same load in other pieces."""


def demand_differs(ledger: Ledger, variants: Sequence[int]) -> bool:
    return _differs(ledger, variants, "demand_per_day")


def _differs(ledger: Ledger, variants: Sequence[int], *terms: str) -> bool:
    """Whether the sum of these figures does, on any seed. Runs that lack one of them say nothing."""
    parts = np.array([ledger.values(MAIN, term, ledger.plan.cuts[0])[list(variants)] for term in terms])
    sums, size = parts.sum(axis=0), np.fmax.reduce(np.abs(parts).sum(axis=0))
    return bool((np.fmax.reduce(sums) - np.fmin.reduce(sums) > ROUNDING * size).any())


def choose_yardstick(ledger: Ledger, cases: Sequence[Hashable] | None = None) -> Unlike:
    """What differs between variants that are ranked together, if that bears on the first figure.

    Where it is the world, the ledger's plan is judged by total cost from here on. `cases` has one for each
    variant, and by default all are ranked together.
    """
    plan = ledger.plan
    cases = cases or [""] * len(plan.variants)
    groups = [[n for n, own in enumerate(cases) if own == case] for case in dict.fromkeys(cases)]
    if plan.figure not in (WELFARE, TOTAL_COST, PRESENT_COST):
        return None
    if any(demand_differs(ledger, group) for group in groups):
        return "demand"
    if plan.figure != WELFARE or not any(_differs(ledger, g, WELFARE, TOTAL_COST) for g in groups):
        return None
    goal = "lowest" if plan.goal == "highest" else "highest"
    request = plan.request.model_copy(update={"figures": (TOTAL_COST, *plan.request.compared), "goal": goal})
    ledger.plan = replace(plan, request=request)
    return "world"


def unlike_in_words(summary: Mapping[str, Any]) -> str:
    """To open an answer."""
    return {
        "world": "Welfare cannot rank these variants: they change the world itself, and each one's welfare "
        "is measured against its own world with no market. Their demand is the same, so total cost can. ",
        "demand": "The demand differs between variants, so neither welfare nor total cost can rank them. ",
    }.get(summary.get("unlike") or "", "")
