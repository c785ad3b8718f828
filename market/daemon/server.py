"""Starting and stopping the daemon."""

import asyncio
import shutil
import socket
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from os import PathLike
from typing import Any

import uvicorn

from market.daemon.http.app import make_app
from market.daemon.http.streams import Streams
from market.daemon.logs import log, logging_to
from market.daemon.metrics import Metrics
from market.daemon.queue.control import Control
from market.daemon.queue.dispatch import Dispatcher
from market.daemon.queue.store import Store
from market.daemon.settings import Settings
from market.errors import InputError
from market.results.folders import lock
from market.results.stopping import stop_requests


def serve(
    *,
    port: int | None = None,
    state: str | PathLike[str] | None = None,
    ready: Callable[[str], object] | None = None,
    **settings: Any,
) -> None:
    """Run the daemon until Ctrl-C or SIGTERM. `ready` is called with its address once it listens.

    The other settings are the flags of `market serve`, such as `workers=2` or `retain="5GB"`.

    >>> market.serve(port=8765, workers=2)
    """
    chosen = Settings.given(port=port, state=state, **settings)
    # uvicorn raises the signal again after it has stopped, and a clean stop should exit with 0.
    with _state_folder(chosen), _listening(chosen) as listener, stop_requests():
        asyncio.run(_serve(chosen, listener, ready))


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, streams: Streams) -> None:
        super().__init__(config)
        self._streams = streams

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._streams.close()  # uvicorn waits for every answer to end.
        await super().shutdown(sockets)


async def _serve(settings: Settings, listener: socket.socket, ready: Callable[[str], object] | None) -> None:
    with closing(Store(settings.state / "queue.sqlite")) as store:
        metrics, streams = Metrics(), Streams(settings)
        control = Control(Dispatcher(settings, store, metrics))
        config = uvicorn.Config(
            make_app(control, streams, metrics),
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=3,
        )
        host, port = listener.getsockname()[:2]
        address = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        log.info("started", address=address, settings=settings.model_dump(mode="json"))
        try:
            control.queue.recover()
            control.clerk.wake()
            if ready:
                ready(address)
            await _Server(config, streams).serve([listener])
        finally:
            await control.close()
            log.info("stopped")


@contextmanager
def _state_folder(settings: Settings) -> Iterator[None]:
    state = settings.state
    try:
        state.mkdir(parents=True, exist_ok=True)
        held = lock(state)
        shutil.rmtree(settings.scratch, ignore_errors=True)
        (settings.scratch / "empty").mkdir(parents=True)
    except OSError as error:
        raise InputError(f"{state} cannot be used: {error.strerror}. Choose another --state") from None
    try:
        with logging_to(state / "daemon.jsonl", settings.max_log):
            yield
    finally:
        held.release()


def _listening(settings: Settings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family)
    except OSError as error:
        raise InputError(
            f"{settings.host} port {settings.port} cannot be used: {error.strerror}. Choose another --port"
        ) from None
    # Without this, each answer waits 40 ms for its body.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
