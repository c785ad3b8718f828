"""The analyses that a study was asked to add."""

from market.study.analyses.evidence import Evidence
from market.study.analyses.reputation import Reputation, analyse_reputation
from market.study.analyses.starvation import Starvation, analyse_starvation
from market.study.results import Study


def asked_analyses(study: Study) -> list[Starvation | Reputation]:
    """But for that of gains, which takes runs of its own and so is one of the study's tables."""
    names = [name for name in dict.fromkeys(study.summary.get("analyses", ())) if name != "gains"]
    if not names:
        return []
    evidence, mark = Evidence.of_study(study), study.summary["mark"]
    return [
        analyse_starvation(evidence) if name == "starvation" else analyse_reputation(evidence, mark)
        for name in names
    ]


def split_question(
    study: Study, analyses: list[Starvation | Reputation]
) -> tuple[Starvation | Reputation | None, list[Starvation | Reputation]]:
    """The analysis that the study was made for, if any, and the others."""
    asked = next((a for a in analyses if type(a).__name__.lower() == study.summary.get("question")), None)
    return asked, [analysis for analysis in analyses if analysis is not asked]
