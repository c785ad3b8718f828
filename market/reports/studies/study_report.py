"""A study's report: what its kind shows, with all that every kind adds to that."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from market.reports.page import Report, Section
from market.reports.studies.appraisal import appraisal_report
from market.reports.studies.blocks import failures_part
from market.reports.studies.choices import gains_sections
from market.reports.studies.comparison import comparison_report
from market.reports.studies.incentives import incentives_report
from market.reports.studies.reputation import reputation_parts
from market.reports.studies.sensitivity import sensitivity_report
from market.reports.studies.starvation import starvation_parts
from market.reports.studies.tuning import tuning_report
from market.study.analyses.asked import asked_analyses, split_question
from market.study.analyses.evidence import Analysis
from market.study.analyses.reputation import Reputation
from market.study.analyses.starvation import Starvation
from market.study.compare.answering import gains_answer
from market.study.results import Study

REPORTS: dict[str, Callable[[Any], Report]] = {
    "compare": comparison_report,
    "appraise": appraisal_report,
    "tune": tuning_report,
    "sensitivity": sensitivity_report,
    "incentives": incentives_report,
}
"""For each kind of study, its report without what every kind's has."""
_RAW = ("observations", "site_runs", "deterrence")  # The analyses' own tables say what is in them.


def write_study_report(study: Study) -> Path:
    return study_report(study).publish(study.path / "report.html")


def study_report(study: Study) -> Report:
    """What the page, `plot` and `market export` all draw on. A kind's method stays last."""
    s, analyses = study.summary, asked_analyses(study)
    asked, others = split_question(study, analyses)
    own = REPORTS[s["kind"]](study)
    gains = [gains_answer(study.table("gains"), s["own_variant"])] if "provider_gains" in s else []
    added = [*(gains_sections(study) if gains else []), *(part for a in others for part in parts_of(a))]
    data = {name: study.table(name) for name in study.tables if name not in _RAW}
    if asked:
        compared = [Section("The variants compared", own.answer), *own.sections]
        own = replace(analysis_report(asked, s["name"]), sections=[*parts_of(asked), *compared])
    return replace(
        own,
        answer=[*own.answer, *gains, *(a.answer for a in others), *filter(None, [s["description"]])],
        sections=[*failures_part(s), *own.sections[:-1], *added, *own.sections[-1:]],
        notes=study.notes,
        provenance=study.provenance,
        data=data | {name: table for a in analyses for name, table in tables_of(a).items()},
    )


def analysis_report(analysis: Analysis, name: str = "") -> Report:
    question = analysis.question
    title = f"{name}: {question[0].lower()}{question[1:]}" if name else question
    return Report(
        title,
        [analysis.answer],
        parts_of(analysis),
        notes=analysis.notes,
        provenance=analysis.provenance,
        data=tables_of(analysis),
    )


def parts_of(analysis: Analysis) -> list[Section]:
    if isinstance(analysis, Starvation):
        return starvation_parts(analysis)
    assert isinstance(analysis, Reputation)
    return reputation_parts(analysis)


def tables_of(analysis: Analysis) -> dict[str, pd.DataFrame]:
    return {f"{type(analysis).__name__.lower()}_{name}": table for name, table in analysis.tables.items()}
