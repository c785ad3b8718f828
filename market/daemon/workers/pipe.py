"""A worker's end of its pipes to the daemon: a JSON value a line, each way."""

import ctypes
import json
import logging
import os
import queue
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from market.daemon.refusals import Refusal
from market.errors import InputError, MarketError
from market.study.workers.process import take_pipes

_PR_SET_PDEATHSIG = 1


@dataclass(frozen=True)
class Order:
    number: int
    do: str
    arguments: dict[str, Any]


class Line(logging.Handler):
    """As a log handler, it passes the library's warnings on as notes."""

    def __init__(self, daemon: int) -> None:
        super().__init__(logging.WARNING)
        self._in, self._out = take_pipes()
        self._orders: queue.SimpleQueue[Order] = queue.SimpleQueue()
        if sys.platform == "linux":
            # The closing pipe ends a worker too, but not one that is stuck in compiled code.
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
            if os.getppid() != daemon:
                os._exit(1)
        threading.Thread(target=self._listen, daemon=True).start()

    def next(self, wait: float | None = None) -> Order | None:
        try:
            return self._orders.get(timeout=wait)
        except queue.Empty:
            return None

    def send(self, **message: Any) -> None:
        with self.lock:  # type: ignore[union-attr]
            self._out.write(json.dumps(message).encode() + b"\n")
            self._out.flush()

    def emit(self, record: logging.LogRecord) -> None:
        self.send(note=record.getMessage())

    def _listen(self) -> None:
        for text in self._in:
            if text.endswith(b"\n"):
                self._orders.put(Order(**json.loads(text)))
        os._exit(0)


def answer(line: Line, order: Order, work: Callable[[], Any]) -> Exception | None:
    """Returns the error, unless it was only the request's fault."""
    try:
        line.send(answers=order.number, value=work())
    except Exception as error:
        status, message = _status(error), str(error)
        if not isinstance(error, MarketError | OSError):
            traceback.print_exc()
            message = f"{type(error).__name__}: {error}"
        line.send(answers=order.number, status=status, error=message)
        return None if isinstance(error, Refusal | InputError) else error
    return None


def _status(error: Exception) -> int:
    if isinstance(error, Refusal):
        return error.status
    if isinstance(error, InputError):
        return 422
    return 507 if isinstance(error, OSError) or isinstance(error.__cause__, OSError) else 500
