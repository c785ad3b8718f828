"""What a study or an analysis found, for the terminal."""

import json
from typing import Any

import pandas as pd

from market.cli import terminal
from market.reports.studies.study_report import asked_analyses
from market.reports.studies.tuning import set_flags, tied_range
from market.study.analyses.reputation import Reputation
from market.study.analyses.starvation import Starvation
from market.study.results import Comparison, Study, Tuning
from market.study.wording import contrast, level, shift, spoken, with_interval

MOST_ROWS = 16
_PLAIN = str.maketrans({"−": "-", "–": "-", "…": "..."})  # Not every terminal or pipe can encode these.


def print_findings(study: Study) -> None:
    s = study.summary
    _say(study.answer)
    if isinstance(study, Comparison):
        _say(f"\n{spoken(s['figure'])}, with {level(s['confidence'])} intervals:")
        _print_means(study.estimates[study.estimates.figure == s["figure"]], "variant")
        _print_differences(study.differences)
        for analysis in asked_analyses(study):
            _say(f"\n{analysis.answer}")
    elif isinstance(study, Tuning) and study.best:
        _say(tied_range(study))
        _print_differences(study.differences)
        _say(f"\nUse: {set_flags(study.best)}")
    page = study.path / "report.html"
    _say(f"\nReport: {page}" if page.exists() else f"\nResults: {study.path}")


def print_analysis(found: Starvation | Reputation) -> None:
    _say(found.answer)
    for variant, rows in list(found.figures.groupby("variant", sort=False))[:1]:
        _say(f"\n{variant}:")
        _print_means(rows.assign(measure=rows.measure.map(spoken)), "measure")
    _print_differences(found.effects[found.effects.replications > 1])
    _say(f"\nReport: {found.path}")


def analysis_json(found: Starvation | Reputation) -> dict[str, Any]:
    tables = {
        name: json.loads(t.to_json(orient="records", double_precision=15)) for name, t in found.tables.items()
    }
    return {"path": str(found.path), "answer": found.answer, "notes": found.notes, **tables}


def _print_means(rows: pd.DataFrame, name: str) -> None:
    shown = rows.head(MOST_ROWS).to_dict("records")
    _tabulate([(r[name], with_interval(r["mean"], r["low"], r["high"])) for r in shown])
    _print_more(len(rows), MOST_ROWS, "rows")


def _print_differences(differences: pd.DataFrame) -> None:
    pairs = differences.groupby(["variant", "baseline"], sort=False)
    for _, ((variant, baseline), rows) in zip(range(MOST_ROWS // 4), pairs, strict=False):
        _say(f"\n{contrast(str(variant), str(baseline))}:")
        _tabulate([(spoken(str(row.figure)), shift(row)) for row in rows.itertuples()])
    _print_more(pairs.ngroups, MOST_ROWS // 4, "pairs")


def _print_more(count: int, shown: int, things: str) -> None:
    if count > shown:
        _say(f"  … and {count - shown:,} more {things} in the report")


def _say(text: str) -> None:
    print(terminal.printable(text.translate(_PLAIN)))


def _tabulate(rows: list[tuple[str, str]]) -> None:
    terminal.print_rows([[cell.translate(_PLAIN) for cell in row] for row in rows], "  ")
