"""What every request passes before it reaches a route: Host, Origin, token and size."""

import hashlib
import hmac
import ipaddress
import re
import socket
import time

import orjson
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from market.daemon.logs import log
from market.daemon.metrics import Metrics
from market.daemon.refusals import Refusal
from market.daemon.settings import MAX_BODY_BYTES, Settings, is_loopback

MAX_DEPTH = 32
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d+)?")
_HEADERS = {
    "content-security-policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "cross-origin-resource-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
}


def reading_pass(token: str) -> tuple[str, str]:
    """A cookie for a browser's links and streams, which cannot carry a header.

    Cookies go to every port of a host, so this one is not the token, and lets its bearer only read.
    """
    digest = hmac.new(token.encode(), b"read", hashlib.sha256).hexdigest()
    return f"market-{digest[:8]}", digest[8:]


def needs_token(path: str) -> bool:
    return path not in ("/", "/healthz") and not path.startswith("/static/")


def refuse(refusal: Refusal) -> JSONResponse:
    headers = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "5"}}.get(refusal.status)
    detail = str(refusal).encode(errors="replace").decode()
    return JSONResponse({"detail": detail}, refusal.status, headers)


class Gate:
    def __init__(self, app: ASGIApp, settings: Settings, metrics: Metrics) -> None:
        self._app, self._settings, self._metrics = app, settings, metrics
        self._open = not is_loopback(settings.host)
        names = [settings.host, *settings.allow_host, *([socket.gethostname()] if self._open else [])]
        self._names = {name.lower() for name in names}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request, began = Request(scope, receive), time.perf_counter()

        async def send_marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
                self._count(scope, message["status"], time.perf_counter() - began)
            await send(message)

        try:
            self._check_host(request)
            self._check_origin(request)
            self._check_token(request)
            if request.method == "POST" and scope["path"] != "/api/uploads":
                receive = _replaying(await _json_body(request), receive)
            await self._app(scope, receive, send_marked)
        except Refusal as refusal:
            await refuse(refusal)(scope, receive, send_marked)
        except ClientDisconnect:
            pass

    def _check_host(self, request: Request) -> None:
        """A page can point a name of its own at this machine, but it cannot make a browser lie about it."""
        match = _HOST.fullmatch(request.headers.get("host", "").lower())
        name = (match[1] or match[2]) if match else ""
        if not (is_loopback(name) or name in self._names or (self._open and _is_address(name))):
            raise Refusal(403, f"the daemon does not answer to the host {name!r}. Add it with --allow-host")

    def _check_origin(self, request: Request) -> None:
        headers = request.headers
        own = [f"{scheme}://{headers['host'].lower()}" for scheme in ("http", "https")]
        from_elsewhere = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        if headers.get("origin", own[0]).lower() not in own or (
            from_elsewhere and request.scope["path"] != "/"
        ):
            raise Refusal(403, "the request comes from another site's page, and only the dashboard may ask")

    def _check_token(self, request: Request) -> None:
        token, path = self._settings.token, request.scope["path"]
        if not token or not needs_token(path):
            return
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer" and hmac.compare_digest(given.strip().encode(), token.encode()):
            return
        name, value = reading_pass(token)
        if request.method != "GET" or not hmac.compare_digest(
            request.cookies.get(name, "").encode(), value.encode()
        ):
            raise Refusal(401, "the token is missing or wrong. Send it as: Authorization: Bearer TOKEN")

    def _count(self, scope: Scope, status: int, seconds: float) -> None:
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in ("GET", "POST", "DELETE") else "other"
        self._metrics.requests.labels(method, route, int(status)).observe(seconds)
        if status >= 400 or method != "GET":
            path = scope["path"][:200]
            log.info("request", method=method, path=path, status=int(status), seconds=round(seconds, 4))


def _is_address(name: str) -> bool:
    try:
        return bool(ipaddress.ip_address(name))
    except ValueError:
        return False


async def _json_body(request: Request) -> bytes:
    """Python's own parser would let through NaN, and text that cannot be written to a file."""
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_BODY_BYTES:
            raise Refusal(413, f"the body is past the limit of {MAX_BODY_BYTES // 2**20} MiB")
    if not body:
        return body
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise Refusal(415, "the body must be JSON, sent with the header Content-Type: application/json")
    body = body.removeprefix(b"\xef\xbb\xbf")
    try:
        level = [orjson.loads(body)]
    except orjson.JSONDecodeError as error:
        raise Refusal(400, f"the body is not valid JSON in UTF-8: {error}") from None
    for _ in range(MAX_DEPTH):
        nests = [
            value.values() if isinstance(value, dict) else value
            for value in level
            if isinstance(value, dict | list)
        ]
        level = [inner for nest in nests for inner in nest]
    if level:
        raise Refusal(400, f"the body is nested more than {MAX_DEPTH} deep")
    return body


def _replaying(body: bytes, receive: Receive) -> Receive:
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return unread.pop() if unread else await receive()

    return replay
