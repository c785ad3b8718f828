"""What a study or an analysis found, for the terminal."""

import json
from collections.abc import Sequence
from functools import singledispatch
from typing import Any

import pandas as pd

from market.cli import terminal
from market.reports.studies.appraisal import parties_table, savings_table
from market.reports.studies.blocks import set_flags
from market.reports.studies.incentives import effects_table, replies_table
from market.reports.studies.reputation import deterrence_tables
from market.reports.studies.tuning import ON_ASSUMPTIONS, tied_range
from market.study.analyses.asked import asked_analyses, split_question
from market.study.analyses.reputation import Reputation
from market.study.analyses.starvation import Starvation
from market.study.appraise.answering import LIMITS
from market.study.compare.answering import best_choice, gains_answer
from market.study.results import Appraisal, Comparison, Incentives, Sensitivity, Study, Tuning
from market.study.sensitivity.answering import best_share, drawn_and_held, index, regret, subject
from market.study.wording import (
    amount,
    contrast,
    lead_currency,
    level,
    measure_name,
    measured,
    shift,
    spoken,
    with_interval,
)

MOST_ROWS = 18
_PLAIN = str.maketrans({"−": "-", "–": "-", "…": "..."})  # Not every terminal or pipe can encode these.


def print_findings(study: Study) -> None:
    asked, others = split_question(study, asked_analyses(study))
    if asked:
        _print_answers(asked)
    else:
        _say(study.answer)
        _print_details(study)
    if "provider_gains" in study.summary:
        _print_gains(study)
    for analysis in others:
        _say(f"\n{analysis.question}\n{analysis.answer}")
    _say("\n" + "\n".join(study.provenance))
    page = study.path / "report.html"
    _say(f"\nReport: {page}" if page.exists() else f"\nResults: {study.path}")


@singledispatch
def _print_details(study: Study) -> None:
    """What follows the answer, for each kind of study."""


@_print_details.register
def _(study: Comparison) -> None:
    s = study.summary
    title = f"{spoken(s['figure'])}, with {level(s['confidence'])} intervals:"
    if "choices" in study.tables:
        _say(f"\nThe best choice in each case, and its {title}")
        _print_table(
            [
                best_choice(rows, lead_currency(s))
                for _, rows in study.table("choices").groupby("facts", sort=False)
            ]
        )
        return
    _say(f"\n{title}")
    means = study.estimates[study.estimates.figure == s["figure"]].to_dict("records")
    _print_table(
        [(r["variant"], with_interval(r["mean"], r["low"], r["high"], lead_currency(s))) for r in means]
    )
    _print_differences(study.differences, study._currency)


@_print_details.register
def _(study: Appraisal) -> None:
    for title, table in (
        (f"Present values, with {level(study.summary['confidence'])} intervals", savings_table(study)),
        ("Saved by each party, on average", parties_table(study)),
    ):
        _say(f"\n{title}:")
        _print_table([tuple(table.columns), *table.itertuples(index=False)])
    _say(f"\n{LIMITS}")
    _print_differences(study._told[study._told.figure != study.summary["figure"]], study._currency)


@_print_details.register
def _(study: Tuning) -> None:
    if study.best:
        _say(tied_range(study))
        _print_differences(study.differences, study._currency)
        _say(f"\nUse: {set_flags(study.best)}\n{ON_ASSUMPTIONS}")


@_print_details.register
def _(study: Sensitivity) -> None:
    s = study.summary
    if s["sound_worlds"] and len(study.labels) > 1 and s.get("unlike") != "demand":
        _say("")
        rows = study.table("regrets").sort_values("regret", kind="stable").itertuples()
        cells = [
            (
                str(r.variant),
                best_share(r),
                regret(r, lead_currency(s)),
                amount(r.worst_regret, lead_currency(s)),
            )
            for r in rows
        ]
        _print_table([("", "best in", "mean regret", "worst regret"), *cells])
    if s["sound_worlds"]:
        _say(f"\nTotal Sobol indices of {subject(s)}, with {level(s['confidence'])} intervals:")
        _print_table(
            [
                (r.assumption, s["assumed"].get(r.assumption, ""), index(r.total, r.total_low, r.total_high))
                for r in study.table("drivers").itertuples()
            ]
        )
    _say(f"\n{drawn_and_held(s)}")


