"""A run that is being written to its folder, and can be carried on after any kind of death."""

import hashlib
import json
import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any, Self

import filelock
import pyarrow as pa
import pyarrow.parquet as pq
import tomli_w

from market.errors import InputError, MarketError
from market.results import folders
from market.results.checkpoints import Checkpoint, DamagedCheckpoint, read_checkpoint, write_checkpoint
from market.results.standings import closing_tables, summarise
from market.results.stopping import resume_command
from market.results.tables import take_tables
from market.scenario.events import Event
from market.scenario.loading import load_scenario, read_toml
from market.scenario.scenario import Scenario
from market.scenario.units import HOUR
from market.simulation.simulation import Simulation
from market.simulation.world import build_world

CHECKPOINT_SECONDS = 2.0  # Of work, so that a slowly paced run does not litter its folder with parts.
MAX_HELD_ROWS = 500_000
STRIDE_SECONDS = 0.1
KEPT_CHECKPOINTS = 2

logger = logging.getLogger("market")


class Recording:
    """Use it in a `with` block: it holds the folder's lock.

    A checkpoint is written after the rows and log lines that lead up to it, and names how many there are.
    Opening the folder cuts them back to that, so nothing is lost or logged twice.
    """

    def __init__(
        self, folder: Path, lock: filelock.BaseFileLock, simulation: Simulation, parts: int = 0
    ) -> None:
        self.folder, self.simulation, self.manifest = folder, simulation, folders.read_manifest(folder)
        self._lock, self._parts = lock, parts
        self._stride, self._unsaved_work, self._clock = HOUR, 0.0, time.monotonic()

    @classmethod
    def create(cls, scenario: Scenario, out: str | PathLike[str] | None = None) -> Self:
        """Nothing is written until the scenario and its inputs have proved sound."""
        folders.refuse_if_used(out)
        simulation = Simulation(build_world(scenario))
        folder = folders.new_folder(out, scenario.name)
        with _locked(folder) as lock, _writing(folder):
            if (folder / "manifest.json").exists():  # Another run took the same empty folder first.
                folders.refuse_if_used(folder)
            inputs = folders.copy_inputs(scenario, folder)
            tables = scenario.with_files(inputs).tables()
            folders.write_text(folder / "scenario.toml", tomli_w.dumps(tables))
            manifest = folders.new_manifest("run", folder, inputs)
            manifest |= {
                "settings_sha256": _settings_hash(tables),
                "notes": list(simulation.market.world.notes),
            }
            folders.write_json(folder / "manifest.json", manifest)
            return cls(folder, lock, simulation)

    @classmethod
    def open(cls, folder: Path) -> Self:
        """Go back to the last good checkpoint, or to the start if there is none."""
        folders.read_manifest(folder)
        with _locked(folder) as lock, _writing(folder):
            manifest = folders.read_manifest(folder)
            if manifest["status"] in ("finished", "cancelled"):
                raise InputError(f"{folder} is {manifest['status']}, so there is nothing to carry on")
            world = build_world(_unchanged_scenario(folder, manifest))
            checkpoint = _last_good_checkpoint(folder)
            parts, log_size = (checkpoint.parts, checkpoint.log_size) if checkpoint else (0, 0)
            simulation = Simulation(world, checkpoint.state if checkpoint else None)
            _cut_back(folder, parts, log_size)
            recording = cls(folder, lock, simulation, parts)
            recording.set_status("running")
            return recording

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if self.manifest["status"] == "running":
            with suppress(MarketError):  # On a full disk, the first error is the one to report.
                self.set_status("failed" if isinstance(error, Exception) else "interrupted")
        self._lock.release()

    def step(self, until: int | None = None) -> None:
        """Do about a tenth of a second's work, not past `until`, and write a checkpoint if one is due."""
        began, target = time.perf_counter(), self.simulation.state.now + self._stride
        self.simulation.advance(target if until is None else min(target, until))
        spent = time.perf_counter() - began
        if spent > STRIDE_SECONDS:
            self._stride = max(self._stride // 2, 1)
        elif spent < STRIDE_SECONDS / 2 and self.simulation.state.now == target:
            self._stride *= 2
        self._unsaved_work += spent
        if self._unsaved_work > CHECKPOINT_SECONDS or len(self.simulation.journal) > MAX_HELD_ROWS:
            self.checkpoint()

    def inject(self, event: Event) -> None:
        """Stored in scenario.toml before it happens, so that a resumed or repeated run has it too."""
        self.simulation.inject(event)
        path = self.folder / "scenario.toml"
        tables = read_toml(path) | {"events": self.simulation.scenario.tables()["events"]}
        with _writing(self.folder):
            folders.write_text(path, tomli_w.dumps(tables))

    def checkpoint(self) -> None:
        with _writing(self.folder):
            log_size = self._flush()
            home = self.folder / "checkpoints"
            home.mkdir(exist_ok=True)
            checkpoint = Checkpoint(self.simulation.state, self._parts, log_size)
            write_checkpoint(home / f"{self._parts:08}.npz", checkpoint)
            for old in sorted(home.glob("*.npz"))[:-KEPT_CHECKPOINTS]:
                old.unlink()
        self._unsaved_work = 0.0

    def finish(self, status: str = "finished") -> None:
        """Close the books where the run stands, and write the last tables and the summary."""
        self.simulation.finish()
        with _writing(self.folder):
            self._flush()
            for name, table in closing_tables(self.simulation.market).items():
                _write_table(self.folder / f"{name}.parquet", table)
            folders.write_json(self.folder / "summary.json", summarise(self.simulation.market))
        self.manifest["ended"] = folders.wall_time()
        self.set_status(status)

    def set_status(self, status: str) -> None:
        before, self._clock = self._clock, time.monotonic()
        seconds = round(self.manifest["wall_seconds"] + self._clock - before, 3)
        self.manifest |= {"status": status, "wall_seconds": seconds}
        with _writing(self.folder):
            folders.write_json(self.folder / "manifest.json", self.manifest)

    def _flush(self) -> int:
        """Write the journal as one more part of each table, and return the size of the log."""
        self._parts += 1
        for name, table in take_tables(self.simulation.market).items():
            home = self.folder / f"{name}.parquet"
            if len(table) or self._parts == 1:  # Even an empty table needs its columns.
                home.mkdir(exist_ok=True)
                _write_table(home / f"part-{self._parts:08}.parquet", table)
        with (self.folder / "events.jsonl").open("ab") as log:
            log.write(self.simulation.journal.take_log())
            log.flush()
            os.fsync(log.fileno())
            return log.tell()


@contextmanager
def _locked(folder: Path) -> Iterator[filelock.BaseFileLock]:
    """Take the lock, and keep it unless the block fails."""
    lock = folders.lock(folder)
    try:
        yield lock
    except BaseException:
        lock.release()
        raise


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        begun = (folder / "manifest.json").exists()
        then = f"carry on with: {resume_command(folder)}" if begun else "remove the folder and start again"
        raise MarketError(
            f"{folder} cannot be written: {error.strerror or error}. Mend that, then {then}"
        ) from error


def _write_table(path: Path, table: pa.Table) -> None:
    with folders.replacing(path) as file:
        pq.write_table(table, file)


def _settings_hash(tables: dict[str, Any]) -> str:
    settings = {key: value for key, value in tables.items() if key != "events"}
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()


def _unchanged_scenario(folder: Path, manifest: dict[str, Any]) -> Scenario:
    path = folder / "scenario.toml"
    folders.check_inputs(folder, manifest)
    if _settings_hash(read_toml(path)) != manifest["settings_sha256"]:
        raise InputError(
            f"{path} has changed since the start. Undo that, or start anew with: market run {path}"
        )
    return load_scenario(path)


def _last_good_checkpoint(folder: Path) -> Checkpoint | None:
    log = folder / "events.jsonl"
    for path in sorted(folder.glob("checkpoints/*.npz"), reverse=True):
        try:
            checkpoint = read_checkpoint(path)
            if not log.exists() or log.stat().st_size < checkpoint.log_size:
                raise DamagedCheckpoint("the event log is shorter than it was")
            return checkpoint
        except DamagedCheckpoint as damage:
            logger.warning(
                "%s is damaged (%s). Going back to the checkpoint before it, or the start.", path, damage
            )
    return None


def _cut_back(folder: Path, parts: int, log_size: int) -> None:
    for path in [*folder.glob("checkpoints/*.npz"), *folder.glob("*.parquet/part-*.parquet")]:
        if int(path.stem.removeprefix("part-")) > parts:
            path.unlink()
    with (folder / "events.jsonl").open("ab") as log:
        log.truncate(log_size)
