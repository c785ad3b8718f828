"""The order of what happens at one instant, which must not depend on when each process started."""

from collections.abc import Generator
from enum import IntEnum
from typing import Any

import simpy

Process = Generator[simpy.Event, Any, None]


class Stage(IntEnum):
    """SimPy priorities, far enough apart for a stage to order its own events by number."""

    DEMAND = 1 << 48
    INVESTMENT = 2 << 48
    SCRIPT = 3 << 48
    INCUMBENTS = 4 << 48
    FAULT_ENDS = 5 << 48
    FAULTS = 6 << 48
    REPORTS = 7 << 48
    AUCTION = 8 << 48


class At(simpy.Event):
    """A timeout that names its time and its stage; SimPy's own has one fixed priority."""

    def __init__(self, env: simpy.Environment, time: int, stage: int) -> None:
        # Spelt out, as in simpy.Timeout, to spare the call to the base class.
        self.env = env
        self.callbacks = []
        self._ok = True
        self._value = None
        env.schedule(self, stage, time - env.now)  # type: ignore[arg-type]
