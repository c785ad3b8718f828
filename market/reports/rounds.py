"""The reports of a round that was cleared, and of an audit over many."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from market.reports.charts.categories import stacks
from market.reports.page import Block, Figure, Listing, Report, Section, Table
from market.wording import number

if TYPE_CHECKING:
    from market.auditing.audit import Audit

DRAWN_WINNERS = 30


def clearing_report(totals: Mapping[str, float], buyers: pd.DataFrame, sellers: pd.DataFrame) -> Report:
    """`buyers` has each one's `bid` too."""
    winners = buyers[buyers.outcome == "won"]
    drawn = winners.nlargest(DRAWN_WINNERS, "bid")
    chart = stacks("bid", list(drawn.id), {"paid": drawn.payment, "kept": drawn.bid - drawn.payment})
    caption = "Each bar is a winner's bid, split into what it pays and what it keeps."
    caption += f" These are the {len(drawn)} highest of {len(winners):,}." * (len(drawn) < len(winners))
    blocks: list[Block] = [
        Table("Buyers", buyers),
        Table("Sellers", sellers),
        Figure("What the winners pay", chart, caption),
    ]
    tiles = {name.replace("_", " "): number(value) for name, value in totals.items()}
    answer = f"Of {len(buyers):,} buyers, {len(winners):,} won."
    return Report("One round", [answer], [Section("Outcome", blocks)], tiles)


def audit_report(audit: "Audit") -> Report:
    searched = audit.searched
    parts = {"traded": searched.traded, "did not trade": searched["rounds"] - searched.traded}
    caption = "Each bar counts the rounds of one kind that were tried. Those that traded are the harder test."
    blocks: list[Block] = [Figure("Rounds searched", stacks("rounds", list(searched.index), parts), caption)]
    if audit.finding:
        blocks.insert(0, Listing(json.dumps(audit.finding.round)))
    return Report(f"Audit of {audit.mechanism}", [str(audit)], [Section("Search", blocks)])
