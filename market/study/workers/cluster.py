"""Trials on a dask.distributed cluster."""

import logging
import time
from collections.abc import Iterable, Iterator
from typing import Any

from market.errors import InputError, MarketError
from market.study.workers.local import POLL_SECONDS, Key
from market.study.workers.trial import Poll, Record, Trial, attempt

CONNECT_SECONDS = 10
RECOUNT_SECONDS = 2.0

logger = logging.getLogger("market")


class Cluster:
    """The scheduler gives a dead worker's runs to the others. No run depends on where it is made."""

    count = 0

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs dask: pip install 'spectrum-market[cluster]'") from None
        if not address.strip():
            raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
        self._address, self._threads, self._counted = address, -1, -RECOUNT_SECONDS
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"--scheduler {address}: no dask scheduler answers there ({error}). "
                "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
            ) from None

    def run(self, trials: Iterable[tuple[Key, Trial]], poll: Poll) -> Iterator[tuple[Key, Record]]:
        waiting = iter(trials)
        running: dict[Any, Key] = {}
        while True:
            # Each trial carries its inputs, so only a few are handed over at a time.
            while len(running) < self._room() and (item := next(waiting, None)):
                running[self._client.submit(attempt, item[1].packed(), pure=False)] = item[0]
            if not running:
                return
            ready = [future for future in running if future.done()]
            for future in ready:
                yield running.pop(future), self._record(future)
            poll()
            time.sleep(0 if ready else POLL_SECONDS / 5)

    def _room(self) -> int:
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() - self._counted > RECOUNT_SECONDS:
            try:
                threads = sum(self._client.nthreads().values())
            except (OSError, AttributeError) as error:
                raise self._lost() from error
            if self._threads and not threads:
                logger.warning("The scheduler has no workers. Waiting for: dask worker %s", self._address)
            self._threads, self._counted = threads, time.monotonic()
        return 2 * max(self._threads, 1)

    def _record(self, future: Any) -> Record:
        if future.cancelled():
            raise self._lost()
        try:
            return dict(future.result())
        except Exception as error:  # Such as a run that kills every worker that tries it.
            if self._client.status != "running":
                raise self._lost() from error
            return {"error": f"{type(error).__name__}: {error}"}

    def _lost(self) -> MarketError:
        return MarketError(f"the scheduler at {self._address} stopped answering")

    def close(self) -> None:
        self._client.close()
