"""The order in which a scenario's events begin and end, and the policies that they leave in force."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from pydantic import JsonValue

from market.errors import InputError
from market.scenario.events import Change, Event, Incumbent, PolicyChange
from market.scenario.scenario import Scenario
from market.scenario.units import DAY, format_duration

MAX_VISITS = 100


class Moment(NamedTuple):
    time: int
    begins: bool
    """At one time, what ends comes before what begins."""
    number: int
    event: Event

    @property
    def key(self) -> str:
        return f"events.{self.number}"


def timetable(scenario: Scenario) -> list[Moment]:
    moments = []
    for number, event in enumerate(scenario.events):
        moments.append(Moment(event.at, True, number, event))
        if isinstance(event, Change) and event.duration:
            moments.append(Moment(event.at + event.duration, False, number, event))
    return sorted(moments, key=lambda moment: moment[:3])


def policies(scenario: Scenario) -> Iterator[tuple[str, Scenario]]:
    """The settings after each moment of a policy event, in order, with the key to blame for them."""
    lasting = settings = scenario.model_copy(update={"events": ()})
    pending: dict[int, dict[str, JsonValue]] = {}  # The changes since the first that is yet to end.
    for moment in timetable(scenario):
        if not isinstance(event := moment.event, PolicyChange):
            continue
        key = f"{moment.key}.{'set' if moment.begins else 'duration'}"
        if moment.begins:
            lasting = lasting if pending else settings
            if pending or event.duration:
                pending[moment.number] = event.set
            settings = settings.changed(event.set, key)
        else:
            del pending[moment.number]
            changes: dict[str, JsonValue] = {}
            for later in pending.values():
                changes = {name: value for name, value in changes.items() if name not in later} | later
            settings = lasting.changed(changes, key)
        yield key, settings


def check_visits(scenario: Scenario, source: str) -> None:
    """Visits that pile up slow a run with the square of its length, and only ever mean "for good"."""
    for number, event in enumerate(scenario.events):
        if isinstance(event, Incumbent):
            stay = min(event.duration, (scenario.horizon or math.inf) - event.at)
            visits = stay / event.every if event.every else stay / DAY * (event.rate or 0)
            if visits > MAX_VISITS:
                raise InputError(
                    f"{source}: events.{number}: it stays for {format_duration(event.duration)} each time, "
                    f"so {visits:,.0f} visits would overlap, and the limit is {MAX_VISITS}. Shorten "
                    f"duration, or leave out {'every' if event.every else 'rate'} for one long stay"
                )
