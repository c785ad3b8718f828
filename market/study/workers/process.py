"""A local worker process: trials come pickled on standard input, and records leave on standard output."""

import os
import pickle
import queue
import sys
import threading
from typing import IO, Any


def serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a plug-in prints must not pass for a reply.
    from market.study.workers.trial import attempt

    trials: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(sys.stdin.buffer, trials), daemon=True).start()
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
