"""The paper's evaluation: the function behind `market paper`, and its folder."""

import json
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from market.errors import InputError
from market.evaluation import wording
from market.evaluation.claims import ratios_table
from market.evaluation.figures import Samples, means_table
from market.evaluation.trends import trends_table
from market.results import folders
from market.showing import Shown

Place = str | PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Shown):
    """The paper's experiments, repeated. Every interval is at 95%."""

    path: Path
    summary: dict[str, Any]
    """The number of `draws`, the `seed`, DA²'s `partition`, the `cities` and the `notes`."""
    draws: pd.DataFrame
    """A row for each `experiment`, `setting`, `mechanism` and `draw`: `efficiency`, `revenue`, `utilization`,
    `channels` and, for the first 200 draws in each city, the efficiency `bound`."""

    def _report(self) -> Any:
        from market.reports.paper import paper_report

        return paper_report(self)

    @cached_property
    def means(self) -> pd.DataFrame:
        """The `mean` of each `metric`, and its interval from `low` to `high`."""
        return means_table(Samples(self.draws))

    @cached_property
    def ratios(self) -> pd.DataFrame:
        """Each ratio that the paper states: our `ratio` with `low` and `high`, its own, and a `verdict`."""
        return ratios_table(Samples(self.draws))

    @cached_property
    def trends(self) -> pd.DataFrame:
        """Each `finding` of the paper that is a direction, and whether it holds here."""
        return trends_table(Samples(self.draws))

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"means": self.means, "ratios": self.ratios, "trends": self.trends}

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, which `market paper --json` prints. What is infinite or unknown is null."""
        tables = {name: json.loads(table.to_json(orient="records")) for name, table in self.tables().items()}
        return {"path": str(self.path), **self.summary, **tables}

    def __str__(self) -> str:
        return "\n".join(wording.answer(self.summary, self.ratios, self.trends))

    def __repr__(self) -> str:
        return f"Evaluation({str(self.path)!r})"


def load_paper(folder: Place) -> Evaluation:
    path = Path(folder)
    if (kind := folders.read_manifest(path)["kind"]) != "paper":
        raise InputError(f"{path} holds a {kind}, not the paper's evaluation.")
    try:
        summary = json.loads((path / "summary.json").read_bytes())
        kept = {key: summary[key] for key in ("draws", "seed", "cities", "notes")}
        kept["partition"] = summary.get("partition", "auto")
        return Evaluation(path, kept, pd.read_parquet(path / "draws.parquet"))
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged: {error!r}. Run market paper again.") from None
