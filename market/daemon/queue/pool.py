"""The daemon's hold on its worker processes."""

import asyncio
import json
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from market.daemon.logs import log
from market.daemon.refusals import Refusal
from market.daemon.settings import ERRAND_SECONDS, Settings

Listener = Callable[[dict[str, Any]], None]
_LONGEST_LINE = 2**27


class WorkerDied(Exception):
    pass


class Worker:
    """It takes orders at once, while its process is still starting, and obeys them in turn."""

    def __init__(self, settings: Settings) -> None:
        self.listener: Listener = lambda message: None
        """Hears all that is not an answer: progress, views and notes."""
        self._settings, self._numbers = settings, count()
        self._waiting: dict[int, asyncio.Future[Any]] = {}
        self._unsent: list[bytes] = []
        self._process: asyncio.subprocess.Process | None = None
        self._doomed = False
        self.tell("begin", **settings.model_dump(mode="json", exclude={"host", "allow_host"}))
        self._life = asyncio.create_task(self._live())

    @property
    def alive(self) -> bool:
        return not self._life.done() and not self._doomed

    def tell(self, do: str, /, **arguments: Any) -> int:
        number = next(self._numbers)
        self._unsent.append(json.dumps({"number": number, "do": do, "arguments": arguments}).encode() + b"\n")
        self._send()
        return number

    def ask(self, do: str, /, **arguments: Any) -> asyncio.Future[Any]:
        """The future may raise Refusal or WorkerDied."""
        answer = asyncio.get_running_loop().create_future()
        if self.alive:
            self._waiting[self.tell(do, **arguments)] = answer
        else:
            answer.set_exception(WorkerDied("it had already ended"))
        return answer

    async def end(self) -> None:
        self._doomed = True
        self._kill()
        await asyncio.wait([self._life])

    def _send(self) -> None:
        if self._process and self._process.stdin:
            if not self._process.stdin.is_closing():
                self._process.stdin.write(b"".join(self._unsent))
            self._unsent.clear()

    def _kill(self) -> None:
        if self._process and self._process.returncode is None:
            with suppress(ProcessLookupError):
                self._process.kill()

    async def _live(self) -> None:
        cause = "the daemon stopped"
        try:
            self._process = process = await self._start()
            assert process.stdout and process.stderr
            log.info("worker_started", pid=process.pid)
            if self._doomed:
                self._kill()
            self._send()
            printing = asyncio.create_task(_log_output(process.stderr, process.pid))
            async for text in process.stdout:
                if text.endswith(b"\n"):
                    self._hear(json.loads(text))
            self._doomed = True
            code = await process.wait()
            await asyncio.wait([printing], timeout=1)
            cause = f"signal {-code}" if code < 0 else f"exit code {code}"
            log.info("worker_ended", pid=process.pid, cause=cause)
        except (OSError, ValueError) as error:
            cause = str(error)
            log.error("worker_failed", cause=cause)
        finally:
            self._doomed = True
            self._kill()
            for answer in self._waiting.values():
                if not answer.done():
                    answer.set_exception(WorkerDied(cause))

    async def _start(self) -> asyncio.subprocess.Process:
        environment = {name: value for name, value in os.environ.items() if name != "MARKET_TOKEN"}
        environment["PYTHONPATH"] = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        environment.setdefault("OMP_NUM_THREADS", "1")
        pipe = asyncio.subprocess.PIPE
        return await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "market.daemon.workers.process", str(os.getpid())),
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            limit=_LONGEST_LINE,
            env=environment,
            cwd=self._settings.scratch / "empty",
            process_group=0,  # Ctrl-C is for the daemon, which then stops its workers in good order.
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # The same on Windows.
        )

    def _hear(self, message: dict[str, Any]) -> None:
        if "answers" not in message:
            self.listener(message)
        elif (answer := self._waiting.pop(message["answers"], None)) and not answer.done():
            if "error" in message:
                answer.set_exception(Refusal(message["status"], message["error"]))
            else:
                answer.set_result(message["value"])


class Clerk:
    """A worker for short errands, one at a time, so that they need not wait behind the runs."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._turn = settings, asyncio.Lock()
        self._worker: Worker | None = None

    def wake(self) -> Worker:
        if not (self._worker and self._worker.alive):
            self._worker = Worker(self._settings)
        return self._worker

    async def ask(self, do: str, /, **arguments: Any) -> Any:
        async with self._turn:
            worker = self.wake()
            try:
                return await asyncio.wait_for(worker.ask(do, **arguments), ERRAND_SECONDS)
            except TimeoutError:
                await worker.end()
                raise Refusal(
                    413, f"the request took more than {ERRAND_SECONDS} s, which is the limit"
                ) from None
            except WorkerDied as death:
                raise Refusal(503, f"the process that handled the request died ({death})") from None

    async def end(self) -> None:
        if self._worker:
            await self._worker.end()


async def _log_output(stream: asyncio.StreamReader, pid: int) -> None:
    while text := await stream.read(2**14):
        log.warning("worker_output", pid=pid, text=text.decode(errors="replace").rstrip())
