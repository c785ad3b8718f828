"""A run that is being written to its folder, and can be carried on after any kind of death."""

import logging
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any, Self

import filelock
import pyarrow as pa

from market.errors import InputError, MarketError
from market.plugins.hidden_state import HIDDEN
from market.results import appending, checkpoints, folders, retention
from market.results.appending import Mark
from market.results.checkpoints import Checkpoint, DamagedCheckpoint
from market.results.run_setup import fingerprint, lay_out, toml_text, unchanged_scenario, with_event, writing
from market.results.standings import closing_tables, summarise
from market.results.tables import take_tables
from market.scenario.events import Event
from market.scenario.loading import read_toml
from market.scenario.scenario import Scenario
from market.scenario.units import MINUTE, WEEK
from market.simulation.simulation import Simulation
from market.simulation.world.world import build_world
from market.version import __version__

CHECKPOINT_SECONDS = 2.0  # Of work, so that a slowly paced run does not litter its folder with parts.
MAX_HELD_ROWS = 100_000
STRIDE_SECONDS = 0.1
KEPT_CHECKPOINTS = 2
ENDED = ("finished", "cancelled")

logger = logging.getLogger("market")


class Recording:
    """Use it in a `with` block: it holds the folder's lock.

    A checkpoint is written after the rows and log lines that lead up to it, and names how many there are.
    Opening the folder cuts them back to that, so nothing is lost or logged twice.
    """

    def __init__(
        self,
        folder: Path,
        lock: filelock.BaseFileLock,
        simulation: Simulation,
        last: Checkpoint | None = None,
    ) -> None:
        self.folder, self.simulation, self.manifest = folder, simulation, folders.read_manifest(folder)
        self.tables = read_toml(folder / "scenario.toml")
        self.mark, self._cuts = (last.mark, last.cuts) if last else (Mark(), [])
        self.checkpoint_seconds, self._saved_at = CHECKPOINT_SECONDS, last.mark.time if last else None
        self.held: dict[str, pa.Table] = {}
        """Rows that have left the journal and are not on disk yet."""
        self._lock, self._stride, self._unsaved_work, self._clock = lock, MINUTE, 0.0, time.monotonic()

    @classmethod
    def create(
        cls, scenario: Scenario, out: str | PathLike[str] | None = None, retain: int | None = None
    ) -> Self:
        """Nothing is written until the scenario and its inputs have proved sound.

        With `retain`, the oldest rows and log lines are dropped to keep within about so many bytes.
        """
        folders.refuse_if_used(out)
        toml_text(scenario.tables())
        simulation = Simulation(build_world(scenario))
        folder = folders.new_folder(out, scenario.name)
        with _locked(folder) as lock:
            lay_out(folder, simulation.market.world, retain)
            return cls(folder, lock, simulation)

    @classmethod
    def open(cls, folder: Path) -> Self:
        """Go back to the last good checkpoint, or to the start if there is none."""
        folders.read_manifest(folder)
        with _locked(folder) as lock, writing(folder):
            manifest = folders.read_manifest(folder)
            if manifest["status"] in ENDED:
                raise InputError(f"{folder} is {manifest['status']}, so there is nothing to carry on")
            scenario = unchanged_scenario(folder, manifest)
            last, spoilt = _last_good_checkpoint(folder, scenario)
            simulation = Simulation(build_world(scenario), last.state if last else None)
            for path in spoilt:
                path.unlink()
            appending.cut_back(folder, last.mark if last else Mark())
            recording = cls(folder, lock, simulation, last)
            if last and manifest["version"] != __version__:
                recording._note(f"Begun by version {manifest['version']}, and carried on by {__version__}.")
            for note in (note for note in manifest["notes"] if last and HIDDEN in note):
                logger.warning("%s", note)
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
            self._stride = min(self._stride * 2, WEEK)  # A change of policy may make the next far dearer.
        self._unsaved_work += spent
        if self._unsaved_work > self.checkpoint_seconds:
            self.checkpoint()
        elif len(self.simulation.journal) > MAX_HELD_ROWS:
            self.spill()

    def spill(self) -> None:
        """Free memory by writing the long tables. The short ones wait for the checkpoint, to spare files."""
        self._gather()
        long = {
            name: self.held.pop(name) for name, rows in [*self.held.items()] if len(rows) > MAX_HELD_ROWS / 4
        }
        with writing(self.folder):
            self.mark = appending.append(self.folder, self.mark, self.mark.time, long, b"")

    def inject(self, event: Event) -> None:
        """Stored in scenario.toml before it happens, so that a resumed or repeated run has it too.

        After an InputError nothing has changed. After any other error, the recording must be opened again.
        """
        tables = with_event(self.tables, event)
        text = toml_text(tables)
        self.simulation.inject(event)
        self.tables, self._stride = tables, MINUTE
        with writing(self.folder):
            folders.write_text(self.folder / "scenario.toml", text)

    def checkpoint(self) -> None:
        state, retain = self.simulation.state, self.manifest.get("retain")
        if self._saved_at == state.now:
            return
        self._note_hidden_state()
        with writing(self.folder):
            self._flush()
            if retain:
                self._cuts = retention.with_cut(self._cuts, self.mark, retain)
            past = _past_events(self.tables, self.simulation.scenario, state.now)
            path = checkpoints.checkpoint_path(self.folder, self.mark)
            folders.make_folder(path.parent)
            checkpoints.write_checkpoint(path, Checkpoint(state, self.mark, past, self._cuts))
            for old in checkpoints.checkpoint_paths(self.folder)[KEPT_CHECKPOINTS:]:
                old.unlink()
            if retain:
                self._cuts = retention.drop_oldest(self.folder, self._cuts, self.mark, retain)
        self._saved_at, self._unsaved_work = state.now, 0.0

    def finish(self, status: str = "finished") -> None:
        """Close the books where the run stands, and write the last tables and the summary."""
        self.simulation.finish()
        self._note_hidden_state()
        with writing(self.folder):
            self._flush()
            for name, table in closing_tables(self.simulation.market).items():
                appending.write_table(self.folder / f"{name}.parquet", table)
            folders.write_json(self.folder / "summary.json", summarise(self.simulation.market))
        for note in retention.retention_notes(self.folder):
            self._note(note)
        self.manifest["ended"] = folders.wall_time()
        self.set_status(status)
        shutil.rmtree(self.folder / "checkpoints", ignore_errors=True)

    def set_status(self, status: str) -> None:
        before, self._clock = self._clock, time.monotonic()
        seconds = round(self.manifest["wall_seconds"] + self._clock - before, 3)
        self.manifest |= {"status": status, "wall_seconds": seconds}
        with writing(self.folder):
            folders.write_json(self.folder / "manifest.json", self.manifest)

    def _note(self, note: str) -> None:
        if note not in self.manifest["notes"]:
            self.manifest["notes"].append(note)
            logger.warning("%s", note)

    def _note_hidden_state(self) -> None:
        """On disk before the checkpoint is, so that whoever resumes from it is told."""
        for note in self.simulation.hidden_state():
            if note not in self.manifest["notes"]:
                self._note(note)
                self.set_status(self.manifest["status"])

    def _gather(self) -> None:
        for name, rows in take_tables(self.simulation.market).items():
            self.held[name] = pa.concat_tables([self.held[name], rows]) if name in self.held else rows

    def _flush(self) -> None:
        self._gather()
        tables, self.held, lines = self.held, {}, self.simulation.journal.take_log()
        self.mark = appending.append(self.folder, self.mark, self.simulation.state.now, tables, lines)


