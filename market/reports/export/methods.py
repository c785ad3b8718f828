"""The methods paragraph: what a reader needs to judge a result, and to make it again."""

import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from market.evaluation.results import Evaluation
from market.network.network import Network
from market.reports.page import Report, Table
from market.reports.runs.report import shareable
from market.reports.runs.story import length, policy, yardstick
from market.results.run import Run
from market.scenario.knowledge import KNOWLEDGE
from market.scenario.overrides import flatten
from market.scenario.scenario import Scenario
from market.scenario.units import format_duration
from market.study.results import Study
from market.study.sensitivity.ranges import Assumption
from market.study.sensitivity.unknowns import idle_keys
from market.study.wording import level, listed
from market.wording import counted

MOST_LISTED = 20
_UNTOLD = ("format", "name", "description", "seed", "events")


def software(manifest: Mapping[str, Any]) -> str:
    """That which made the results, which need not be that which exports them."""
    libraries = ", ".join(f"{name} {version}" for name, version in manifest["libraries"].items())
    return f"We used spectrum-market {manifest['version']} (Python {manifest['python']}; {libraries})."


def of_run(run: Run, manifest: Mapping[str, Any]) -> list[str]:
    scenario, operators = run.scenario, counted((run.providers.sites > 0).sum(), "operator")
    text = (
        f"We simulated {counted(len(run.sites), 'site')} of {operators} for "
        f"{length(run)}, once, with the seed {scenario.seed}, so the figures "
        f"have no intervals. {policy(run)}."
    )
    stopped = ["The run was stopped before its horizon."] * (manifest["status"] == "cancelled")
    return [
        text,
        *stopped,
        *filter(None, [yardstick(run)]),
        *_rules(scenario),
        _settings(scenario, "The scenario"),
        *_inputs(manifest),
    ]


def of_study(study: Study, first: Scenario, report: Report, manifest: Mapping[str, Any]) -> list[str]:
    """What is peculiar to a kind of study is taken from its report."""
    s, seeds = study.summary, list(map(str, dict.fromkeys(study.runs.seed)))
    failed = f", of which {len(s['failures']):,} failed" * bool(s["failures"])
    variants = f" ({listed(study.labels, MOST_LISTED)})" * (len(study.labels) > 1)
    text = (
        f"The study (market {s['kind']}) made {counted(s['runs'], 'run')}{failed}, of "
        f"{counted(len(study.labels), 'variant')}{variants}. The seeds were {listed(seeds, 5)}; "
        f"data/runs.csv gives each run's. Intervals are at {level(s['confidence'])}."
    )
    whose = "The first variant" if variants else "The scenario"
    return [
        text,
        *_own_method(report),
        *_rules(first, varied(study)),
        _settings(first, whose),
        *_inputs(manifest),
    ]


def of_paper(paper: Evaluation, report: Report) -> list[str]:
    s = paper.summary
    cities = [
        f"{city['city']} ({counted(city['sites'], 'site')}, "
        + (f"from a file with the SHA-256 {city['sha256'][:12]}…)" if city["sha256"] else "synthetic)")
        for city in s["cities"]
    ]
    text = (
        "We repeated the evaluation of Dong et al. (2016), with "
        f"{counted(s['draws'], 'draw')} for each setting, the seed {s['seed']} and the "
        f"partition {s['partition']}, in {listed(cities, MOST_LISTED)}. Intervals are at 95%."
    )
    return [text, *_own_method(report)]


def is_prose(block: object) -> bool:
    """A paragraph, but not one that only leads into a listing."""
    return isinstance(block, str) and not block.endswith(":")


def _own_method(report: Report) -> list[str]:
    """Every report of a study ends with its method."""
    return [str(block) for block in report.sections[-1].blocks if is_prose(block)]


