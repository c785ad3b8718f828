"""A study's report, with the analyses that it asked for."""

from pathlib import Path

import pandas as pd

from market.reports.page import Report, Section
from market.reports.studies.comparison import comparison_report
from market.reports.studies.reputation import reputation_parts
from market.reports.studies.starvation import starvation_parts
from market.reports.studies.tuning import tuning_report
from market.study.analyses.asked import asked_analyses
from market.study.analyses.evidence import Analysis
from market.study.analyses.reputation import Reputation
from market.study.analyses.starvation import Starvation
from market.study.results import Study, Tuning


def write_study_report(study: Study) -> Path:
    return study_report(study).publish(study.path / "report.html")


def study_report(study: Study) -> Report:
    """What the page, `plot` and `market export` all draw on."""
    if isinstance(study, Tuning):
        return tuning_report(study)
    analyses = asked_analyses(study)
    parts = [part for analysis in analyses for part in parts_of(analysis)]
    tables = {name: table for analysis in analyses for name, table in tables_of(analysis).items()}
    return comparison_report(study, [analysis.answer for analysis in analyses], parts, tables)


def analysis_report(analysis: Starvation | Reputation) -> Report:
    title, parts = type(analysis).__name__, parts_of(analysis)
    return Report(title, [analysis.answer], parts, notes=analysis.notes, data=tables_of(analysis))


def parts_of(analysis: Starvation | Reputation) -> list[Section]:
    return starvation_parts(analysis) if isinstance(analysis, Starvation) else reputation_parts(analysis)


def tables_of(analysis: Analysis) -> dict[str, pd.DataFrame]:
    return {f"{type(analysis).__name__.lower()}_{name}": table for name, table in analysis.tables.items()}
