"""A job while the daemon has it in hand: its worker, its latest view, and those who watch it."""

import asyncio
from dataclasses import dataclass, field
from typing import Any

from market.daemon.queue.jobs import Job
from market.daemon.queue.pool import Worker

MAX_NOTES = 100


@dataclass(eq=False)
class Entry:
    job: Job
    worker: Worker | None = None
    driver: asyncio.Task[None] | None = None
    """Follows the worker until the job stops or ends."""
    folder_turn: asyncio.Lock = field(default_factory=asyncio.Lock)
    """Held for an errand on the job's folder, during which no worker is given the job."""
    view: str | None = None
    died_at: float = -1.0
    """How far the job had got when a worker last died on it."""
    cancelling: int = 0
    """Requests that have cancelled the job, and have yet to close its books."""
    deleted: bool = False
    changed: asyncio.Event = field(default_factory=asyncio.Event)

    def update(self, **fields: Any) -> None:
        """Notes are added to those that the job has."""
        if "notes" in fields:
            fields["notes"] = list(dict.fromkeys([*self.job.notes, *fields["notes"]]))[-MAX_NOTES:]
        for name, value in fields.items():
            setattr(self.job, name, value)
        # Watchers are only woken. Nothing is kept for them, so a slow one costs nothing and holds nobody up.
        changed, self.changed = self.changed, asyncio.Event()
        changed.set()
