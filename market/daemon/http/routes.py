"""The routes that submit, show and steer jobs."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Query, Response

from market.daemon.http.bodies import ForkBody, JobBody, ResumeBody, RunBody, StudyBody
from market.daemon.http.forks import against_parent
from market.daemon.http.streams import EventStream, Streams, latest_view
from market.daemon.queue.control import Control
from market.daemon.queue.jobs import PLURALS, Job, Kind, Status
from market.daemon.refusals import Refusal

_CROWD = {"kind": "crowd", "position": [0, 0], "radius": "600m", "factor": 4, "duration": "3h"}
_POLICY = {"kind": "policy", "at": "10d", "set": {"auction.interval": "1h"}}


def _job(body: JobBody, **fields: Any) -> Job:
    own = {"name": body.name} if body.name else {}
    asked = body.model_dump(exclude_unset=True, exclude={"paused", "report"})
    if isinstance(body, RunBody | StudyBody):
        asked = {"scenario": body.scenario} | asked
    return Job(status="paused" if body.paused else "queued", report=body.report, asked=asked, **fields | own)


def run_routes(control: Control) -> APIRouter:
    router, find = APIRouter(prefix="/api/runs", tags=["runs"]), control.queue.find

    @router.post("", status_code=201)
    async def submit_run(body: RunBody) -> Job:
        """Check a scenario and its inputs, and queue it."""
        return await control.submit(_job(body, pace=body.pace), scenario=body.scenario, set=body.set)

    @router.post("/{id}/events")
    async def inject_event(
        id: str, event: Annotated[dict[str, Any], Body(examples=[_CROWD, _POLICY])]
    ) -> dict[str, Any]:
        """Add any event that a scenario can schedule; without `at`, now. Answers with it as recorded."""
        return await control.inject(find("run", id), event)

    @router.post("/{id}/fork", status_code=201)
    async def fork_run(id: str, body: ForkBody | None = None) -> Job:
        """Queue a second run that goes on from this one's present state, or from the moment `at`."""
        parent, body = find("run", id), body or ForkBody()
        replayed = parent.job.over or body.at is not None or "horizon" in body.set
        pace = body.pace if replayed or "pace" in body.model_fields_set else parent.job.pace
        inherited = parent.job.model_dump(include={"horizon", "notes", "seed", "provenance"})
        job = _job(body, name=f"fork of {parent.job.name}"[:200], parent=id, pace=pace, **inherited)
        if replayed:
            return await control.replay(parent, job, body.at, body.set)
        return await control.fork(parent, job, body.set)

    @router.get("/{id}/map")
    async def show_map(id: str) -> Response:
        """The sites, their places and their conflicts."""
        try:
            text = control.settings.picture(find("run", id).job.id, "map").read_bytes()
        except OSError:
            raise Refusal(404, "the run has no map") from None
        return Response(text, media_type="application/json")

    @router.get("/{id}/view")
    async def show_view(id: str) -> Response:
        """The market as last seen, or null before the run has begun."""
        return Response(
            latest_view(control.settings, find("run", id)) or "null", media_type="application/json"
        )

    @router.get("/{id}/site")
    async def show_site(id: str, name: Annotated[str, Query(min_length=1)]) -> dict[str, Any]:
        """A site's waits so far, why it lost its bids, and who stood in the way."""
        return await control.site(find("run", id), name)

    @router.get("/{id}/against-parent")
    async def show_against_parent(id: str) -> dict[str, Any]:
        """The running totals of a fork and its parent, as far as both have come."""
        return await against_parent(control, find("run", id))

    return router


def study_routes(control: Control) -> APIRouter:
    router = APIRouter(prefix="/api/studies", tags=["studies"])

    @router.post("", status_code=201)
    async def submit_study(body: StudyBody) -> Job:
        """Check a study of any kind, and queue it."""
        request = body.model_dump(exclude_unset=True, exclude={"paused", "report"})
        return await control.submit(_job(body, kind="study"), request=request | {"name": body.name or None})

    @router.get("/{id}/view")
    async def show_findings(id: str) -> Response:
        """Its answer and main figures, or null before it has finished."""
        job = control.queue.find("study", id).job
        text = await control.copyist.ask("view_study", id=job.id) if job.summary else "null"
        return Response(text, media_type="application/json")

    return router


def job_routes(control: Control, streams: Streams, kind: Kind) -> APIRouter:
    """Those that runs and studies both have."""
    router, queue = APIRouter(prefix=f"/api/{PLURALS[kind]}", tags=[PLURALS[kind]]), control.queue

    @router.get("")
    async def list_jobs(
        status: Status | None = None,
        limit: Annotated[int, Query(ge=1, le=10_000)] = 1_000,
        offset: Annotated[int, Query(ge=0, le=2**31)] = 0,
    ) -> list[Job]:
        """The newest first."""
        stored = queue.store.newest(kind, status, limit, offset)
        jobs = [queue.unfinished[job.id].job if job.id in queue.unfinished else job for job in stored]
        return [job for job in jobs if status in (None, job.status)]

    @router.get("/{id}")
    async def show_job(id: str) -> Job:
        return queue.find(kind, id).job

    @router.get("/{id}/stream", response_class=EventStream, status_code=200)
    async def stream_job(id: str, views: bool = True) -> EventStream:
        """Server-sent `status` and `view` events, until the job ends."""
        return EventStream(streams, queue.find(kind, id), views)

    @router.post("/{id}/pause")
    async def pause_job(id: str) -> Job:
        """Answers once it is at rest. A paused job frees its worker."""
        await control.pause(entry := queue.find(kind, id))
        return entry.job

    @router.post("/{id}/resume")
    async def resume_job(id: str, body: ResumeBody | None = None) -> Job:
        """Go on after a pause or a failure, or change a run's pace."""
        pace = body.model_dump(exclude_unset=True) if body else {}
        if pace and kind != "run":
            raise Refusal(422, "pace: a study always goes flat out")
        await control.resume(entry := queue.find(kind, id), **pace)
        return entry.job

    @router.post("/{id}/cancel")
    async def cancel_job(id: str) -> Job:
        """End it for good. A run keeps its results up to where it stood."""
        await control.cancel(entry := queue.find(kind, id))
        return entry.job

    @router.delete("/{id}", status_code=204)
    async def delete_job(id: str) -> None:
        """Remove a job that has ended, with its folder."""
        await control.delete(queue.find(kind, id))

    return router
