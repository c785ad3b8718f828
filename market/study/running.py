"""Start a study's folder, or carry it on, until it has its results."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from market.errors import InputError, Interrupted, MarketError
from market.inputs.account import bearing_on_results
from market.progress import shown_progress
from market.results import folders
from market.results.stopping import Progress, resume_command, stop_requests
from market.shell import command_line
from market.study.folder import held, read_plan, study_manifest
from market.study.kinds import KINDS
from market.study.ledger import Ledger
from market.study.plan import Plan, written
from market.study.results import Study, load_study
from market.study.workers.local import LocalProcesses, ThisProcess, Workers
from market.version import __version__

MAX_WORKERS = 512
SHOWN_FAILURES = 3

logger = logging.getLogger("market")


def engage(workers: int | None, scheduler: str | None, plan: Plan | None = None) -> Workers:
    """By default, a process for each core that this one may use."""
    if plan and plan.plugins.plugins and workers != 1:
        try:
            plan.plugins.sealed  # noqa: B018
        except InputError:
            if workers is not None or scheduler is not None:
                raise
            workers = 1
    if scheduler is not None:
        if workers is not None:
            raise InputError("give --workers or --scheduler, not both: a cluster has its own workers")
        from market.study.workers.cluster import Cluster

        return Cluster(scheduler)
    if workers is None:
        from joblib import cpu_count

        # One that is named as __main__:X may count on running in the caller's process.
        workers = 1 if plan and any('"__main__:' in s.toml() for s in plan.scenarios) else cpu_count()
    elif not isinstance(workers, int) or not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers must be a whole number from 1 to {MAX_WORKERS}, not {workers!r}")
    return ThisProcess() if workers == 1 else LocalProcesses(workers)


def complete(
    folder: Path,
    workers: Workers,
    progress: Progress | None,
    stop: Callable[[], bool] | None = None,
    on_stage: Callable[[str], object] | None = None,
) -> Study:
    with (
        held(folder),
        _running(folder) as manifest,
        stop_requests() as signalled,
        shown_progress(progress, "runs") as tell,
    ):

        def poll() -> None:
            if signalled.is_set() or (stop and stop()):
                made = f"{len(ledger.records):,} run{'s' * (len(ledger.records) != 1)}"
                raise Interrupted(f"Stopped after {made}. Carry on with: {resume_command(folder)}")

        (folder / "report.html").unlink(missing_ok=True)  # It would tell of failures that may now be mended.
        plan = read_plan(folder, manifest)  # From the copied inputs, which nobody edits meanwhile.
        ledger = Ledger(plan, folder, workers, poll, tell)
        ledger.on_stage = on_stage
        if plan.announcement:
            logger.warning("%s", plan.announcement)
        began = time.perf_counter()
        KINDS[plan.request.kind].load("conduct")(ledger, manifest["notes"]).write(folder)
        manifest["time_shares"] = _time_shares(ledger, workers, time.perf_counter() - began)
    study = load_study(folder)
    _warn(study)
    return study


def _time_shares(ledger: Ledger, workers: Workers, seconds: float) -> dict[str, float] | None:
    """Of the workers' time since the last start. `outside` is starting, measuring, storing and idling."""
    if not (count := workers.count):
        return None
    shares = {part: spent / (count * seconds) for part, spent in ledger.seconds.items()}
    return {part: round(share, 3) for part, share in (shares | {"outside": 1 - sum(shares.values())}).items()}


@contextmanager
def _running(folder: Path) -> Iterator[dict[str, Any]]:
    manifest, began = study_manifest(folder), time.monotonic()
    if manifest["version"] != __version__:
        mixed = f"Begun by spectrum-market {manifest['version']} and carried on by {__version__}."
        manifest["notes"] = list(dict.fromkeys([*manifest["notes"], mixed]))

    def record(status: str) -> None:
        seconds = round(manifest["wall_seconds"] + time.monotonic() - began, 3)
        ended = folders.wall_time() if status == "finished" else None
        changes = {"status": status, "wall_seconds": seconds, "ended": ended}
        folders.write_json(folder / "manifest.json", manifest | changes)

    record("running")
    try:
        yield manifest
    except BaseException as error:
        with suppress(OSError):  # On a full disk, the first error is the one to report.
            record("interrupted" if isinstance(error, Interrupted | KeyboardInterrupt) else "failed")
        if type(error) is MarketError:
            raise MarketError(
                f"{error}. Finished runs are kept. Carry on with: {resume_command(folder)}"
            ) from error
        raise
    record("finished")


def _warn(study: Study) -> None:
    failures = study.summary["failures"]
    for note in bearing_on_results(study.notes):  # The warnings last, next to the answer.
        logger.warning("%s", note)
    for failure in failures[:SHOWN_FAILURES]:
        logger.warning("%(variant)s failed with seed %(seed)s: %(error)s", failure)
    if failures:
        first = failures[0]
        words = ["market", "run", study.path / first["scenario"], "--seed", first["seed"]]
        words += [
            word for key, v in first.get("set", {}).items() for word in ("--set", f"{key}={written(v)}")
        ]
        logger.warning(
            "study.json lists every failure. Repeat the first with `%s`, or try all again with `%s`.",
            command_line(*words),
            resume_command(study.path),
        )
