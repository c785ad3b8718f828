"""A run or study in the daemon's care, as the routes show it and the database keeps it."""

import secrets
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from market.results.folders import wall_time

Kind = Literal["run", "study"]
Status = Literal["queued", "running", "paused", "finished", "failed", "cancelled"]
PLURALS: dict[Kind, str] = {"run": "runs", "study": "studies"}


class Job(BaseModel):
    """A run or a study."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    id: str = Field(default_factory=lambda: secrets.token_hex(6))
    kind: Kind = "run"
    name: str = ""
    status: Status = "queued"
    progress: float = 0.0
    """From 0 to 1. It stays at 0 in a run without end."""
    stage: str | None = None
    """What a study is doing, in words. Each stage may add runs, and so set `progress` back."""
    time: int = 0
    """The simulated seconds that a run has reached."""
    horizon: int | None = None
    """The simulated second at which a run ends; null for never."""
    pace: float | None = None
    """Simulated seconds per second; null for flat out."""
    parent: str | None = None
    """The run that this one was forked from."""
    asked: dict[str, Any] | None = None
    """What its request asked for; null for a job from before that was kept."""
    seed: int | None = None
    """A run's seed, or the one from which a study's come."""
    provenance: list[str] = []
    """What came from the user's files, and what was invented."""
    report: bool = True
    """Whether report.html is written at the end, and not only when it is asked for."""
    retries: int = 0
    """How often its worker has died since it last got any further."""
    created: str = Field(default_factory=wall_time)
    ended: str | None = None
    notes: list[str] = []
    """What was guessed in reading the inputs, and other warnings."""
    error: str | None = None
    """Why it failed."""
    summary: dict[str, Any] | None = None
    """A run's summary.json or a study's study.json, once there is one."""

    @property
    def over(self) -> bool:
        return self.status in ("finished", "failed", "cancelled")
