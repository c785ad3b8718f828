"""The queue in motion: handing jobs to a bounded number of workers, and following them."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any
from weakref import WeakValueDictionary

from market.daemon.logs import log
from market.daemon.metrics import Metrics
from market.daemon.queue.entries import Entry
from market.daemon.queue.jobs import Job, Kind
from market.daemon.queue.pool import Worker, WorkerDied
from market.daemon.queue.store import Store
from market.daemon.refusals import Refusal
from market.daemon.settings import Settings
from market.results.folders import wall_time

SAVE_SECONDS = 1.0


class Dispatcher:
    """All of it runs in the event loop, so nothing changes between two lines without an `await`."""

    def __init__(self, settings: Settings, store: Store, metrics: Metrics) -> None:
        self.settings, self.store, self._metrics = settings, store, metrics
        self.unfinished: dict[str, Entry] = {}
        self.closing = False
        self._in_use: WeakValueDictionary[str, Entry] = WeakValueDictionary()
        self._idle: list[Worker] = []
        self.busy = 0

    def recover(self) -> None:
        """Take up what the last daemon left."""
        for job in self.store.unfinished():
            job.status = "paused" if job.status == "paused" else "queued"
            self.unfinished[job.id] = self.entry_of(job)
        self.dispatch()

    def entry_of(self, job: Job) -> Entry:
        return self._in_use.setdefault(job.id, Entry(job))

    def find(self, kind: Kind, id: str) -> Entry:
        entry = self._in_use.get(id)
        if not entry and (job := self.store.get(id)):
            entry = self.entry_of(job)
        if not entry or entry.deleted or entry.job.kind != kind:
            raise Refusal(404, f"there is no {kind} {id!r}")
        return entry

    async def change(self, entry: Entry, **fields: Any) -> None:
        """Update a job, and return once that would survive a crash."""
        job, before = entry.job, entry.job.status
        entry.update(**fields)
        job.ended = (job.ended or wall_time()) if job.over else None
        self.unfinished.setdefault(job.id, entry)  # One that cannot be saved is at least remembered.
        if job.status != before:
            log.info(job.status, id=job.id, kind=job.kind, time=job.time, error=job.error)
        await self.store.save(job)
        if job.over and not entry.driver:
            self.unfinished.pop(job.id, None)

    def dispatch(self) -> None:
        """Start the oldest jobs that can start."""
        for entry in self.unfinished.values():
            if self.closing or self.busy >= self.settings.workers:
                return
            if entry.job.status == "queued" and not entry.driver and not entry.folder_turn.locked():
                self._start(entry)

    @asynccontextmanager
    async def errand_on(self, entry: Entry) -> AsyncIterator[None]:
        try:
            async with entry.folder_turn:
                yield
        finally:
            self.dispatch()

    async def halt(self, entry: Entry) -> None:
        """Get the job out of its worker's hands. One that does not listen is killed, which loses nothing."""
        if (worker := entry.worker) and (driver := entry.driver):
            worker.tell("stop")
            _, late = await asyncio.wait([driver], timeout=self.settings.grace_seconds)
            if late and entry.worker is worker and entry.driver is driver:
                await worker.end()
            await asyncio.wait([driver])

    async def close(self) -> None:
        self.closing = True
        await asyncio.gather(*map(self.halt, self.unfinished.values()))
        await asyncio.gather(*(entry.driver for entry in self.unfinished.values() if entry.driver))
        await asyncio.gather(*(worker.end() for worker in self._idle))

    def _start(self, entry: Entry) -> None:
        job = entry.job
        self._idle = [worker for worker in self._idle if worker.alive]
        entry.worker = worker = self._idle.pop() if self._idle else Worker(self.settings)
        worker.listener = lambda message: self._hear(entry, message)
        of_run = {"reached": job.time, "pace": job.pace} if job.kind == "run" else {}
        playing = worker.ask(f"play_{job.kind}", id=job.id, report=job.report, **of_run)
        entry.update(status="running")
        log.info("running", id=job.id, kind=job.kind, time=job.time)
        entry.driver = asyncio.create_task(self._drive(entry, worker, playing))
        self.busy += 1

    def _hear(self, entry: Entry, message: dict[str, Any]) -> None:
        if "note" in message:
            log.warning("note", id=entry.job.id, note=message["note"])
            entry.update(notes=[message["note"]])
        else:
            self._metrics.simulated.inc(max(message["progress"].get("time", 0) - entry.job.time, 0))
            entry.view = message.get("view")
            entry.update(**message["progress"])

    async def _drive(self, entry: Entry, worker: Worker, playing: asyncio.Future[Any]) -> None:
        while not playing.done():
            await self._save(entry)
            await asyncio.wait([playing], timeout=SAVE_SECONDS)
        ending = self._ending(entry, playing)
        worker.listener = lambda message: None
        self._idle += [worker] if worker.alive else []
        self.busy -= 1
        entry.worker = entry.view = None
        await self._save(entry, **ending)
        entry.driver = None
        if entry.job.over and self.store.get(entry.job.id) == entry.job:
            self.unfinished.pop(entry.job.id, None)
        self.dispatch()

    def _ending(self, entry: Entry, playing: asyncio.Future[Any]) -> dict[str, Any]:
        job = entry.job
        try:
            return playing.result() or ({"status": "queued"} if job.status == "running" else {})
        except Refusal as error:
            return {} if job.status == "cancelled" else {"status": "failed", "error": str(error)}
        except WorkerDied as death:
            if job.status != "running":
                return {}
            if self.closing:
                return {"status": "queued"}
            self._metrics.deaths.inc()
            log.warning("worker_died", id=job.id, cause=str(death))
            reached = job.time or job.progress
            retries = 1 if reached > entry.died_at else job.retries + 1
            entry.died_at = max(entry.died_at, reached)
            if retries <= self.settings.retries:
                return {"status": "queued", "retries": retries}
            return {
                "status": "failed",
                "error": f"its worker died ({death}), and {job.retries} retries got no further",
            }

    async def _save(self, entry: Entry, **fields: Any) -> None:
        """A full disk must not stop the queue: the job's folder has the truth, and a restart reads it."""
        try:
            await self.change(entry, **fields)
        except Refusal as error:
            log.error("not_saved", id=entry.job.id, error=str(error))
