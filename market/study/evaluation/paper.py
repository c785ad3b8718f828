"""The paper's evaluation: the function behind `market paper`, and its folder."""

import json
import logging
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from market.auction.mechanisms import load_mechanism
from market.errors import InputError
from market.reports import paper_story
from market.reports.page import csv_text
from market.results import folders
from market.study.evaluation.cities import City, read_city, synthetic_cities
from market.study.evaluation.claims import ratios_table
from market.study.evaluation.draws import clear_draws
from market.study.evaluation.figures import Samples, means_table
from market.study.evaluation.plan import EXPERIMENTS, Guests, Setting
from market.study.evaluation.trends import trends_table

DRAWS, MAX_DRAWS = 1000, 100_000
Place = str | PathLike[str]
logger = logging.getLogger("market")


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """The paper's experiments, repeated. Every interval is at 95%."""

    path: Path
    summary: dict[str, Any]
    """The number of `draws`, the `seed`, the `cities` and the `notes`."""
    draws: pd.DataFrame
    """A row for each `experiment`, `setting`, `mechanism` and `draw`: `efficiency`, `revenue`, `utilization`,
    `channels` and, for the first 200 draws in each city, the efficiency `bound`."""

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
        return "\n".join(paper_story.answer(self.summary, self.ratios, self.trends))

    def __repr__(self) -> str:
        return f"Evaluation({str(self.path)!r})"


def paper(
    sites: Place | Mapping[str, Mapping[str, Any]] | None = None,
    *,
    centre: tuple[float, float] | str | None = None,
    mechanisms: Sequence[str] = (),
    experiments: Sequence[str] = (),
    draws: int = DRAWS,
    seed: int = 0,
    out: Place | None = None,
    report: bool = True,
    progress: Callable[[int, int], object] | None = None,
) -> Evaluation:
    """Repeat the paper's experiments, and leave a folder with tables and a report.

    `sites` is a file, cut at `centre`, or else cities by name, each with the keys of a scenario's [sites]
    table. Without it three synthetic downtowns stand in. All experiments but `cities` use the first.
    `mechanisms` are run beside the paper's and the clock. `experiments` picks from cities, sellers, range,
    asks, regions and prior.
    """
    for name, value, least, most in ("draws", draws, 2, MAX_DRAWS), ("seed", seed, 0, 2**63 - 1):
        if not (isinstance(value, Integral) and least <= value <= most):
            raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")
    folders.refuse_if_used(out)
    cities = _cities(sites, centre)
    notes = [note for city in cities for note in city.notes()]
    plan = _plan(cities, _guests(mechanisms), experiments, notes)
    for note in notes:
        logger.warning("%s", note)
    manifest, started = folders.new_manifest("paper", Path(), {}), time.monotonic()
    ours = out is None or not Path(out).exists()
    folder = folders.new_folder(out, "paper")  # Before the work, which a bad place would waste.
    try:
        table = _conduct(plan, int(draws), int(seed), notes, progress)
    except BaseException:
        if ours:
            with suppress(OSError):
                folder.rmdir()
        raise
    summary = {
        "draws": int(draws),
        "seed": int(seed),
        "cities": [c.describe() for c in cities],
        "notes": notes,
    }
    evaluation = Evaluation(folder, summary, table)
    _save(evaluation, manifest | {"wall_seconds": round(time.monotonic() - started, 3)})
    if report:
        _write_report(evaluation)
    return evaluation


def _cities(sites: Place | Mapping[str, Mapping[str, Any]] | None, centre: object) -> list[City]:
    if isinstance(sites, str | PathLike):
        return [read_city(Path(sites).stem, {"file": sites, "centre": centre})]
    if centre is not None:
        raise InputError("centre cuts one file of sites. Give that file, or give each city its own centre.")
    if sites is not None and not (isinstance(sites, Mapping) and sites):
        raise InputError(f"sites must be a file, or one or more cities by name, not {sites!r}.")
    return synthetic_cities() if sites is None else [read_city(str(name), sites[name]) for name in sites]


def _guests(names: Sequence[str]) -> Guests:
    try:
        return {
            name: load_mechanism(name) for name in ["clock", *([names] if isinstance(names, str) else names)]
        }
    except ValueError as error:
        raise InputError(f"mechanism: {error}") from error


def _plan(
    cities: list[City], guests: Guests, chosen: Sequence[str], notes: list[str]
) -> list[tuple[str, Setting]]:
    wanted = [chosen] if isinstance(chosen, str) else chosen or list(EXPERIMENTS)
    for name in wanted:
        if name not in EXPERIMENTS:
            raise InputError(f"There is no experiment {name!r}. Choose from: {', '.join(EXPERIMENTS)}.")
    plan = [
        (name, each) for name in EXPERIMENTS if name in wanted for each in EXPERIMENTS[name](cities, guests)
    ]
    if "range" in wanted and not cities[0].has_map:
        notes.append(
            f"{cities[0].name} is a conflict graph without positions, so its range cannot be varied."
        )
        if not plan:
            raise InputError(notes[-1])
    return plan


def _conduct(
    plan: list[tuple[str, Setting]],
    draws: int,
    seed: int,
    notes: list[str],
    progress: Callable[[int, int], object] | None,
) -> pd.DataFrame:
    done, warned = count(1), set()

    def tick() -> None:
        if progress is not None:
            progress(next(done), draws * len(plan))

    def warn(mechanism: str, broken: str) -> None:
        if mechanism not in warned:
            warned.add(mechanism)
            notes.append(f"{mechanism} broke a promise, so its figures are no fair comparison: {broken}.")
            logger.warning("%s", notes[-1])

    parts = {(name, each.label): clear_draws(each, draws, seed, tick, warn) for name, each in plan}
    table = pd.concat(parts, names=["experiment", "setting", None])
    return table.reset_index(["experiment", "setting"]).reset_index(drop=True)


def _save(evaluation: Evaluation, manifest: dict[str, Any]) -> None:
    folder = evaluation.path
    with folders.replacing(folder / "draws.parquet") as file:
        evaluation.draws.to_parquet(file, index=False)
    for name, table in evaluation.tables().items():
        folders.write_text(folder / f"{name}.csv", csv_text(table))
    folders.write_json(folder / "summary.json", evaluation.summary)
    folders.write_json(
        folder / "manifest.json", manifest | {"status": "finished", "ended": folders.wall_time()}
    )


def load_paper(folder: Place) -> Evaluation:
    path = Path(folder)
    if (kind := folders.read_manifest(path)["kind"]) != "paper":
        raise InputError(f"{path} holds a {kind}, not the paper's evaluation.")
    try:
        summary = json.loads((path / "summary.json").read_bytes())
        kept = {key: summary[key] for key in ("draws", "seed", "cities", "notes")}
        return Evaluation(path, kept, pd.read_parquet(path / "draws.parquet"))
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged: {error!r}. Run market paper again.") from None


def write_paper_report(folder: Place) -> Path:
    return _write_report(load_paper(folder))


def _write_report(evaluation: Evaluation) -> Path:
    from market.reports.paper_report import write_report

    return write_report(evaluation.path / "report.html", evaluation.summary, **evaluation.tables())
