"""Server-sent events. A reader gets the latest state whenever it is ready for more, and never a backlog."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress

from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from market.daemon.queue.entries import Entry
from market.daemon.refusals import Refusal
from market.daemon.settings import Settings

HEARTBEAT_SECONDS = 5.0


def latest_view(settings: Settings, entry: Entry) -> str | None:
    if entry.view:
        return entry.view
    if entry.worker:  # It is starting, and what is on disk may be from long ago.
        return None
    try:
        return settings.picture(entry.job.id, "view").read_text("utf-8")
    except OSError:
        return None


class Streams:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.closing = settings, False
        self.watched: list[Entry] = []

    def close(self) -> None:
        self.closing = True
        for entry in set(self.watched):
            entry.update()

    async def events(self, entry: Entry, views: bool) -> AsyncIterator[str]:
        """A `view` if it is new, then the `status`. The stream ends with the job."""
        yield "retry: 1000\n\n"
        sent = None
        while not self.closing:
            changed, job = entry.changed, entry.job
            # A cancelled run's last view and summary follow its status.
            last = job.over and not entry.worker and not entry.cancelling
            text = f"event: status\ndata: {job.model_dump_json()}\n\n"
            if views and (view := latest_view(self.settings, entry)) and view != sent:
                text, sent = f"event: view\ndata: {view}\n\n{text}", view
            yield text
            if last:
                return
            with suppress(TimeoutError):
                await asyncio.wait_for(changed.wait(), HEARTBEAT_SECONDS)


class EventStream(StreamingResponse):
    media_type = "text/event-stream"

    def __init__(self, streams: Streams, entry: Entry, views: bool) -> None:
        if len(streams.watched) >= (limit := streams.settings.max_streams):
            raise Refusal(429, f"{limit:,} streams are open, which is the limit (--max-streams)")
        super().__init__(streams.events(entry, views), headers={"X-Accel-Buffering": "no"})
        self._watched, self._entry = streams.watched, entry
        self._watched.append(entry)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await super().__call__(scope, receive, send)
        finally:
            self._watched.remove(self._entry)
