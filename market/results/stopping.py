"""Ctrl-C and SIGTERM as a request to stop at the next safe point."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from market.shell import command_line


@contextmanager
def stop_requests() -> Iterator[threading.Event]:
    """An event that the first signal sets. A second one has its usual effect."""
    requested = threading.Event()
    in_main = threading.current_thread() is threading.main_thread()
    usual = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM) if in_main}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def request(*_: object) -> None:
        requested.set()
        restore()

    for number in usual:
        signal.signal(number, request)
    try:
        yield requested
    finally:
        restore()


def resume_command(folder: Path) -> str:
    return command_line("market", "resume", folder)


Progress = Callable[[float, float | None], None]
"""Called with the work done and the whole of it, which is None for a run without end."""
