"""The functions that take a folder of any kind: `load`, `resume` and `report`."""

import logging
from os import PathLike
from pathlib import Path
from typing import Any

from market.results.folders import read_manifest
from market.results.run import load_run
from market.study.runs import Progress, resume_run

logger = logging.getLogger("market")


def load(folder: str | PathLike[str]) -> Any:
    """The results in a finished folder."""
    return load_run(folder)


def resume(folder: str | PathLike[str], *, report: bool = True, progress: Progress | None = None) -> Any:
    """Carry on an interrupted run. One that has finished is left as it is."""
    path = Path(folder)
    status = read_manifest(path)["status"]
    if status not in ("finished", "cancelled"):
        return resume_run(path, report, progress)
    logger.warning("%s is already %s.", path, status)
    if report and not (path / "report.html").exists():
        _write_report(path)
    return load(path)


def report(folder: str | PathLike[str]) -> Path:
    """Write a folder's report.html again, and return its path."""
    return _write_report(Path(folder))


def _write_report(folder: Path) -> Path:
    from market.reports.run_report import write_run_report

    write_run_report(load_run(folder), folder / "report.html")
    return folder / "report.html"
