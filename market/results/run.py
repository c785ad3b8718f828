"""A run's results, read from its folder or held in memory."""

import json
import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from market.errors import InputError, MarketError, suggestion
from market.network.network import Network
from market.results.folders import read_manifest
from market.results.standings import closing_tables, summarise
from market.results.stopping import Progress, resume_command
from market.results.tables import take_tables
from market.scenario.loading import read_stored
from market.scenario.scenario import Scenario
from market.scenario.units import DAY
from market.showing import Shown
from market.simulation.simulation import Simulation
from market.simulation.world.provenance import provenance
from market.simulation.world.world import build_world

_KEPT_WITH = {
    "bids": 'output.detail = "bids"',
    "asks": 'output.detail = "bids"',
    "bounds": "output.bound_every",
}


def _table(name: str, holds: str) -> Any:
    return property(lambda run: run.table(name), doc=f"A row per {holds}.")


@dataclass(eq=False, repr=False)
class Run(Shown):
    """The tables are pandas data frames, each read when it is first asked for."""

    scenario: Scenario
    summary: dict[str, Any]
    path: Path | None
    """The run folder; None for a run made by `simulate`."""
    notes: list[str]
    """What was guessed or skipped in reading the inputs."""
    _sources: Mapping[str, Path | pa.Table]
    _frames: dict[str, pd.DataFrame] = field(default_factory=dict)
    _provenance: list[str] | None = field(default=None, kw_only=True)

    rounds = _table("rounds", "round")
    timeline = _table("timeline", "hour")
    sites = _table("sites", "site")
    providers = _table("providers", "provider")
    conflicts = _table("conflicts", "pair of conflicting sites")
    years = _table("years", "year and provider")
    trades = _table("trades", "seller and buyer that traded")
    waits = _table("waits", "wait")
    anomalies = _table("anomalies", "anomaly or false report")
    reputation = _table("reputation", "participant and time")
    bids = _table("bids", "bid")
    asks = _table("asks", "ask")
    bounds = _table("bounds", "round that was compared with the bound")

    def _report(self) -> Any:
        from market.reports.runs.report import run_report

        return run_report(self)

    @property
    def provenance(self) -> list[str]:
        """What came from the user's files, and what was invented."""
        try:
            return list(self._provenance or provenance(self.scenario))  # The first release did not store it.
        except InputError:
            return ["The site file cannot be read again, so what came from it is not known."]

    @cached_property
    def tables(self) -> list[str]:
        """The names of the tables that this run kept."""
        return sorted(self._sources)

    def table(self, name: str) -> pd.DataFrame:
        if name not in self._frames:
            self._frames[name] = _read(self._source(name))
        return self._frames[name]

    def parts(self, name: str) -> Iterator[pd.DataFrame]:
        """A table a part at a time, in order, for one that is too large to hold."""
        source = self._source(name)
        if isinstance(source, Path) and source.is_dir():
            return map(_read, sorted(source.glob("part-*.parquet")))
        return iter([self.table(name)])

    def _source(self, name: str) -> Path | pa.Table:
        if name not in self._sources:
            mend = f"Run it with {_KEPT_WITH[name]}." if name in _KEPT_WITH else suggestion(name, self.tables)
            raise InputError(f"this run has no table {name!r}. {mend}")
        return self._sources[name]

    def __repr__(self) -> str:
        figures = f"{self.summary['rounds']:,} rounds, welfare {self.summary['welfare']:,.0f}"
        return f"<Run {self.path or self.scenario.name}: {figures}; tables: {', '.join(self.tables)}>"


def load_run(folder: str | PathLike[str]) -> Run:
    path = Path(folder)
    manifest = read_manifest(path)
    if manifest["status"] not in ("finished", "cancelled"):
        raise InputError(
            f"{path} has not finished. If it is not running, carry on with: {resume_command(path)}"
        )
    home = path.absolute()
    scenario = Scenario.from_tables(read_stored(path / "scenario.toml"), str(path / "scenario.toml"))
    scenario = scenario.with_files({key: home / file for key, file in scenario.files().items()})
    try:
        summary = json.loads((path / "summary.json").read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{path / 'summary.json'} cannot be read: {error}") from None
    sources = {table.stem: table for table in home.glob("*.parquet")}
    return Run(scenario, summary, path, manifest["notes"], sources, _provenance=manifest.get("provenance"))


def _read(source: Path | pa.Table) -> pd.DataFrame:
    pa.default_memory_pool().release_unused()  # Arrow would hold on to what the last part took.
    try:
        table: Any = source
        if isinstance(source, Path):
            # The first parts of a run that an older release began lack the columns that have come since.
            last = max(source.glob("part-*.parquet"), default=None)
            table = pq.read_table(source, schema=last and pq.read_schema(last), use_threads=False)
    except (OSError, pa.ArrowException) as error:
        raise MarketError(f"{source} cannot be read: {error}") from None
    return table.to_pandas(use_threads=False)


def run_in_memory(
    scenario: Scenario, network: Network | None = None, progress: Progress | None = None
) -> Run:
    """The same figures and tables as a run to a folder, without the log."""
    if scenario.horizon is None:
        raise InputError('horizon: a run in memory needs an end, such as "30d"')
    world = build_world(scenario, network)
    simulation = Simulation(world, logged=False)
    while not simulation.done:
        simulation.advance(simulation.state.now + DAY if progress else scenario.horizon)
        if progress:
            progress(simulation.state.now / DAY, scenario.horizon / DAY)
    return finished_run(simulation)


def finished_run(simulation: Simulation) -> Run:
    """Close the books of a simulation that has reached its horizon."""
    world = simulation.market.world
    simulation.finish()
    tables = take_tables(simulation.market) | closing_tables(simulation.market)
    for warning in (hidden := simulation.hidden_state()):
        logging.getLogger("market").warning("%s", warning)
    notes, origins = [*world.notes, *hidden], provenance(world.scenario, world.network)
    return Run(world.scenario, summarise(simulation.market), None, notes, tables, _provenance=origins)
