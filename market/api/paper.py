"""The function behind `market paper`."""

import logging
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import count
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from market.auction.da2.mechanism import DA2
from market.auction.mechanisms import load_mechanism
from market.errors import InputError
from market.evaluation.cities import City, read_city, synthetic_cities
from market.evaluation.draws import clear_draws
from market.evaluation.plan import EXPERIMENTS, Guests, Setting, with_partition
from market.evaluation.results import Evaluation, Place, load_paper
from market.inputs.tables.frames import is_frame
from market.plugins.given import name_of
from market.progress import shown_progress
from market.results import folders
from market.results.folders import csv_text

DRAWS, MAX_DRAWS = 1000, 100_000
Sites: TypeAlias = Place | pd.DataFrame | Mapping[str, Mapping[str, Any]] | None


logger = logging.getLogger("market")


def paper(
    sites: Sites = None,
    *,
    centre: tuple[float, float] | str | None = None,
    mechanisms: Sequence[Any] = (),
    experiments: Sequence[str] = (),
    partition: str | int = "auto",
    draws: int = DRAWS,
    seed: int = 0,
    out: Place | None = None,
    report: bool = True,
    progress: Callable[[int, int], object] | None = None,
) -> Evaluation:
    """Repeat the paper's experiments, and leave a folder with tables and a report.

    `sites` is a file or a data frame, cut at `centre`, or else cities by name, each with the keys of a
    scenario's [sites] table. Without it three synthetic downtowns stand in. All experiments but `cities` use
    the first.
    `mechanisms` are run beside the paper's and the clock. `experiments` picks from cities, sellers, range,
    asks, regions and prior. `partition` is DA²'s: "balanced" takes the best of ten k-means starts.

    >>> evaluation = market.paper(experiments=["cities"], draws=100)
    """
    for name, value, least, most in ("draws", draws, 2, MAX_DRAWS), ("seed", seed, 0, 2**63 - 1):
        if not (isinstance(value, Integral) and least <= value <= most):
            raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")
    try:
        DA2(partition=partition)  # type: ignore[arg-type]
    except ValueError as error:
        raise InputError(str(error)) from None
    folders.refuse_if_used(out)
    cities = _cities(sites, centre)
    notes = [note for city in cities for note in city.notes()]
    plan = _plan(cities, _guests(mechanisms), experiments, notes)
    plan = [(name, with_partition(setting, partition)) for name, setting in plan]
    for note in notes:
        logger.warning("%s", note)
    manifest, started = folders.new_manifest("paper", Path(), {}), time.monotonic()
    ours = out is None or not Path(out).exists()
    folder = folders.new_folder(out, "paper")  # Before the work, which a bad place would waste.
    try:
        with shown_progress(progress, "draws") as tell:
            table = _conduct(plan, int(draws), int(seed), notes, tell)
    except BaseException:
        if ours:
            with suppress(OSError):
                folder.rmdir()
        raise
    summary = {
        "draws": int(draws),
        "seed": int(seed),
        "partition": partition if isinstance(partition, str) else int(partition),
        "cities": [c.describe() for c in cities],
        "notes": notes,
    }
    evaluation = Evaluation(folder, summary, table)
    _save(evaluation, manifest | {"wall_seconds": round(time.monotonic() - started, 3)})
    if report:
        _write_report(evaluation)
    return evaluation


def _cities(sites: Sites, centre: object) -> list[City]:
    if is_frame(sites):
        return [read_city("Your sites", {"file": sites, "centre": centre})]
    if isinstance(sites, str | PathLike):
        return [read_city(Path(sites).stem, {"file": sites, "centre": centre})]
    if centre is not None:
        raise InputError("centre cuts one file of sites. Give that file, or give each city its own centre.")
    if sites is not None and not (isinstance(sites, Mapping) and sites):
        raise InputError(f"sites must be a file, or one or more cities by name, not {sites!r}.")
    return synthetic_cities() if sites is None else [read_city(str(name), sites[name]) for name in sites]


def _guests(given: Sequence[Any]) -> Guests:
    names = map(name_of, [given] if isinstance(given, str) else given)
    try:
        return {name: load_mechanism(name) for name in ["clock", *names]}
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
    progress: Callable[[int, int], object],
) -> pd.DataFrame:
    done, warned = count(1), set()

    def tick() -> None:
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


def write_paper_report(folder: Place) -> Path:
    return _write_report(load_paper(folder))


def _write_report(evaluation: Evaluation) -> Path:
    from market.reports.paper import paper_report

    return paper_report(evaluation).write(evaluation.path / "report.html")
