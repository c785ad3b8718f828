"""Files that clients send. Each is kept under the hash of its content, so sending one twice costs nothing."""

import asyncio
import hashlib
import os
import re
import secrets
import shutil
from collections.abc import AsyncIterator
from pathlib import Path
from typing import IO

from pydantic import BaseModel, ByteSize, ConfigDict

from market.daemon.refusals import Refusal
from market.daemon.settings import Settings

MAX_FILES = 1_000


class Upload(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    id: str
    file: str
    """What to write where a scenario names a file."""
    bytes: int


class Uploads:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._arriving = settings, 0

    def listed(self) -> list[Upload]:
        return [self._upload(path) for path in sorted(self._settings.uploads.glob("*/*"))]

    async def receive(self, name: str, chunks: AsyncIterator[bytes]) -> Upload:
        draft, held = self._settings.scratch / secrets.token_hex(8), self.listed()
        if len(held) >= MAX_FILES:
            raise Refusal(413, f"there are {MAX_FILES:,} uploads, which is the limit. Delete some")
        digest, size, taken = hashlib.sha256(), 0, sum(upload.bytes for upload in held)
        try:
            with draft.open("wb") as file:
                async for chunk in chunks:
                    size, self._arriving = size + len(chunk), self._arriving + len(chunk)
                    self._check(size, taken + self._arriving)
                    digest.update(chunk)
                    file.write(chunk)
                if not size:
                    raise Refusal(422, "the file is empty. Send its bytes as the body")
                await asyncio.to_thread(_sync, file)
            # Others may have arrived meanwhile.
            self._check(size, sum(upload.bytes for upload in self.listed()) + size)
            path = self._settings.uploads / digest.hexdigest()[:16] / _plain_name(name)
            path.parent.mkdir(parents=True, exist_ok=True)
            return self._upload(draft.replace(path))
        except OSError as error:
            raise Refusal(507, f"the upload cannot be written: {error.strerror}") from None
        finally:
            self._arriving -= size
            draft.unlink(missing_ok=True)

    def delete(self, id: str) -> None:
        """Runs have copies of their inputs, so none needs it."""
        if id not in {upload.id for upload in self.listed()}:
            raise Refusal(404, f"there is no upload {id!r}")
        shutil.rmtree(self._settings.uploads / id)

    def _check(self, size: int, total: int) -> None:
        settings = self._settings
        if size > settings.max_upload:
            raise Refusal(413, f"the file is past the limit of {_size(settings.max_upload)} (--max-upload)")
        if total > settings.max_uploads:
            limit = f"{_size(settings.max_uploads)} in all (--max-uploads)"
            raise Refusal(413, f"the uploads would pass their limit of {limit}. Delete some")

    def _upload(self, path: Path) -> Upload:
        file = path.relative_to(self._settings.state).as_posix()
        return Upload(id=path.parent.name, file=file, bytes=path.stat().st_size)


def _plain_name(name: str) -> str:
    return re.sub(r"[^\w.-]+", "-", re.split(r"[/\\]", name)[-1])[-60:].strip(".-") or "upload"


def _size(size: ByteSize) -> str:
    return size.human_readable(decimal=True, separator=" ")


def _sync(file: IO[bytes]) -> None:
    file.flush()
    os.fsync(file.fileno())
