"""What a run adds to as it goes: the parts of its tables, and its event log."""

import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from market.results.folders import make_folder, replacing, sync_names

LOG = "events.jsonl"
_DROPPED = b'{"event": "dropped"'


class Mark(NamedTuple):
    """How much had been written by some moment, counting what retention has dropped since."""

    time: int = 0
    parts: int = 0
    table_bytes: int = 0
    log_bytes: int = 0

    @property
    def size(self) -> int:
        return self.table_bytes + self.log_bytes


def write_table(path: Path, table: pa.Table, drafts: Path | None = None) -> None:
    # Neither a dictionary of floats nor statistics would repay their time, which each checkpoint spends.
    repeating = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    with replacing(path, drafts) as file:
        pq.write_table(table, file, use_dictionary=repeating, write_statistics=False)


def append(folder: Path, last: Mark, time: int, tables: Mapping[str, pa.Table], lines: bytes) -> Mark:
    """Write one more part of each table, and the log's new lines."""
    number, table_bytes = last.parts + 1, last.table_bytes
    for name, table in tables.items():
        home = folder / f"{name}.parquet"
        make_folder(home)
        if len(table) or not any(home.iterdir()):  # Even an empty table needs its columns.
            path = home / f"part-{number:08}.parquet"
            write_table(path, table, drafts=folder)  # Polars refuses a table that holds any other file.
            table_bytes += path.stat().st_size
    with (folder / LOG).open("ab") as log:
        if log.write(lines):
            log.flush()
            os.fsync(log.fileno())
    if not last.parts:
        sync_names(folder)  # The log is new.
    return Mark(time, number, table_bytes, last.log_bytes + len(lines))


def parts(folder: Path) -> Iterator[tuple[int, Path]]:
    for path in folder.glob("*.parquet/part-*.parquet"):
        if (number := path.stem.removeprefix("part-")).isdecimal():
            yield int(number), path


def floor_line(floor: Mark) -> bytes:
    """The log's first line once its past is dropped. Being in the log, it changes with it in one step."""
    return json.dumps({"event": "dropped", **floor._asdict()}).encode() + b"\n"


def read_floor(folder: Path) -> Mark:
    """The mark up to which retention has dropped rows and lines."""
    try:
        with (folder / LOG).open("rb") as log:
            line = log.readline(1000)
        told = json.loads(line) if line.startswith(_DROPPED) else None
        return Mark(*(int(told[name]) for name in Mark._fields)) if told else Mark()
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return Mark()  # No checkpoint that came after a drop will then find all its rows.


def log_offset(mark: Mark, floor: Mark) -> int:
    return mark.log_bytes - floor.log_bytes + (len(floor_line(floor)) if floor.parts else 0)


def shortfall(folder: Path, mark: Mark) -> str | None:
    """What is missing of all that was written up to a mark, if anything is."""
    floor, log = read_floor(folder), folder / LOG
    if mark.parts < floor.parts or not log.exists() or log.stat().st_size < log_offset(mark, floor):
        return "the event log is shorter than it was"
    found = sum(path.stat().st_size for number, path in parts(folder) if floor.parts < number <= mark.parts)
    if found != mark.table_bytes - floor.table_bytes:
        return "a part of a table is missing or has changed"
    return None


def cut_back(folder: Path, mark: Mark) -> None:
    """Remove all that came after a mark, with what a death left half done."""
    floor = read_floor(folder) if mark.parts else Mark()
    for number, path in parts(folder):
        if not floor.parts < number <= mark.parts:
            path.unlink()
    closing = [
        table for table in folder.glob("*.parquet") if table.stem in ("sites", "providers", "conflicts")
    ]
    for path in [*closing, folder / "summary.json", *folder.glob(".*.draft"), *folder.glob("*/.*.draft")]:
        path.unlink(missing_ok=True)
    with (folder / LOG).open("ab") as log:
        log.truncate(log_offset(mark, floor))