@contextmanager
def _locked(folder: Path) -> Iterator[filelock.BaseFileLock]:
    """Take the lock, and keep it unless the block fails."""
    lock = folders.lock(folder)
    try:
        yield lock
    except BaseException:
        lock.release()
        raise


def _past_events(tables: dict[str, Any], scenario: Scenario, now: int) -> str:
    """From the file's own words, which a later release's new defaults do not change."""
    pairs = zip(tables.get("events", ()), scenario.events, strict=True)
    return fingerprint([written for written, event in pairs if event.at < now])


def _last_good_checkpoint(folder: Path, scenario: Scenario) -> tuple[Checkpoint | None, list[Path]]:
    """And the later ones, which cannot be used."""
    paths, tables = checkpoints.checkpoint_paths(folder), read_toml(folder / "scenario.toml")
    for number, path in enumerate(paths):
        try:
            checkpoint = checkpoints.read_checkpoint(path)
            fault = appending.shortfall(folder, checkpoint.mark)
            if checkpoint.events_sha256 != _past_events(tables, scenario, checkpoint.state.now):
                fault = "the events before it have been edited in scenario.toml"
        except DamagedCheckpoint as damage:
            fault = f"it is damaged ({damage})"
        if not fault:
            return checkpoint, paths[:number]
        earlier = "the checkpoint before it" if number + 1 < len(paths) else "the start"
        logger.warning("%s cannot be used: %s. Going back to %s.", path, fault, earlier)
    return None, paths
