"""The kinds of study. A new one needs an entry here, a report, a function in `market.api` and a command."""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any


@dataclass(frozen=True)
class Kind:
    """Its parts are named and not imported, because they are built on the modules that consult this table."""

    plan: str
    """A subclass of Plan, which turns a request into variants."""
    conduct: str
    """A function from a Ledger and the notes so far to Findings. It asks the ledger for the runs it needs."""
    result: str
    """A subclass of Study."""
    keys: tuple[str, ...]
    """The keys of a request that it takes, among those that not every kind does."""
    replications: int
    """By default. Only a kind whose default is 1 can do with 1."""

    def load(self, part: str) -> Any:
        return resolve_name(f"market.study.{getattr(self, part)}")


_OF_COMPARE = ("precision", "max_replications", "pairs", "analyses", "mark")
KINDS = {
    "compare": Kind(
        "compare.planning:ComparisonPlan",
        "compare.comparing:run_comparison",
        "results:Comparison",
        _OF_COMPARE,
        replications=10,
    ),
    "appraise": Kind(
        "appraise.planning:AppraisalPlan",
        "appraise.appraising:run_appraisal",
        "results:Appraisal",
        (*_OF_COMPARE, "options", "years"),
        replications=10,
    ),
    "tune": Kind(
        "tune.planning:TuningPlan",
        "tune.tuning:run_tuning",
        "results:Tuning",
        ("triggers", "limits"),
        replications=16,
    ),
    "sensitivity": Kind(
        "sensitivity.planning:SensitivityPlan",
        "sensitivity.conducting:run_sensitivity",
        "results:Sensitivity",
        (*_OF_COMPARE, "assume", "worlds", "options", "years"),
        replications=1,
    ),
    "incentives": Kind(
        "incentives.planning:IncentivesPlan",
        "incentives.conducting:run_incentives",
        "results:Incentives",
        (*_OF_COMPARE, "cartel"),
        replications=10,
    ),
}
