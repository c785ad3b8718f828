"""The order in which a scenario's events begin and end, and the policies that they leave in force."""

from collections.abc import Iterator
from typing import NamedTuple

from pydantic import JsonValue

from market.scenario.events import Change, Event, PolicyChange
from market.scenario.scenario import Scenario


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
