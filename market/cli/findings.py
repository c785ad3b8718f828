"""What a study or an analysis found, for the terminal."""

import json
from typing import Any

import pandas as pd

from market.cli import terminal
from market.reports.studies.blocks import contrast
from market.reports.studies.tuning import set_flags, tied_range
from market.reports.studies.wording import level, shift, spoken, with_interval
from market.study.analyses.reputation import Reputation
from market.study.analyses.starvation import Starvation
from market.study.paired.reporting import asked_analyses
from market.study.paired.results import Comparison, Study, Tuning

MOST_ROWS = 16


def print_findings(study: Study) -> None:
    s = study.summary
    print(terminal.printable(study.answer))
    if isinstance(study, Comparison):
        print(f"\n{spoken(s['figure'])}, with {level(s['confidence'])} intervals:")
        _print_means(study.estimates[study.estimates.figure == s["figure"]], "variant")
        _print_differences(study.differences)
        for analysis in asked_analyses(study):
            print(f"\n{terminal.printable(analysis.answer)}")
    elif isinstance(study, Tuning) and study.best:
        print(tied_range(study))
        _print_differences(study.differences)
        print(f"\nUse: {set_flags(study.best)}")
    page = study.path / "report.html"
    print(f"\nReport: {page}" if page.exists() else f"\nResults: {study.path}")


def print_analysis(found: Starvation | Reputation) -> None:
    print(terminal.printable(found.answer))
    for variant, rows in list(found.figures.groupby("variant", sort=False))[:1]:
        print(f"\n{terminal.printable(str(variant))}:")
        _print_means(rows.assign(measure=rows.measure.map(spoken)), "measure")
    _print_differences(found.effects[found.effects.replications > 1])
    print(f"\nReport: {found.path}")


def analysis_json(found: Starvation | Reputation) -> dict[str, Any]:
    tables = {
        name: json.loads(t.to_json(orient="records", double_precision=15)) for name, t in found.tables.items()
    }
    return {"path": str(found.path), "answer": found.answer, "notes": found.notes, **tables}


def _print_means(rows: pd.DataFrame, name: str) -> None:
    shown = rows.head(MOST_ROWS).to_dict("records")
    terminal.print_rows([(r[name], with_interval(r["mean"], r["low"], r["high"])) for r in shown], "  ")
    _print_more(len(rows), MOST_ROWS, "rows")


def _print_differences(differences: pd.DataFrame) -> None:
    pairs = differences.groupby(["variant", "baseline"], sort=False)
    for _, ((variant, baseline), rows) in zip(range(MOST_ROWS // 4), pairs, strict=False):
        print(f"\n{terminal.printable(contrast(str(variant), str(baseline)))}:")
        terminal.print_rows([(spoken(str(row.figure)), shift(row)) for row in rows.itertuples()], "  ")
    _print_more(pairs.ngroups, MOST_ROWS // 4, "pairs")


def _print_more(count: int, shown: int, things: str) -> None:
    if count > shown:
        print(f"  … and {count - shown:,} more {things} in the report")
