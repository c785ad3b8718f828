"""One run at a time: the functions behind `market run`, `check`, `init` and `scenarios`."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from market.errors import InputError, Interrupted
from market.inputs.account import bearing_on_results
from market.progress import shown_progress
from market.results.recording import Recording
from market.results.run import Run, load_run, run_in_memory
from market.results.stopping import Progress, resume_command, stop_requests
from market.scenario.loading import (
    BUNDLED,
    ScenarioLike,
    bundled_scenarios,
    find_scenario,
    load_scenario,
    read_toml,
)
from market.scenario.scenario import Scenario
from market.scenario.units import DAY
from market.showing import Shown
from market.simulation.processes.script import Script
from market.simulation.world.world import build_world

if TYPE_CHECKING:
    from market.network.joining.choice import Join

logger = logging.getLogger("market")


def run(
    scenario: ScenarioLike = "downtown",
    *,
    set: Mapping[str, Any] | None = None,
    seed: int | None = None,
    out: str | PathLike[str] | None = None,
    report: bool = True,
    progress: Progress | None = None,
) -> Run:
    """Simulate a scenario into `out`, by default a new folder in logs/.

    `scenario` is a TOML file, a bundled name, a dict of tables or a Scenario. `set` changes dotted keys.

    >>> run = market.run("metro", set={"auction.interval": "1h"})
    >>> run.summary["welfare"], run.providers
    """
    recording = Recording.create(load_scenario(scenario, set, seed), out)
    for note in bearing_on_results(recording.manifest["notes"]):
        logger.warning("%s", note)
    return _play(recording, report, progress)


def simulate(
    scenario: ScenarioLike = "downtown",
    *,
    set: Mapping[str, Any] | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Run:
    """As `run`, but in memory: the same figures and tables, and no files.

    >>> towers = pandas.read_csv("towers.csv")
    >>> market.simulate("metro", set={"sites.file": towers, "horizon": "7d"}).timeline
    """
    with shown_progress(progress, "days") as tell:
        return run_in_memory(load_scenario(scenario, set, seed), progress=tell)


def resume_run(folder: Path, report: bool, progress: Progress | None) -> Run:
    return _play(Recording.open(folder), report, progress)


def _play(recording: Recording, report: bool, progress: Progress | None) -> Run:
    simulation, horizon = recording.simulation, recording.simulation.scenario.horizon
    with recording, stop_requests() as stop, shown_progress(progress, "days") as tell:
        while not simulation.done and not stop.is_set():
            recording.step()
            tell(simulation.state.now / DAY, horizon and horizon / DAY)
        if simulation.done:
            recording.finish()
        else:
            recording.checkpoint()
    if not simulation.done:
        day = simulation.state.now / DAY
        raise Interrupted(f"Stopped after {day:,.1f} days. Carry on with: {resume_command(recording.folder)}")
    result = load_run(recording.folder)
    if report:
        from market.reports.runs.report import write_run_report

        write_run_report(result, recording.folder / "report.html")
    return result


@dataclass(frozen=True, eq=False)
class Check(Shown):
    """A scenario that has proved sound, with its inputs."""

    scenario: Scenario
    sites: int
    conflicts: int
    providers: pd.DataFrame
    notes: list[str]
    join: "Join | None" = None
    """With a trace: how many `sites` and `series` were matched, `by` which columns, and the names of the
    `unmatched_sites` and `unmatched_series`."""

    def _report(self) -> Any:
        from market.reports.readings import check_report

        return check_report(self.scenario.name, self.conflicts, self.providers, self.notes)


def check(scenario: ScenarioLike, *, set: Mapping[str, Any] | None = None) -> Check:
    """Read all that a run would read, and raise InputError where it would.

    >>> market.check("metro", set={"sites.file": "towers.csv"}).notes
    """
    loaded = load_scenario(scenario, set)
    world = build_world(loaded)
    Script(loaded, world)
    providers = pd.DataFrame(
        {
            "provider": world.provider_names,
            "sites": np.bincount(world.provider, minlength=len(world.providers)),
            "sells": [provider.sells for provider in world.providers],
            "profile": [provider.profile for provider in world.providers],
        }
    )
    join = world.replay.join if world.replay else None
    return Check(loaded, world.sites, len(world.network.graph.edges()), providers, list(world.notes), join)


def scenarios() -> pd.DataFrame:
    """The bundled scenarios: name and description.

    >>> market.scenarios()
    """
    rows = [(name, read_toml(path).get("description", "")) for name, path in bundled_scenarios().items()]
    return pd.DataFrame(rows, columns=["name", "description"])


def init(file: str | PathLike[str], *, like: str = "downtown") -> Path:
    """Write a commented scenario to start from: a copy of a bundled one.

    A name that ends in .ipynb gets the example notebook.

    >>> market.init("mine.toml", like="metro")
    """
    from market.reports.page import write_file

    path = Path(file)
    if path.suffix == ".ipynb" and like not in ("downtown", "city", "metro"):  # Releases took the first two.
        raise InputError(f"like: the one example notebook is on metro, not {like}. Leave it out")
    text = (BUNDLED / "metro.ipynb" if path.suffix == ".ipynb" else find_scenario(like)).read_bytes()
    try:
        path.touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"{path} cannot be made: {error.strerror}. Choose another name") from None
    path.unlink()
    write_file(path, text)
    return path