def _rules(scenario: Scenario, varied: Collection[str] = ()) -> list[str]:
    """Those that a format's number would not tell a reader. What a study varies, its variants tell."""
    auction, investment = scenario.auction, scenario.investment
    leasing = auction.trigger != "never"
    rules = {
        "bidding.sides": (
            "A site that bid could also offer its own channels."
            if scenario.bidding.sides == "both"
            else "A site that bid offered none of its own channels."
        )
        * (leasing and scenario.supply.scope == "site"),
        "auction.term": f"The leases of a term round lasted {format_duration(auction.term)}."
        * (leasing and auction.term > 0),
        "investment.enabled": (
            f"Every {format_duration(investment.review)}, operators ordered capacity where past loads showed "
            f"that it would pay, and had it {format_duration(investment.lead_time)} later. New sites changed "
            "no conflicts. Welfare is against the same world with no rounds, in which they build too."
            if investment.enabled
            else "Capacity never grew."
        ),
        "roaming.enabled": "Traffic could roam to other operators' sites, which bids did not foresee."
        * scenario.roaming.enabled,
        "currency": f"Amounts of money are in {scenario.currency}." * bool(scenario.currency),
    }
    return [rule for key, rule in rules.items() if rule and key not in varied]


def _defaults(scenario: Scenario) -> dict[str, Any]:
    return flatten(Scenario.from_tables({"format": scenario.format}).tables())


def _written(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _settings(scenario: Scenario, whose: str) -> str:
    usual, own = _defaults(scenario), flatten(shareable(scenario).tables())
    changed = [
        f"{k} = {_written(v)}" for k, v in own.items() if k not in _UNTOLD and v != usual.get(k) and v != {}
    ]
    changed += [counted(len(scenario.events), "scheduled event")] * bool(scenario.events)
    but = f", but for {listed(changed, 2 * MOST_LISTED)}" if changed else ""
    return f"{whose} has the default settings of format {scenario.format}{but}. All are in scenario.toml."


def _inputs(manifest: Mapping[str, Any]) -> list[str]:
    # A study's manifest vouches for its own plan too.
    copies = [
        each
        for each in manifest["inputs"].values()
        if Path(each["file"]).suffix != ".toml" and each["file"] != "plan.json"
    ]
    files = list(dict.fromkeys(f"{Path(each['file']).name} ({each['sha256'][:12]}…)" for each in copies))
    return [f"The input files, with their SHA-256: {listed(files, MOST_LISTED)}."] if files else []


def assumptions(scenario: Scenario, network: Network | None, drawn: Mapping[str, str]) -> Table:
    """The facts that can act in this scenario. `drawn` has the ranges of those that a study varied."""
    usual, own = _defaults(scenario), flatten(scenario.tables())
    keys = [key for key, known in KNOWLEDGE.items() if known.plausible and key in own]
    keys = [key for key in keys if not (scenario.sites.file and key in ("sites.count", "sites.operators"))]
    idle = idle_keys([Assumption(k, 0, 0, named=False) for k in keys], scenario, network) if network else ()
    rows = []
    for key in (key for key in keys if key not in idle or key in drawn):
        known = KNOWLEDGE[key]
        basis = "varied" if key in drawn else known.basis if own[key] == usual.get(key) else "given"
        rows.append((key, drawn.get(key, _written(own[key])), basis, known.plausible))
    caption = (
        "A default was measured in a real trace, fitted to it, or assumed. A given value is the "
        "scenario's own. The plausible range is a judgement."
    )
    frame = pd.DataFrame(rows, columns=["setting", "value", "basis", "plausible range"])
    return Table("Assumptions", frame, caption)


def varied(study: Study) -> dict[str, str]:
    """By key, the values that its variants have or the range that its worlds were drawn from."""
    values: dict[str, list[str]] = {}
    for variant in study.summary["variants"]:
        for key, value in variant["values"].items():
            values.setdefault(key, []).append(_written(value))
    return {key: ", ".join(dict.fromkeys(each)) for key, each in values.items()} | study.summary.get(
        "assumed", {}
    )


def of_assumptions(table: Table) -> str:
    counts = [f"{count} {basis}" for basis, count in table.frame.basis.value_counts().items()]
    return f"The table of assumptions has {len(table.frame)} quantities: {listed(counts, MOST_LISTED)}."
