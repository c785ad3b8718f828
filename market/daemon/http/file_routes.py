"""The routes that take files in and give files out."""

import os
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from fastapi import APIRouter, Request
from fastapi.responses import FileResponse, StreamingResponse

from market.daemon.http.uploads import Upload, Uploads
from market.daemon.queue.control import Control
from market.daemon.queue.jobs import PLURALS, Kind
from market.daemon.refusals import Refusal
from market.errors import suggestion

_TYPES = {
    ".csv": "text/csv",
    ".json": "application/json",
    ".jsonl": "application/jsonl",
    ".parquet": "application/vnd.apache.parquet",
    ".toml": "application/toml",
}
# A report has scripts and users' text, so it is given no origin from which to reach the routes.
_REPORT_POLICY = "sandbox allow-scripts allow-downloads; frame-ancestors 'none'"
_UNTIL_THE_END = {
    "run": "Let it finish, or cancel it to get one up to where it stands",
    "study": "Let it finish",
}
# Windows lets an open file be removed only if it was opened as a temporary one.
_WHILE_OPEN = os.O_RDONLY | getattr(os, "O_BINARY", 0) | getattr(os, "O_TEMPORARY", 0)
_RAW_BODY = {
    "requestBody": {
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
    }
}


def upload_routes(uploads: Uploads) -> APIRouter:
    router = APIRouter(prefix="/api/uploads", tags=["uploads"])

    @router.post("", status_code=201, openapi_extra=_RAW_BODY)
    async def upload_file(request: Request, name: str = "upload") -> Upload:
        """The body is the file itself: sites, a trace, a polygon or a scenario."""
        if request.headers.get("content-type", "").startswith("multipart/"):
            raise Refusal(
                415, "send the file's bytes as the body, as curl --data-binary does, and not a form"
            )
        return await uploads.receive(name, request.stream())

    @router.get("")
    async def list_uploads() -> list[Upload]:
        return uploads.listed()

    @router.delete("/{id}", status_code=204)
    async def delete_upload(id: str) -> None:
        uploads.delete(id)

    return router


def download_routes(control: Control, kind: Kind) -> APIRouter:
    router = APIRouter(prefix=f"/api/{PLURALS[kind]}", tags=[PLURALS[kind]])
    settings, find = control.settings, control.queue.find

    @router.get("/{id}/report", response_class=FileResponse)
    async def show_report(id: str) -> FileResponse:
        """Of a job that has finished, or a run that was cancelled."""
        entry = find(kind, id)
        await control.close_books(entry)
        if not entry.job.summary:
            mend = "" if entry.job.status == "cancelled" else f". {_UNTIL_THE_END[kind]}"
            raise Refusal(409, f"the {kind} is {entry.job.status}, and has no report{mend}")
        page = settings.folder(kind, id) / "report.html"
        if not page.exists():
            await control.copyist.ask("report", kind=kind, id=id)
        return FileResponse(page, headers={"Content-Security-Policy": _REPORT_POLICY})

    @router.get("/{id}/files")
    async def list_files(id: str) -> list[str]:
        """What can be downloaded. Until a run ends, its tables reach to its last checkpoint."""
        return sorted(_downloads(settings.folder(kind, find(kind, id).job.id)))

    @router.get("/{id}/files/{name}", response_class=StreamingResponse)
    async def download_file(id: str, name: str) -> StreamingResponse:
        """A table as one CSV or Parquet file, or another file of the folder as it is."""
        job = find(kind, id).job
        files = _downloads(settings.folder(kind, job.id))
        if name not in files:
            if not job.over:  # The nearest name would be some other table.
                so_far = f"So far it has: {', '.join(sorted(files))}"
                raise Refusal(404, f"the {kind} has no file {name!r}, but more come when it ends. {so_far}")
            raise Refusal(404, f"the {kind} has no file {name!r}. {suggestion(name, files)}")
        path, suffix = files[name], Path(name).suffix
        if path.suffix == ".parquet":
            copy = settings.scratch / (secrets.token_hex(8) + suffix)
            try:
                await control.copyist.ask("export", table=str(path), out=str(copy))
                file = os.fdopen(os.open(copy, _WHILE_OPEN), "rb")
            finally:
                copy.unlink(missing_ok=True)  # It lasts while it is open, however the download ends.
        else:
            file = path.open("rb")
        headers = {"Content-Disposition": f'attachment; filename="{id}-{name}"'}
        return StreamingResponse(_chunks(file), media_type=_TYPES[suffix], headers=headers)

    return router


def _downloads(folder: Path) -> dict[str, Path]:
    files = {path.name: path for path in folder.glob("[!.]*") if path.suffix in _TYPES}
    tables = {f"{path.stem}.csv": path for path in files.values() if path.suffix == ".parquet"}
    of_the_report = {path.name: path for path in folder.glob("tables/[!.]*.csv")}
    return of_the_report | files | tables


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        while chunk := file.read(2**18):
            yield chunk
