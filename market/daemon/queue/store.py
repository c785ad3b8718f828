"""The queue on disk: a SQLite file with a row per job."""

import asyncio
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from market.daemon.queue.jobs import Job, Kind, Status
from market.daemon.refusals import Refusal
from market.errors import InputError

FORMAT = 1
_SCHEMA = f"""
BEGIN;
CREATE TABLE jobs (
    number INTEGER PRIMARY KEY,
    id TEXT UNIQUE NOT NULL,
    kind TEXT NOT NULL,
    status TEXT NOT NULL,
    job TEXT NOT NULL
);
CREATE INDEX jobs_by_status ON jobs (status, kind);
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class Store:
    """Reads are quick and done in place. Writes wait for the disk, so a thread does them, in order."""

    def __init__(self, path: Path) -> None:
        try:
            self._writer = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
            (version,) = self._writer.execute("PRAGMA user_version").fetchone()
            if version > FORMAT:
                raise InputError(f"{path}: format {version} is from a later release. Upgrade spectrum-market")
            self._writer.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")
            if not version:
                self._writer.executescript(_SCHEMA)
            self._reader = sqlite3.connect(path, isolation_level=None)
            self.unfinished()
        except sqlite3.Error as error:
            raise InputError(
                f"{path} cannot be used: {error}. If it is damaged, move it aside: the folders beside it "
                "keep their results, and market resume carries on any of them"
            ) from None
        self._thread = ThreadPoolExecutor(1, "store")
        self.fault: str | None = None
        """Why the last write failed, if it did."""

    def close(self) -> None:
        self._thread.shutdown()
        self._reader.close()
        self._writer.close()

    def get(self, id: str) -> Job | None:
        return next(iter(self._select("id = ?", id)), None)

    def unfinished(self) -> list[Job]:
        return self._select("status IN ('queued', 'running', 'paused') ORDER BY number")

    def newest(self, kind: Kind, status: Status | None, limit: int, offset: int) -> list[Job]:
        clause = "kind = ? AND status = coalesce(?, status) ORDER BY number DESC LIMIT ? OFFSET ?"
        return self._select(clause, kind, status, limit, offset)

    def counts(self) -> dict[tuple[str, str], int]:
        rows = self._reader.execute("SELECT kind, status, count(*) FROM jobs GROUP BY status, kind")
        return {(kind, status): count for kind, status, count in rows}

    async def add(self, job: Job) -> None:
        row = (job.id, job.kind, job.status, job.model_dump_json())
        await self._write("INSERT INTO jobs (id, kind, status, job) VALUES (?, ?, ?, ?)", *row)

    async def save(self, job: Job) -> None:
        await self._write(
            "UPDATE jobs SET status = ?, job = ? WHERE id = ?", job.status, job.model_dump_json(), job.id
        )

    async def remove(self, job: Job) -> None:
        await self._write("DELETE FROM jobs WHERE id = ?", job.id)

    def _select(self, clause: str, *values: object) -> list[Job]:
        rows = self._reader.execute(f"SELECT job FROM jobs WHERE {clause}", values)
        return [Job.model_validate_json(text) for (text,) in rows]

    async def _write(self, statement: str, *values: object) -> None:
        try:
            await asyncio.wrap_future(self._thread.submit(self._writer.execute, statement, values))
        except sqlite3.Error as error:
            self.fault = f"the daemon's state cannot be written: {error}"
            raise Refusal(507, self.fault) from error
        self.fault = None
