"""Run every option on the same seeds, and say what each saves."""

from market.study.appraise.answering import appraisal_answer
from market.study.appraise.savings import appraisal_tables, options_summary
from market.study.compare import contrasts
from market.study.compare.comparing import replicated
from market.study.findings import Findings
from market.study.ledger import MAIN, Ledger


def run_appraisal(ledger: Ledger, notes: list[str]) -> Findings:
    found, first = replicated(ledger, notes), ledger.plan.scenarios[0]
    tables = appraisal_tables(ledger, contrasts.by_replication(found.tables["runs"], MAIN))
    savings = tables["savings"]
    summary = found.summary | {
        "savings": dict(zip(savings.variant, savings.saving, strict=True)),
        "options": options_summary(ledger.plan),
        "sites": len(ledger.plan.network(first).sites),
        "discount_rate": first.discount_rate,
    }
    summary["answer"] = appraisal_answer(summary, tables)
    return Findings(summary, found.tables | tables)
