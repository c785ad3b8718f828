"""The functions that take a folder of any kind: `load`, `resume` and `report`."""

import logging
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

from market.api.runs import resume_run
from market.errors import InputError
from market.plugins.given import name_of
from market.results.folders import read_manifest
from market.results.run import load_run
from market.results.stopping import Progress

logger = logging.getLogger("market")


def load(folder: str | PathLike[str]) -> Any:
    """What a finished folder holds: a Run, an Evaluation, or the result of one of the kinds of study.

    >>> market.load("logs/first").summary
    """
    if _kind(Path(folder)) == "study":
        from market.study.results import load_study

        return load_study(folder)
    if _kind(Path(folder)) == "paper":
        from market.evaluation.results import load_paper

        return load_paper(folder)
    return load_run(folder)


def resume(
    folder: str | PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: Progress | None = None,
    plugins: Iterable[Any] = (),
) -> Any:
    """Carry on an interrupted run or study. Of a finished one, only failed runs are made again.

    If it was begun in another process with objects, or classes from a script or notebook, pass them again as
    `plugins`.

    >>> run = market.resume("logs/first")
    """
    for plugin in plugins if isinstance(plugins, Iterable) else [plugins]:
        name_of(plugin)
    path = Path(folder)
    kind, status = _kind(path), read_manifest(path)["status"]
    if kind == "study" and (status != "finished" or load(path).summary["failures"]):
        from market.api.studies import resume_study

        return resume_study(path, workers=workers, scheduler=scheduler, report=report, progress=progress)
    if kind != "study" and (workers or scheduler):
        raise InputError(f"{path} is not a study, so it has no use for --workers or --scheduler")
    if kind == "run" and status not in ("finished", "cancelled"):
        return resume_run(path, report, progress)
    results = load(path)
    logger.warning("%s is already %s.", path, status)
    if report and not (path / "report.html").exists():
        _write_report(path)
    return results


def report(folder: str | PathLike[str]) -> Path:
    """Write a folder's report.html again, and return its path.

    >>> page = market.report("logs/first")
    """
    return _write_report(Path(folder))


def _kind(folder: Path) -> str:
    kind = read_manifest(folder)["kind"]
    if kind not in ("run", "study", "paper"):
        raise InputError(
            f"{folder} holds a {kind!r}, which this release does not know. Upgrade spectrum-market"
        )
    return str(kind)


def _write_report(folder: Path) -> Path:
    if _kind(folder) == "study":
        from market.reports.studies.study_report import write_study_report

        return write_study_report(load(folder))
    if _kind(folder) == "paper":
        from market.api.paper import write_paper_report

        return write_paper_report(folder)
    from market.reports.runs.report import write_run_report

    return write_run_report(load_run(folder), folder / "report.html")