@_print_details.register
def _(study: Incentives) -> None:
    for label in study.labels[: MOST_ROWS // 4]:
        _say(f"\n{label}:" * (len(study.labels) > 1))
        for table in (replies_table(study, label), effects_table(study, label)):
            _print_table([tuple(table.columns), *table.itertuples(index=False)])
            _say("")
        for case in ("equilibrium", "cartel"):
            _say(f"To repeat the {case}: {set_flags(study.settings(case, label)) or 'all are truthful'}")
    _print_more(len(study.labels), MOST_ROWS // 4, "variants")


def _print_gains(study: Study) -> None:
    gains = study.table("gains")
    _say(f"\n{gains_answer(gains, study.summary['own_variant'])}")
    several = gains.variant.nunique() > 1
    rows = [
        (
            f"{r.variant}: " * several + r.provider,
            amount(r.gain, study._currency),
            with_interval(r.advantage, r.advantage_low, r.advantage_high, study._currency),
            r.verdict,
        )
        for r in gains.itertuples()
    ]
    _print_table([("", "gain per day", "in less out", ""), *rows])


def print_analysis(found: Starvation | Reputation) -> None:
    _print_answers(found)
    _say("\n" + "\n".join(found.provenance))
    _say(f"\nReport: {found.path}")


def _print_answers(found: Starvation | Reputation) -> None:
    _say(f"{found.question}\n{found.answer}")
    if isinstance(found, Reputation):
        for title, table in deterrence_tables(found.deterrence, found.currency).items():
            _say(f"\n{title}:")
            _print_table([tuple(table.columns), *table.itertuples(index=False)])
    if found.variant:
        others = found.figures.variant.nunique() - 1
        _say(f"\n{found.variant}{f' (the report also has the other {others})' * bool(others)}:")
        rows = found.figures[found.figures.variant == found.variant].to_dict("records")
        _print_table(
            [
                (
                    measure_name(r["measure"]),
                    measured(r["measure"], r["mean"], r["low"], r["high"], found.currency),
                )
                for r in rows
            ]
        )
    _print_differences(found.effects[found.effects.replications > 1], found.currency)


def analysis_json(found: Starvation | Reputation) -> dict[str, Any]:
    tables = {
        name: json.loads(t.to_json(orient="records", double_precision=15)) for name, t in found.tables.items()
    }
    words = {
        "question": found.question,
        "answer": found.answer,
        "notes": found.notes,
        "provenance": found.provenance,
        "currency": found.currency,
    }
    return {"path": str(found.path), **words, **tables}


def _print_table(rows: Sequence[Sequence[str]]) -> None:
    _tabulate(rows[:MOST_ROWS])
    _print_more(len(rows), MOST_ROWS, "rows")


def _print_differences(differences: pd.DataFrame, currency: str | None) -> None:
    pairs = differences.groupby(["variant", "baseline"], sort=False)
    for _, ((variant, baseline), rows) in zip(range(MOST_ROWS // 4), pairs, strict=False):
        _say(f"\n{contrast(str(variant), str(baseline))}:")
        _tabulate([(spoken(str(row.figure)), shift(row, currency)) for row in rows.itertuples()])
    _print_more(pairs.ngroups, MOST_ROWS // 4, "pairs")


def _print_more(count: int, shown: int, things: str) -> None:
    if count > shown:
        _say(f"  … and {count - shown:,} more {things} in the report")


def _say(text: str) -> None:
    print(terminal.printable(text.translate(_PLAIN)))


def _tabulate(rows: Sequence[Sequence[str]]) -> None:
    terminal.print_rows([[cell.translate(_PLAIN) for cell in row] for row in rows], "  ")
