"""What requests can do to the queue: submit, pause, resume, cancel, inject, fork and delete."""

import asyncio
import shutil
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any, get_args

from market.daemon.logs import log
from market.daemon.queue.dispatch import Dispatcher
from market.daemon.queue.entries import Entry
from market.daemon.queue.jobs import Job, Status
from market.daemon.queue.pool import Clerk, WorkerDied
from market.daemon.refusals import Refusal


class Control:
    def __init__(self, queue: Dispatcher) -> None:
        self.queue, self.settings = queue, queue.settings
        self.clerk = Clerk(self.settings)
        self.copyist = Clerk(self.settings)
        """For downloads, so that a large one holds up no other request."""
        self._arriving = 0

    async def submit(self, job: Job, **request: Any) -> Job:
        async with self._adding(job):
            learnt = await self.clerk.ask(f"prepare_{job.kind}", id=job.id, **request)
            for name, value in (learnt | {"name": job.name or learnt["name"][:200]}).items():
                setattr(job, name, value)
        return job

    async def fork(self, parent: Entry, job: Job, changes: dict[str, Any]) -> Job:
        async with self._adding(job):
            forked = await self._steer(parent, "fork", child=job.id, set=changes)
            job.time, job.notes = forked["time"], [*job.notes, *forked["notes"]]
            job.progress = job.time / job.horizon if job.horizon else 0.0
        return job

    async def replay(self, parent: Entry, job: Job, at: str | None, changes: dict[str, Any]) -> Job:
        """Fork by playing the parent's past again."""
        async with self._adding(job), self.queue.errand_on(parent):
            _require(parent, "forked", *get_args(Status))
            origin = {"parent": parent.job.id, "reached": parent.job.time}
            learnt = await self.clerk.ask("prepare_replay", id=job.id, **origin, at=at, set=changes)
            for name in learnt.keys() - {"name"}:
                setattr(job, name, learnt[name])
        return job

    async def inject(self, entry: Entry, event: dict[str, Any]) -> dict[str, Any]:
        recorded = (await self._steer(entry, "inject", event=event))["event"]
        log.info("injected", id=entry.job.id, injected=recorded)
        return dict(recorded)

    async def sum_spans(self, entry: Entry, until: int) -> dict[str, Any]:
        """A run's worker has the hours that are not on disk yet. It answers None if it has just stopped."""
        with suppress(WorkerDied):
            if entry.worker and (sums := await entry.worker.ask("sum_spans", until=until)):
                return dict(sums)
        return dict(await self.copyist.ask("sum_spans_at_rest", id=entry.job.id, until=until))

    async def site(self, entry: Entry, name: str) -> dict[str, Any]:
        try:
            if not entry.job.over:
                return await self._steer(entry, "site", name=name)
        except Refusal:
            if not entry.job.over:  # Or else it has ended meanwhile.
                raise
        await self.close_books(entry)
        if not entry.job.summary:
            raise Refusal(409, f"the run is {entry.job.status}, and has no table of sites")
        return dict(await self.copyist.ask("site_at_the_end", id=entry.job.id, name=name))

    async def pause(self, entry: Entry) -> None:
        _require(entry, "paused", "queued", "running", "paused")
        await self._stop(entry, "paused")

    async def resume(self, entry: Entry, **pace: float | None) -> None:
        """Also gives a running run another pace, and a failed job another try."""
        _require(entry, "resumed", "queued", "running", "paused", "failed")
        if entry.job.status == "running" and entry.worker and pace:
            entry.worker.tell("pace", **pace)
        if entry.job.status == "failed":
            self._require_room()
        again = {"status": "queued", "error": None, "retries": 0} if entry.job.status != "running" else {}
        try:
            await self.queue.change(entry, **again, **pace)
        finally:
            self.queue.dispatch()

    async def cancel(self, entry: Entry) -> None:
        _require(entry, "cancelled", "queued", "running", "paused", "failed", "cancelled")
        entry.cancelling += 1
        try:
            await self._stop(entry, "cancelled")
            await self.close_books(entry)
        except Refusal as error:
            await self.queue.change(entry, notes=[f"Its books could not be closed: {error}"])
        finally:
            entry.cancelling -= 1
            entry.update()

    async def close_books(self, entry: Entry) -> None:
        """Give a cancelled run its summary and last tables, if it had begun."""
        async with self.queue.errand_on(entry):
            job = entry.job
            if job.status == "cancelled" and job.time and not job.summary and not entry.deleted:
                await self.queue.change(entry, **await self.clerk.ask("close", id=job.id, reached=job.time))

    async def delete(self, entry: Entry) -> None:
        async with self.queue.errand_on(entry):
            if entry.driver:
                await asyncio.wait([entry.driver], timeout=1)
            if not entry.job.over or entry.driver:
                raise Refusal(409, f"the {entry.job.kind} has not ended. Cancel it first")
            entry.deleted = True
            try:
                # The files go first, since on a full disk it is they that make room.
                await asyncio.to_thread(self._erase, entry.job)
                await self.queue.store.remove(entry.job)
            except Refusal:
                entry.deleted = False
                raise
            self.queue.unfinished.pop(entry.job.id, None)
            log.info("deleted", id=entry.job.id, kind=entry.job.kind)

    async def close(self) -> None:
        await asyncio.gather(self.queue.close(), self.clerk.end(), self.copyist.end())

    async def _stop(self, entry: Entry, status: str) -> None:
        """Returns once the job is at rest, even if the disk is too full to record that."""
        driver = entry.driver
        try:
            await self.queue.change(entry, status=status)
        finally:
            if entry.driver is driver:  # Or else it has stopped, and someone has resumed it since.
                await self.queue.halt(entry)

    def _require_room(self) -> None:
        if len(self.queue.unfinished) + self._arriving >= self.settings.max_queue:
            limit = f"{self.settings.max_queue:,} unfinished jobs (--max-queue)"
            raise Refusal(429, f"the queue is at its limit of {limit}. Wait for one, or cancel one")

    @asynccontextmanager
    async def _adding(self, job: Job) -> AsyncIterator[None]:
        """The block makes the job's folder. The job exists only once both are on disk."""
        self._require_room()
        self._arriving += 1
        try:
            yield
            await self.queue.store.add(job)
        except Refusal:
            await asyncio.to_thread(self._erase, job)
            raise
        finally:
            self._arriving -= 1
        log.info("submitted", id=job.id, kind=job.kind, name=job.name, parent=job.parent)
        self.queue.unfinished[job.id] = self.queue.entry_of(job)
        self.queue.dispatch()

    async def _steer(self, entry: Entry, do: str, **arguments: Any) -> dict[str, Any]:
        """Through the run's worker if it has one, and else through the clerk."""
        async with self.queue.errand_on(entry):
            job, done = entry.job, None
            _require(entry, "steered", "queued", "running", "paused")
            if entry.worker:
                try:
                    done = await entry.worker.ask(do, **arguments)
                except WorkerDied:
                    raise Refusal(
                        503, "the run's worker died. See in its scenario.toml whether to ask again"
                    ) from None
            if not done:
                if entry.driver:
                    await asyncio.wait([entry.driver])
                _require(entry, "steered", "queued", "paused")
                done = await self.clerk.ask("steer_at_rest", id=job.id, reached=job.time, do=do, **arguments)
            await self.queue.change(entry, time=max(job.time, done["time"]))
            return dict(done)

    def _erase(self, job: Job) -> None:
        shutil.rmtree(self.settings.folder(job.kind, job.id), ignore_errors=True)
        for name in ("map", "view"):
            self.settings.picture(job.id, name).unlink(missing_ok=True)


def _require(entry: Entry, verb: str, *statuses: str) -> None:
    job = entry.job
    if entry.deleted or job.status not in statuses:
        state = "deleted" if entry.deleted else job.status
        mend = ". Fork it to ask what if" if verb == "steered" and not entry.deleted else ""
        raise Refusal(409, f"the {job.kind} is {state}, so it cannot be {verb}{mend}")
