"""Where trials run: in this process, in processes beside it, or on a cluster."""

import os
import pickle
import queue
import subprocess
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Protocol, TypeVar

from market.study.workers.trial import Poll, Record, Trial, attempt

Key = TypeVar("Key")
POLL_SECONDS = 0.1
_THREAD_COUNTS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")


class Workers(Protocol):
    count: int
    """How many work at once, or 0 where that changes."""

    def run(self, trials: Iterable[tuple[Key, Trial]], poll: Poll) -> Iterator[tuple[Key, Record]]:
        """Each trial's record, as soon as it is ready."""

    def close(self) -> None: ...


class ThisProcess:
    count = 1

    def run(self, trials: Iterable[tuple[Key, Trial]], poll: Poll) -> Iterator[tuple[Key, Record]]:
        return ((key, attempt(trial, poll)) for key, trial in trials)

    def close(self) -> None:
        pass


class LocalProcesses:
    """Plain child processes, not multiprocessing's pool: that would import the user's script again, lose
    every run in flight when one worker dies, and leave workers behind when the parent is killed."""

    def __init__(self, count: int) -> None:
        self.count, self._threads = count, ThreadPoolExecutor(count)
        self._children = [_Child() for _ in range(count)]
        self._idle: queue.SimpleQueue[_Child] = queue.SimpleQueue()
        for child in self._children:
            self._idle.put(child)

    def run(self, trials: Iterable[tuple[Key, Trial]], poll: Poll) -> Iterator[tuple[Key, Record]]:
        waiting = iter(trials)
        running: dict[Future[Record], Key] = {}
        while True:
            while len(running) < 2 * self.count and (item := next(waiting, None)):
                running[self._threads.submit(self._attempt, item[1])] = item[0]
            if not running:
                return
            for future in wait(running, POLL_SECONDS, FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
            poll()

    def _attempt(self, trial: Trial) -> Record:
        child = self._idle.get()
        try:
            # A worker may be killed from outside. Only a run that loses two is blamed.
            return child.attempt(trial) or child.attempt(trial) or {"error": child.obituary}
        finally:
            self._idle.put(child)

    def close(self) -> None:
        for child in self._children:
            child.dismiss()
        self._threads.shutdown(cancel_futures=True)
        for child in self._children:
            child.bury()


class _Child:
    """Started when it is first needed, and again after a death."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._dismissed, self.obituary = False, ""

    def attempt(self, trial: Trial) -> Record | None:
        if self._dismissed:
            return None
        process = self._process = self._process or _start()
        assert process.stdin and process.stdout
        try:
            if not self._dismissed:
                pickle.dump(trial, process.stdin)
                process.stdin.flush()
                return dict(pickle.load(process.stdout))
        except (OSError, EOFError, pickle.UnpicklingError):
            self.bury()
        return None

    def dismiss(self) -> None:
        self._dismissed = True
        if process := self._process:
            process.kill()

    def bury(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process, suppress(subprocess.TimeoutExpired):
                try:
                    process.wait(1)
                finally:
                    process.kill()
            self.obituary = f"its worker died twice, last with exit code {process.wait()}"


def _start() -> subprocess.Popen[bytes]:
    environment = os.environ | {f"{library}_NUM_THREADS": "1" for library in _THREAD_COUNTS}
    environment["PYTHONPATH"] = os.pathsep.join(folder or "." for folder in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "market.study.workers.process"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment,
        start_new_session=True,  # Ctrl-C is for the parent, which decides what stops.
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # The same on Windows.
    )
