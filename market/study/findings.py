"""What a study found, and the writing of it into its folder."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import orjson
import pandas as pd

from market.inputs.account import WARNING
from market.results.folders import replacing, write_json
from market.simulation.world.provenance import provenance
from market.study.folder import variant_file
from market.study.horizon import WAIT_FIGURES, ChosenCut, horizon_cautions
from market.study.ledger import MAIN, Ledger
from market.study.plan import written
from market.study.request import FORMAT
from market.study.terms import term_cautions

FEW_REPLICATIONS = 5


@dataclass(frozen=True)
class Findings:
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]

    def write(self, folder: Path) -> None:
        for name, table in self.tables.items():
            with replacing(folder / f"{name}.parquet") as file:
                table.to_parquet(file, index=False)
        plain = orjson.dumps(self.summary, option=orjson.OPT_SERIALIZE_NUMPY)  # Which makes NaN null.
        write_json(folder / "study.json", json.loads(plain))


def key_columns(values: list[Mapping[str, Any]], keys: list[str]) -> pd.DataFrame:
    """A row per variant. A column has one type, so one of mixed values holds them as `--set` takes them."""
    columns = {}
    for key in keys:
        kinds = {type(row[key]) for row in values if key in row}
        alike = kinds <= {int, float} or kinds == {bool}
        columns[key] = [
            None if key not in row else row[key] if alike else written(row[key]) for row in values
        ]
    return pd.DataFrame(columns, index=range(len(values)))


def runs_table(ledger: Ledger, cut: int, without: tuple[str, ...] = ()) -> pd.DataFrame:
    """A row for every run, failed or not: its whole summary, then its figures after the cut.

    Stages that begin with any of `without` are left out.
    """
    plan = ledger.plan
    places = [place for place in ledger.places() if not place.stage.startswith(without)]
    rows = []
    for place in places:
        record = ledger.records[place]
        rows.append(
            {
                "variant": plan.variants[place.variant].label,
                **({"stage": place.stage} if plan.staged else {}),
                "replication": place.replication,
                "seed": ledger.seed(place),
                "error": record.get("error"),
                **record.get("summary", {}),
                **record.get("figures", {}).get(str(cut), {}),
            }
        )
    table = pd.DataFrame(rows).astype({"error": "str"})
    table = table.astype({name: float for name in table if table[name].dtype == object})
    keys = key_columns([variant.values for variant in plan.variants], plan.keys)
    return pd.concat([keys.loc[[place.variant for place in places]].reset_index(drop=True), table], axis=1)


def warned(sentences: Iterable[str]) -> list[str]:
    """As notes that cast doubt on the answer."""
    return [WARNING + sentence for sentence in sentences]


def common_summary(ledger: Ledger, quoted: pd.DataFrame, cut: ChosenCut, notes: list[str]) -> dict[str, Any]:
    """`quoted` has the runs whose figures the answer gives."""
    plan, request = ledger.plan, ledger.plan.request
    failures = [
        {
            "variant": plan.variants[place.variant].label,
            "replication": place.replication,
            "seed": ledger.seed(place),
            "scenario": variant_file(place.variant).as_posix(),
            "error": ledger.records[place]["error"],
            **_changed(ledger.changes[place]),
        }
        for place in ledger.places()
        if "error" in ledger.records[place]
    ]
    notes = [*notes, *dict.fromkeys(n for p in ledger.places() for n in ledger.records[p].get("notes", ()))]
    if cut.warning:
        notes = [WARNING + cut.how, *notes]
    shown = [*plan.quoted, *WAIT_FIGURES * ("starvation" in request.analyses)]
    threshold = max(scenario.starvation.threshold for scenario in plan.scenarios)
    notes = [*notes, *warned(horizon_cautions(quoted, threshold, shown))]
    notes += warned(term_cautions(plan.terms, plan.shortest_horizon, cut.days))
    counted = [place for place in ledger.records if place.stage == MAIN] or ledger.records
    if max(place.replication for place in counted) + 1 < FEW_REPLICATIONS:
        notes = [
            *notes,
            f"{WARNING}With under {FEW_REPLICATIONS} replications, intervals are not to be relied on.",
        ]
    return {
        "format": FORMAT,
        "kind": request.kind,
        "name": plan.name,
        "description": request.description,
        "answer": "",
        "figure": plan.figure,
        "goal": plan.goal,
        "figures": request.compared,
        "confidence": request.confidence,
        "currency": plan.scenarios[0].currency,
        "warmup_days": cut.days,
        "warmup": cut.how,
        "runs": len(ledger.records),
        "failures": failures,
        "notes": notes,
        "provenance": _provenance(ledger),
        "own_variant": plan.details.get("own_variant"),
        "variants": [{"label": variant.label, "values": variant.values} for variant in plan.variants],
    }


def _changed(changes: Mapping[str, Any]) -> dict[str, Any]:
    settings = {key: value for key, value in changes.items() if key != "seed"}
    return {"set": settings} if settings else {}


def _provenance(ledger: Ledger) -> list[str]:
    plan = ledger.plan
    own, *others = (provenance(scenario, plan.network(scenario)) for scenario in plan.scenarios)
    if plan.request.options:  # An option adds to what is invented, as roaming does.
        fullest, label = max(
            zip([own, *others], (variant.label for variant in plan.variants), strict=True),
            key=lambda each: len(str(each[0])),
        )
        differ = any(each[0] != fullest[0] for each in [own, *others])
        return fullest + [f"That is for the option “{label}”; others have other files."] * differ
    differ = any(other != own for other in others)
    return own + [f"That is for {plan.variants[0].label}; other variants differ in this."] * differ
