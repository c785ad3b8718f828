"""How a daemon is set up, and its limits."""

import ipaddress
import os
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ByteSize, ConfigDict, Field, ValidationError, field_validator, model_validator

from market.errors import InputError

MAX_BODY_BYTES = 2**20
MAX_EVENTS = 1_000
ERRAND_SECONDS = 300
"""For reading a request's inputs, or writing a download. The first may have to compile the kernels."""


class Settings(BaseModel):
    """Each is a flag of `market serve`, which describes it."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True, allow_inf_nan=False)

    host: str = Field("127.0.0.1", min_length=1)
    port: int = Field(8765, ge=0, le=65535)
    state: Path = Path("logs/daemon")
    data: Path | None = None
    token: str | None = Field(None, exclude=True, repr=False)
    allow_host: list[str] = []
    workers: int = Field(max(4, os.cpu_count() or 1), ge=1, le=256)
    retries: int = Field(3, ge=0)
    retain: ByteSize = Field(ByteSize(10**9), ge=100_000)
    checkpoint_seconds: float = Field(2.0, ge=0, le=60)
    grace_seconds: float = Field(10.0, gt=0)
    max_queue: int = Field(1_000, ge=1)
    max_upload: ByteSize = Field(ByteSize(200 * 10**6), ge=0)
    max_uploads: ByteSize = Field(ByteSize(2 * 10**9), ge=0)
    max_sites: int = Field(20_000, ge=1)
    max_work: float = Field(1e10, ge=1)
    max_study_runs: int = Field(10_000, ge=1)
    max_streams: int = Field(200, ge=0)
    max_log: ByteSize = Field(ByteSize(10**7), ge=1_000)

    @field_validator("state", "data")
    @classmethod
    def _resolved(cls, folder: Path | None) -> Path | None:
        return folder and folder.expanduser().resolve()

    @field_validator("token")
    @classmethod
    def _hard_to_guess(cls, token: str | None) -> str | None:
        if token is not None and (len(token) < 16 or not all("!" <= letter <= "~" for letter in token)):
            raise ValueError("needs at least 16 ASCII characters, and no spaces")
        return token

    @model_validator(mode="after")
    def _safe(self) -> Self:
        if not self.token and (self.allow_host or not is_loopback(self.host)):
            opening = "--allow-host" if self.allow_host else f"--host {self.host}"
            raise ValueError(
                f"{opening} lets other machines in, so it needs a token. Set MARKET_TOKEN to a long secret"
            )
        if self.data and not self.data.is_dir():
            raise ValueError(f"--data: {self.data} is not a folder")
        return self

    @classmethod
    def given(cls, **settings: Any) -> Self:
        """None asks for the default."""
        try:
            return cls(**{name: value for name, value in settings.items() if value is not None})
        except ValidationError as error:
            first = error.errors()[0]
            flag = "".join(f"--{name}: ".replace("_", "-") for name in first["loc"][:1])
            raise InputError(flag + first["msg"].removeprefix("Value error, ")) from None

    def folder(self, kind: str, id: str) -> Path:
        return self.state / {"run": "runs", "study": "studies"}[kind] / id

    def picture(self, id: str, name: str) -> Path:
        """Where a run's `map` or last `view` is kept: outside its folder, which is like any other run's."""
        return self.state / "views" / f"{id}.{name}.json"

    @property
    def uploads(self) -> Path:
        return self.state / "uploads"

    @property
    def scratch(self) -> Path:
        """Uploads and downloads on their way. It is emptied at each start."""
        return self.state / ".daemon-scratch"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
