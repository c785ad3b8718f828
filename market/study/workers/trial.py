"""One run of a study: all that a worker needs for it, and all that comes back."""

import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyarrow as pa
from threadpoolctl import threadpool_limits

from market.auction.round import Status
from market.errors import Interrupted, MarketError
from market.network.network import Network
from market.plugins.given import Parcel
from market.results.run import Run
from market.results.standings import closing_tables, summarise
from market.results.tables import take_tables
from market.scenario.scenario import Scenario
from market.scenario.units import DAY
from market.simulation.simulation import Simulation
from market.simulation.world.world import build_world
from market.study.analyses.discounting import YEAR_DAYS, by_party
from market.study.analyses.measuring import Cut, Measurer, daily
from market.study.analyses.places import observe_sites
from market.study.analyses.scoring import observe_scores
from market.study.analyses.waiting import observe_waits
from market.version import __version__

Record = dict[str, Any]
"""Plain data: `summary`, `daily`, `figures`, `observations`, `sites`, `years`, `seconds`; or `error`."""
Poll = Callable[[], None]
"""Called often while work goes on. It raises Interrupted to stop it."""


@dataclass(frozen=True, eq=False)
class Trial:
    scenario: Scenario
    network: Network
    """The sites as they were read once, so that no worker opens their file."""
    cuts: list[int]
    series: list[str]
    """The figures that are wanted day by day."""
    mark: float | None
    """For the reputation analysis; None when no analysis will be made."""
    trace: bytes | None = field(default=None, repr=False)
    version: str = __version__
    by_site: bool = False
    """Whether to keep what each site drew, and whether it starved."""
    plugins: Parcel | None = None
    by_year: bool = False
    """Whether to keep what each year cost each party."""

    def packed(self) -> Self:
        """For a worker that cannot see this disk."""
        file = self.scenario.trace.file
        return replace(self, trace=file.read_bytes()) if file else self


def attempt(trial: Trial, poll: Poll = lambda: None) -> Record:
    """Whatever goes wrong in the run comes back as its record."""
    try:
        if trial.version != __version__:
            raise MarketError(f"the worker has spectrum-market {__version__}, not {trial.version}")
        if trial.plugins:
            trial.plugins.open()
        # One thread, so that workers do not crowd each other and sums come out alike everywhere.
        with threadpool_limits(1), tempfile.TemporaryDirectory(prefix="market-") as scratch:
            began = time.perf_counter()
            world = build_world(_unpacked(trial, Path(scratch)).scenario, trial.network)
            simulation, built = Simulation(world, logged=False), time.perf_counter()
            run, cuts, added = _play(trial, simulation, poll)
            seconds = {"building": built - began, "playing": time.perf_counter() - built}
            notes = simulation.hidden_state()
            years = {"years": by_party(run, added).to_dict("list")} if trial.by_year else {}
            record = _measure(trial, run, cuts) | years | {"seconds": seconds}
            return record | ({"notes": notes} if notes else {})
    except Interrupted:
        raise
    except (Exception, SystemExit) as error:
        return {"error": str(error) if isinstance(error, MarketError) else f"{type(error).__name__}: {error}"}


def _unpacked(trial: Trial, scratch: Path) -> Trial:
    if trial.trace is None or trial.scenario.trace.file is None:
        return trial
    copy = scratch / trial.scenario.trace.file.name
    copy.write_bytes(trial.trace)
    return replace(trial, scenario=trial.scenario.with_files({"trace.file": copy}))


def _play(trial: Trial, simulation: Simulation, poll: Poll) -> tuple[Run, list[Cut], list[Any]]:
    """The run, its cuts and, if they are wanted, what each provider had built by the end of each year."""
    cuts, day, added = [Cut()] if 0 in trial.cuts else [], 0, []
    taken = []
    while not simulation.done:
        poll()
        day += 1
        simulation.advance(day * DAY)
        if trial.by_year and (simulation.done or day % YEAR_DAYS == 0):
            world, sites = simulation.market.world, closing_tables(simulation.market)["sites"]
            added.append(np.bincount(world.provider, sites["capacity_added"], len(world.providers)))
        if day % YEAR_DAYS == 0:  # Tables take far less memory than the journal's rows.
            taken.append(take_tables(simulation.market))
        if day in trial.cuts:
            cuts.append(_cut_here(simulation, day))
    simulation.finish()
    taken.append(take_tables(simulation.market))
    tables = {name: pa.concat_tables(part[name] for part in taken) for name in taken[0]}
    tables |= closing_tables(simulation.market)
    return Run(trial.scenario, summarise(simulation.market), None, [], tables), cuts, added


def _cut_here(simulation: Simulation, day: int) -> Cut:
    outcomes = simulation.state.waits["outcomes"].copy()
    simulation.advance(day * DAY + 1)  # The accounts are made up to midnight only once midnight has played.
    gains = closing_tables(simulation.market)["providers"]["gain"].to_numpy()
    return Cut(day, outcomes.sum(axis=1), outcomes[:, Status.WON], gains)


def _measure(trial: Trial, run: Run, cuts: list[Cut]) -> Record:
    measurer = Measurer(run)
    return {
        "summary": run.summary,
        "daily": {figure: daily(run, figure) for figure in trial.series},
        "figures": {str(cut.days): measurer.after(cut) for cut in cuts},
        "observations": [*observe_waits(run), *observe_scores(run, trial.mark)] if trial.mark else [],
        "sites": observe_sites(run) if trial.by_site else None,
    }
