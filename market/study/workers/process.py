"""A local worker process: trials come pickled on standard input, and records leave on standard output."""

import os
import pickle
import queue
import threading
from typing import IO, Any


def take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes from and to the parent out of the standard streams.

    What a plug-in reads or prints must not pass for a message. And on Windows, NumPy's and SciPy's libraries
    look at standard input as they load, which hangs for as long as another thread is waiting to read it.
    """
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    os.dup2(2, 1)
    return requests, replies


def serve() -> None:
    requests, replies = take_pipes()
    from market.study.workers.trial import attempt

    trials: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, trials), daemon=True).start()
    while True:
        pickle.dump(attempt(trials.get()), replies)
        replies.flush()


def _listen(requests: IO[bytes], trials: queue.SimpleQueue[Any]) -> None:
    """The pipe closes however the parent ends, so a worker never outlives it, even in mid-run."""
    try:
        while True:
            trials.put(pickle.load(requests))
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve()
