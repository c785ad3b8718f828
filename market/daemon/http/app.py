"""The web application: the routes behind their gate, and the dashboard."""

import json
from pathlib import Path
from typing import Any

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import BaseModel

from market.daemon.http import bodies, file_routes, routes
from market.daemon.http.gate import Gate, needs_token, reading_pass, refuse
from market.daemon.http.streams import Streams
from market.daemon.http.uploads import Uploads
from market.daemon.metrics import Metrics
from market.daemon.queue.control import Control
from market.daemon.queue.jobs import PLURALS
from market.daemon.refusals import Refusal
from market.reports.charts.engine import CannotDraw
from market.reports.charts.script import vega_script
from market.reports.charts.style import CONFIG
from market.version import __version__

STATIC = Path(__file__).parents[1] / "dashboard"


class Refused(BaseModel):
    detail: str


class _Application(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """The gate checks the token ahead of the routes, so FastAPI cannot know of it."""
        schema, told = super().openapi(), "The daemon's MARKET_TOKEN. One that has none asks for none."
        token = {"type": "http", "scheme": "bearer", "description": told}
        schema["components"]["securitySchemes"] = {"token": token}
        for path in filter(needs_token, schema["paths"]):
            for operation in schema["paths"][path].values():
                operation["security"] = [{"token": []}]
        return schema


def make_app(control: Control, streams: Streams, metrics: Metrics) -> FastAPI:
    app = _Application(
        title="spectrum-market",
        version=__version__,
        docs_url=None,  # Both of FastAPI's pages load their scripts from a CDN.
        redoc_url=None,
        responses={"4XX": {"model": Refused, "description": "Refused. `detail` says why."}},
    )
    app.include_router(routes.run_routes(control))
    app.include_router(routes.study_routes(control))
    for kind in PLURALS:
        app.include_router(routes.job_routes(control, streams, kind))
        app.include_router(file_routes.download_routes(control, kind))
    app.include_router(file_routes.upload_routes(Uploads(control.settings)))
    app.include_router(_own_routes(control, streams, metrics))
    app.mount("/static", StaticFiles(directory=STATIC))
    app.add_middleware(Gate, settings=control.settings, metrics=metrics)

    @app.exception_handler(Refusal)
    async def refused(request: Request, refusal: Refusal) -> Response:
        # Clients know an upload by the name that they were given.
        return refuse(Refusal(refusal.status, str(refusal).replace(str(control.settings.uploads), "uploads")))

    @app.exception_handler(RequestValidationError)
    async def misshapen(request: Request, error: RequestValidationError) -> Response:
        return refuse(Refusal(422, bodies.explain(error)))

    return app


def _own_routes(control: Control, streams: Streams, metrics: Metrics) -> APIRouter:
    router, settings, queue = APIRouter(tags=["daemon"]), control.settings, control.queue
    choices: dict[str, Any] = {}

    @router.get("/", response_class=FileResponse)
    async def dashboard() -> FileResponse:
        return FileResponse(STATIC / "index.html")

    @router.get("/static/vega.js", include_in_schema=False)
    def chart_library() -> Response:  # Not async: making it would hold up every other request.
        try:
            module = f"{vega_script()}\nexport const config = {json.dumps(CONFIG)};"
        except CannotDraw as error:
            module = f"export const failure = {json.dumps(str(error))};"
        return Response(module, media_type="text/javascript")

    @router.get("/healthz")
    async def health(response: Response) -> dict[str, Any]:
        """503 while the daemon cannot write its state. `token` says whether the other routes need one."""
        response.status_code = 503 if queue.store.fault else 200
        return {"status": queue.store.fault or "ok", "version": __version__, "token": bool(settings.token)}

    @router.get("/metrics", response_class=Response)
    async def show_metrics() -> Response:
        text = metrics.text(queue.store.counts(), queue.busy, len(streams.watched))
        return Response(text, media_type=CONTENT_TYPE_LATEST)

    @router.get("/api/choices")
    async def list_choices() -> dict[str, Any]:
        """The bundled scenarios and studies, kinds of study, figures and plug-ins that a request may name."""
        if not choices:
            choices.update(await control.clerk.ask("choices"))
        return choices

    @router.post("/api/readings")
    async def read_inputs(body: bodies.InputsBody) -> Response:
        """Read a scenario's inputs as a run would, and say what was found. Nothing is started or kept."""
        text = await control.clerk.ask("read_inputs", scenario=body.scenario, set=body.set)
        return Response(text, media_type="application/json")

    @router.post("/api/session", status_code=204)
    async def open_session(response: Response) -> None:
        """Trade the token for a cookie with which a browser can read, but not steer."""
        if settings.token:
            response.set_cookie(*reading_pass(settings.token), httponly=True, samesite="strict")

    return router
