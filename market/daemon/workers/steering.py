"""What a request can ask of an open run: an injected event, a fork, or a site's fate so far."""

from collections.abc import Callable, Iterable
from typing import Any

from market.daemon.refusals import Refusal
from market.daemon.settings import Settings
from market.daemon.workers import admission, views
from market.daemon.workers.sites import site_so_far
from market.errors import InputError, MarketError
from market.results import forking
from market.results.recording import Recording
from market.scenario.events import Event
from market.scenario.units import format_duration


def inject(settings: Settings, recording: Recording, event: dict[str, Any]) -> dict[str, Any]:
    admitted = _admit_event(settings, recording, event)
    recording.inject(admitted)
    return {"event": recording.tables["events"][-1], "time": recording.simulation.state.now}


def fork(settings: Settings, recording: Recording, child: str, set: dict[str, Any]) -> dict[str, Any]:
    event = _admit_event(settings, recording, {"kind": "policy", "set": set}) if set else None
    recording.checkpoint()
    try:
        forking.fork(recording, settings.folder("run", child), event)
        viewer = views.Viewer(recording, settings.picture(child, "map"))
        views.write_picture(settings.picture(child, "view"), viewer.view())
    except InputError:
        raise
    except (MarketError, OSError) as error:  # The parent is unharmed, and goes on.
        raise Refusal(507, f"the fork cannot be written: {error.__cause__ or error}") from error
    later = forking.overruled(recording.simulation.scenario.events, event) if event else {}
    return {"time": recording.simulation.state.now, "notes": overruling_notes(later.values())}


def overruling_notes(later: Iterable[Event]) -> list[str]:
    told = "Its parent changes the policy at {}. Where the two differ, this fork keeps its own settings."
    return list(dict.fromkeys(told.format(format_duration(event.at)) for event in later))


STEERING: dict[str, Callable[..., dict[str, Any]]] = {"inject": inject, "fork": fork, "site": site_so_far}


def _admit_event(settings: Settings, recording: Recording, fields: dict[str, Any]) -> Event:
    """Without `at`, it happens now."""
    scenario, now = recording.simulation.scenario, recording.simulation.state.now
    if recording.simulation.done:
        raise Refusal(409, "the run has reached its horizon")
    if fields.get("at") is None:
        fields = fields | {"at": format_duration(now)}
    event = admission.read_event(fields)
    if scenario.horizon and event.at >= scenario.horizon:
        horizon = format_duration(scenario.horizon)
        raise InputError(f"at: {format_duration(event.at)} is not before the horizon of {horizon}")
    extended = scenario.model_copy(update={"events": (*scenario.events, event)})
    admission.check_names(extended)
    admission.check_size(settings, extended, recording.simulation.market.world.sites)
    return event
