"""What run and study folders share: a new name, one writer, atomic files and a manifest."""

import hashlib
import json
import os
import platform
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import count
from os import PathLike
from pathlib import Path
from typing import IO, Any

import filelock
import pandas as pd

from market.errors import InputError
from market.inputs.tables.companions import companions
from market.scenario.scenario import Scenario
from market.version import __version__

FORMAT = 1
LIBRARIES = ("numba", "numpy", "pandas", "pyarrow", "scikit-learn", "scipy", "simpy")


def refuse_if_used(out: str | PathLike[str] | None) -> None:
    """Call it before slow preparations, so that the user hears at once."""
    if out is not None and Path(out).exists() and not (Path(out).is_dir() and not any(Path(out).iterdir())):
        raise InputError(f"{out} already exists, and results are never overwritten. Choose another --out")


def new_folder(out: str | PathLike[str] | None, name: str) -> Path:
    """`out` if it is new or empty; by default a folder in logs/ named for `name` and the time."""
    refuse_if_used(out)
    stem = re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "run"
    stem += f"-{datetime.now():%Y%m%d-%H%M%S}"
    for attempt in count(1):
        folder = Path("logs", stem + f"-{attempt}" * (attempt > 1)) if out is None else Path(out)
        try:
            folder.parent.mkdir(parents=True, exist_ok=True)
            if out is None and folder.exists():
                continue
            folder.mkdir(exist_ok=out is not None)
            break
        except OSError as error:
            if out is not None or not folder.exists():
                raise InputError(f"{folder} cannot be made: {error.strerror}. Choose another --out") from None
    sync_names(folder.parent)
    return folder


def lock(folder: Path) -> filelock.BaseFileLock:
    """The right to write a folder. The system takes it back when its process dies."""
    held = filelock.FileLock(folder / ".lock", thread_local=False)
    try:
        held.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(f"{folder} is being written by another process. Wait for it, or stop it") from None
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}") from None
    return held


@contextmanager
def replacing(path: Path, drafts: Path | None = None) -> Iterator[IO[bytes]]:
    """Write a file whole or not at all, by way of a hidden draft beside it or in the folder `drafts`."""
    if path.exists() and not path.is_file():  # A pipe or a device must stay what it is.
        with path.open("wb") as stream:
            yield stream
        return
    draft = (drafts or path.parent) / f".{path.name[-60:]}.draft"  # A name has at most 255 bytes.
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
        sync_names(path.parent)
    finally:
        draft.unlink(missing_ok=True)


def make_folder(folder: Path) -> None:
    """With its parents, so that it outlives a power cut."""
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        sync_names(folder.parent)


def copy_file(file: Path, copy: Path) -> None:
    """The copy is on disk before any manifest can vouch for it."""
    make_folder(copy.parent)
    with file.open("rb") as source, replacing(copy) as target:
        shutil.copyfileobj(source, target)


def sync_names(folder: Path) -> None:
    """Without this a power cut could undo a new name. Not every system can do it."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode())


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def wall_time() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def copy_input(file: Path, copy: Path) -> None:
    copy_file(file, copy)
    for companion in companions(file):
        copy_file(companion, copy.with_suffix(companion.suffix))


def _with_companions(folder: Path, inputs: dict[str, Path]) -> Iterator[tuple[str, Path]]:
    for key, file in inputs.items():
        yield key, file
        yield from ((key + each.suffix, file.with_suffix(each.suffix)) for each in companions(folder / file))


def copy_inputs(scenario: Scenario, folder: Path) -> dict[str, Path]:
    """Copy a scenario's files into a folder, and return their paths within it by dotted key."""
    copies = {}
    for key, file in scenario.files().items():
        copies[key] = Path("inputs", key.removesuffix(".file"), file.name)
        copy_input(file, folder / copies[key])
    return copies


def new_manifest(kind: str, folder: Path, inputs: dict[str, Path]) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "kind": kind,
        "status": "running",
        "version": __version__,
        "python": platform.python_version(),
        "libraries": {library: version(library) for library in LIBRARIES},
        "inputs": {
            key: {"file": file.as_posix(), "sha256": sha256(folder / file)}
            for key, file in _with_companions(folder, inputs)
        },
        "started": wall_time(),
        "ended": None,
        "wall_seconds": 0.0,
    }


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / "manifest.json"
    try:
        manifest = json.loads(path.read_bytes())
        written_as = int(manifest["format"])
        manifest["kind"], manifest["status"]
    except (FileNotFoundError, NotADirectoryError):
        if (folder / ".lock").exists():
            raise InputError(
                f"{folder} has no manifest.json: its work has not begun, or died before it did. "
                "If nothing is running, remove the folder and start again"
            ) from None
        raise InputError(f"{folder} is not a run or study folder: it has no manifest.json") from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged, or is not ours: {error!r}") from None
    if written_as > FORMAT:
        raise InputError(f"{folder}: format {written_as} is from a later release. Upgrade spectrum-market")
    return dict(manifest)


def check_inputs(folder: Path, manifest: dict[str, Any]) -> None:
    """Carrying on from other inputs would give a result that belongs to neither."""
    for entry in manifest["inputs"].values():
        path = folder / entry["file"]
        if not path.is_file() or sha256(path) != entry["sha256"]:
            raise InputError(f"{path} is missing or has changed since the start. Put it back, or start anew")


def csv_text(frame: pd.DataFrame) -> str:
    """CSV in which no text can be taken for a spreadsheet formula."""

    def inert(cell: Any) -> Any:
        risky = isinstance(cell, str) and (
            cell.lstrip().startswith(tuple("=+-@")) or cell[:1] in ("\t", "\r")
        )
        return f"'{cell}" if risky else cell

    safe = frame.copy()
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        safe[name] = frame[name].astype(object).map(inert)
    return str(safe.rename(columns=inert).to_csv(index=False, lineterminator="\n"))
