"""A study's report, with the analyses that it asked for."""

from pathlib import Path

import pandas as pd

from market.reports.studies.comparison import write_comparison
from market.reports.studies.publishing import Part
from market.reports.studies.reputation import reputation_parts
from market.reports.studies.starvation import starvation_parts
from market.reports.studies.tuning import write_tuning
from market.study.analyses.evidence import Analysis, Evidence
from market.study.analyses.reputation import Reputation, analyse_reputation
from market.study.analyses.starvation import Starvation, analyse_starvation
from market.study.results import Comparison, Tuning


def write_study_report(study: Comparison | Tuning) -> Path:
    if isinstance(study, Tuning):
        return write_tuning(study)
    analyses = asked_analyses(study)
    parts = [part for analysis in analyses for part in parts_of(analysis)]
    tables = {name: table for analysis in analyses for name, table in tables_of(analysis).items()}
    return write_comparison(study, [analysis.answer for analysis in analyses], parts, tables)


def asked_analyses(study: Comparison) -> list[Starvation | Reputation]:
    evidence, mark = Evidence.of_study(study), study.summary["mark"]
    return [
        analyse_starvation(evidence) if name == "starvation" else analyse_reputation(evidence, mark)
        for name in dict.fromkeys(study.summary["analyses"])
    ]


def parts_of(analysis: Starvation | Reputation) -> list[Part]:
    return starvation_parts(analysis) if isinstance(analysis, Starvation) else reputation_parts(analysis)


def tables_of(analysis: Analysis) -> dict[str, pd.DataFrame]:
    return {f"{type(analysis).__name__.lower()}_{name}": table for name, table in analysis.tables.items()}
