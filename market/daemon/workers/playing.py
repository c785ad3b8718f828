"""A worker with a run in its hands: flat out or paced, reporting and taking orders between steps."""

import json
import logging
import math
import time
from contextlib import suppress
from functools import partial
from typing import Any

from market.daemon.refusals import Refusal
from market.daemon.settings import Settings
from market.daemon.workers.downloads import write_report
from market.daemon.workers.pipe import Line, answer
from market.daemon.workers.steering import STEERING
from market.daemon.workers.timelines import sum_spans
from market.daemon.workers.views import Viewer, settle_view, write_picture
from market.errors import InputError
from market.results.folders import read_manifest
from market.results.recording import ENDED, Recording
from market.scenario.units import HOUR

VIEW_SECONDS = 0.25
TICK_SECONDS = 0.05
MAX_LAG_SECONDS = 2.0
PACED_CHECKPOINT_SECONDS = 300

logger = logging.getLogger("market")


class Pace:
    """Ties simulated time to the wall clock."""

    def __init__(self, rate: float | None, now: int) -> None:
        self._rate, self._simulated, self._wall = rate, now, time.monotonic()

    def due(self, now: int) -> int | None:
        """A long stall, as for compiling, is not made up for: the run would flash past its watcher."""
        if self._rate is None:
            return None
        due = self._simulated + self._rate * (time.monotonic() - self._wall)
        excess = max(due - (now + 1 + self._rate * MAX_LAG_SECONDS), 0.0)
        self._wall += excess / self._rate
        return int(due - excess)


class Player:
    def __init__(self, line: Line, settings: Settings, id: str, recording: Recording) -> None:
        self._line, self._settings, self._id, self._recording = line, settings, id, recording
        self._state = recording.simulation.state
        self._viewer = Viewer(recording, settings.picture(id, "map"))
        self._shown_at, self._saved_at = -math.inf, time.monotonic()

    def play(self, rate: float | None) -> None:
        """Until the horizon, or an order to stop."""
        recording, pace, wait = self._recording, Pace(rate, self._state.now), 0.0
        self.show()
        while not recording.simulation.done:
            if order := self._line.next(wait):
                if order.do == "stop":
                    return
                if order.do == "pace":
                    pace = Pace(order.arguments["pace"], self._state.now)
                elif error := answer(self._line, order, partial(self._obey, order.do, order.arguments)):
                    raise error
            due = pace.due(self._state.now)
            recording.step(due)
            wait = TICK_SECONDS if due is not None and self._state.now >= due else 0.0
            if time.monotonic() - self._saved_at > PACED_CHECKPOINT_SECONDS:
                recording.checkpoint()
                self._saved_at = time.monotonic()
            if time.monotonic() - self._shown_at > VIEW_SECONDS:
                self.show()

    def show(self, keep: bool = False) -> None:
        view, horizon = self._viewer.view(), self._recording.simulation.scenario.horizon
        if keep:
            with suppress(OSError):  # It is only a picture.
                write_picture(self._settings.picture(self._id, "view"), view)
        now = self._state.now
        self._line.send(progress={"time": now, "progress": now / horizon if horizon else 0.0}, view=view)
        self._shown_at = time.monotonic()

    def _obey(self, do: str, arguments: dict[str, Any]) -> dict[str, Any]:
        if do == "sum_spans":
            return sum_spans(self._settings, self._id, recording=self._recording, **arguments)
        return STEERING[do](self._settings, self._recording, **arguments)


def play_run(
    line: Line, settings: Settings, id: str, reached: int, pace: float | None, report: bool
) -> dict[str, Any]:
    """Returns what the job is to say from now on: nothing, if the run was only stopped."""
    folder = settings.folder("run", id)
    if read_manifest(folder)["status"] not in ENDED:
        with Recording.open(folder) as recording:
            _catch_up(settings, recording, reached)
            player = Player(line, settings, id, recording)
            player.play(pace)
            player.show(keep=True)
            if not recording.simulation.done:
                recording.checkpoint()
                return {}
            recording.finish()
    if report:
        try:
            write_report(settings, "run", id)
        except Exception as error:  # The results are whole without it.
            logger.warning("The report could not be written: %s", error)
    return _ending(settings, id)


def steer_at_rest(settings: Settings, id: str, reached: int, do: str, **arguments: Any) -> dict[str, Any]:
    """For a run that no worker is playing."""
    with Recording.open(settings.folder("run", id)) as recording:
        _catch_up(settings, recording, reached)
        try:
            value = STEERING[do](settings, recording, **arguments)
        except (InputError, Refusal):
            recording.set_status("interrupted")  # The request failed, and not the run.
            raise
        _keep_view(settings, id, recording)
        return dict(value)


def close(settings: Settings, id: str, reached: int) -> dict[str, Any]:
    """Close a cancelled run's books, so that it has a summary and tables up to where it stood."""
    folder = settings.folder("run", id)
    if read_manifest(folder)["status"] not in ENDED:
        with Recording.open(folder) as recording:
            _catch_up(settings, recording, reached)
            with suppress(OSError):  # A worker that was killed has left no view, or an old one.
                _keep_view(settings, id, recording)
            recording.finish("finished" if recording.simulation.done else "cancelled")
    return _ending(settings, id)


def _keep_view(settings: Settings, id: str, recording: Recording) -> None:
    write_picture(settings.picture(id, "view"), Viewer(recording, settings.picture(id, "map")).view())


def _catch_up(settings: Settings, recording: Recording, reached: int) -> None:
    """Flat out from the checkpoint to where the run was last seen, so that no watcher sees time go back."""
    recording.checkpoint_seconds = settings.checkpoint_seconds
    while recording.simulation.state.now < reached and not recording.simulation.done:
        recording.step(reached)


def _ending(settings: Settings, id: str) -> dict[str, Any]:
    folder = settings.folder("run", id)
    manifest, summary = read_manifest(folder), json.loads((folder / "summary.json").read_bytes())
    settle_view(settings.picture(id, "view"), folder)
    ending = {"status": manifest["status"], "notes": manifest["notes"], "summary": summary}
    whole = {"progress": 1.0} if manifest["status"] == "finished" else {}
    return ending | whole | {"time": round(summary["hours"] * HOUR)}
