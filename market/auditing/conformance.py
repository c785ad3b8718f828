"""Whether a plug-in behaves in a run: it must give the same result again, and the same after a resume."""

import html
import tempfile
import traceback
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from market.auction.mechanisms import load_mechanism, needs_lots, supports_lots
from market.auction.round import Mechanism
from market.errors import InputError, MarketError
from market.inputs.account import WARNING
from market.plugins.given import name_of
from market.results.appending import Mark
from market.results.checkpoints import Checkpoint, read_checkpoint, write_checkpoint
from market.results.standings import closing_tables
from market.results.tables import take_tables
from market.scenario.loading import load_scenario
from market.scenario.units import DAY, HOUR, format_duration
from market.simulation.simulation import Simulation
from market.simulation.world.world import World, build_world

FORMAT = 1
_STOPS = (
    HOUR + 10,
    9 * HOUR,
    14 * HOUR + 1,
    DAY,
    41 * HOUR,
)  # With a result pending, at midnight, and so on.
_EVENTFUL: dict[str, Any] = {
    "horizon": "2d",
    "sites": {"count": 60},
    "auction": {"interval": "30min"},
    "faults": {"careless_share": 0.3, "careless_rate": 10},
    "output": {"detail": "bids", "reputation_every": "1h"},
    "events": [
        {"kind": "crowd", "at": "11h", "position": [0, 0], "radius": "1km"},
        {"kind": "site_down", "at": "12h", "site": "site-07"},
        {"kind": "seller_leaves", "at": "19h", "provider": "Operator B"},
        {"kind": "seller_returns", "at": "30h", "provider": "Operator B"},
        {"kind": "policy", "at": "36h", "set": {"auction.trigger": "hybrid"}},
    ],
}
_TOWN_WIDE, _BY_SITE = "town-wide lots", "lots by site"
_WORLDS: dict[str, dict[str, Any]] = {
    _TOWN_WIDE: _EVENTFUL,
    _BY_SITE: _EVENTFUL
    | {"format": 2, "capacity": {"utilisation": 0.45}, "supply": {"lessors": 1, "price": 0.5}},
    "a term and rounds in between": _EVENTFUL
    | {
        "format": 3,
        "auction": {"interval": "1h", "term": "10h"},
        "capacity": {"utilisation": 0.45},
        "supply": {"lessors": 1, "price": 0.5},
    },
}
_PLAYERS = ("Operator A", "Operator B", "Lessor 1")


@dataclass(frozen=True, eq=False)
class Conformance:
    """What `conform` found."""

    plugin: str
    faults: dict[str, str]
    """By the check that failed: `runs`, `hidden state`, `repeats`, `resumes` or, for a rule, `evidence`."""
    worlds: list[str]
    """Those that it was tried in."""

    @property
    def passed(self) -> bool:
        """Nothing was found. That is evidence, not proof."""
        return not self.faults

    def __str__(self) -> str:
        if self.passed:
            return (
                f"{self.plugin} passed: with {' and with '.join(self.worlds)}, it ran, repeated itself, "
                "resumed identically and kept no hidden state."
            )
        return "\n".join([f"{self.plugin} failed.", *(f"  {k}: {text}" for k, text in self.faults.items())])

    def __repr__(self) -> str:
        return f"<Conformance: {self}>"

    def _repr_html_(self) -> str:
        return "".join(f"<p>{html.escape(line.strip())}</p>" for line in str(self).splitlines())

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, which `market conform --json` prints."""
        return {"format": FORMAT, "passed": self.passed, **vars(self)}


def conform(
    *, strategy: Any = None, rule: Any = None, mechanism: Any = None, options: Mapping[str, Any] | None = None
) -> Conformance:
    """Try one plug-in in three small, eventful towns. It must run, keep no hidden state, and give the same
    result again and after a resume.

    Give it as a name, a class or an object. `audit` tests a mechanism's promises.

    >>> market.conform(rule="beta").passed
    True
    """
    given = {"strategy": strategy, "rule": rule, "mechanism": mechanism}
    if len(kinds := [kind for kind, plugin in given.items() if plugin is not None]) != 1:
        raise InputError("give one plug-in: a strategy, a rule or a mechanism")
    name, own = name_of(given[kinds[0]]), dict(options or {})
    tables = {"strategy": [f"providers.{who}" for who in _PLAYERS], "rule": ["reputation"]}.get(kinds[0])
    changes = {f"{t}.{k}": v for t in tables or ["auction"] for k, v in ((kinds[0], name), ("options", own))}
    faults: dict[str, str] = {}
    tried = []
    made = None if mechanism is None else _loaded(name, own)
    for title, world in _WORLDS.items():
        if made is None or (not needs_lots(made) if title == _TOWN_WIDE else supports_lots(made)):
            tried.append(title)
            for check, fault in _faults(build_world(load_scenario(world, changes)), rule is not None):
                faults.setdefault(check, f"With {title}: {fault}")
    return Conformance(name, faults, tried)


def _loaded(name: str, options: Mapping[str, Any]) -> Mechanism:
    try:
        return load_mechanism(name, options)
    except ValueError as error:
        raise InputError(f"auction.mechanism: {error}") from None


def _faults(world: World, of_rule: bool) -> Iterator[tuple[str, str]]:
    check = "runs"
    try:
        whole = Simulation(world, logged=False)
        fresh_evidence = whole.state.evidence.copy()
        expected = _results(whole)
        for warning in whole.hidden_state()[:1]:
            yield "hidden state", warning.removeprefix(WARNING)
        if of_rule and fresh_evidence.size and np.array_equal(fresh_evidence, whole.state.evidence):
            yield "evidence", "update() never changed it. Change it in place, as in evidence[:] = ..."
        check = "repeats"
        if _results(Simulation(world, logged=False)) != expected:
            yield check, "A second run differed from the first. It may read the clock, or draw unseeded."
            return
        check = "resumes"
        if stop := next((stop for stop in _STOPS if not _resumes(world, stop, expected)), None):
            yield (
                check,
                f"A run that was stopped after {format_duration(stop)} and resumed ended differently.",
            )
    except InputError:
        raise
    except Exception as error:
        yield check, str(error) if isinstance(error, MarketError) else _crash(error)


def _crash(error: BaseException) -> str:
    while type(error.__cause__) is type(error) and error.__cause__:  # SimPy raises a copy.
        error = error.__cause__
    ours = str(Path(__file__).parents[1])
    frames = traceback.extract_tb(error.__traceback__)
    entered = max(place for place, frame in enumerate(frames) if frame.filename.startswith(ours))
    frame = frames[min(entered + 1, len(frames) - 1)]
    place = f"in {frame.name}, line {frame.lineno} of {Path(frame.filename).name}"
    return f"{type(error).__name__}: {error} ({place})"


def _results(simulation: Simulation) -> Any:
    """The books, and the last of the bids, asks and scores, which a resumed run has too."""
    simulation.advance(_STOPS[-1])
    simulation.journal.clear_tables()
    simulation.advance(2 * DAY)
    simulation.finish()
    tables = take_tables(simulation.market) | closing_tables(simulation.market)
    return {name: pd.util.hash_pandas_object(table.to_pandas()).tolist() for name, table in tables.items()}


def _resumes(world: World, stop: int, expected: Any) -> bool:
    first = Simulation(world, logged=False)
    first.advance(stop)
    with tempfile.TemporaryDirectory(prefix="market-") as scratch:
        write_checkpoint(path := Path(scratch, "state.npz"), Checkpoint(first.state, Mark(), "", []))
        state = read_checkpoint(path).state
    return bool(_results(Simulation(world, state, logged=False)) == expected)
