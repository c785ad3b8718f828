"""A scenario of a released format keeps its results.

Each `fixtures/format-N/results.json` holds scenarios, and the `fingerprint` that its release gave each.
`checkpoints` beside it holds that release's state of some of them in mid-run.
"""

import json
import zlib
from pathlib import Path

import numpy as np
import pytest

import market
from market.results.checkpoints import read_checkpoint
from market.results.run import finished_run
from market.scenario.loading import load_scenario
from market.simulation.simulation import Simulation
from market.simulation.world.world import build_world

FIXTURES = Path(__file__).parent / "fixtures"
FROZEN = {
    f"{path.parent.name}/{name}": frozen
    for path in sorted(FIXTURES.glob("*/results.json"))
    for name, frozen in json.loads(path.read_text("utf-8")).items()
}
STOPPED = {
    f"{path.parents[1].name}/{path.stem}": path for path in sorted(FIXTURES.glob("*/checkpoints/*.npz"))
}


def fingerprint(run):
    """The summary, and a sum of each column in which every row has its own weight."""
    figures = dict(run.summary)
    for name in run.tables:
        for title, column in run.table(name).items():
            if column.dtype.kind not in "biuf":
                column = column.astype(object).fillna("").map(lambda text: zlib.crc32(str(text).encode()))
            weights = 2 + np.sin(np.arange(len(column)))
            figures[f"{name}.{title}"] = float(np.nansum(column.to_numpy(float) * weights))
    return figures


def assert_kept(figures, released):
    close = {name: value and pytest.approx(value, rel=1e-9) for name, value in released.items()}
    assert {name: figures[name] for name in released} == close


@pytest.mark.parametrize("name", FROZEN)
def test_a_released_scenario_keeps_every_figure_and_column(name):
    frozen = FROZEN[name]
    assert_kept(fingerprint(market.simulate(frozen["scenario"], set=frozen["set"])), frozen["figures"])


@pytest.mark.parametrize("name", STOPPED)
def test_a_released_checkpoint_ends_as_the_whole_run_did(name):
    frozen, path = FROZEN[name], STOPPED[name]
    world = build_world(load_scenario(frozen["scenario"], frozen["set"]))
    simulation = Simulation(world, read_checkpoint(path).state, logged=False)
    simulation.advance(world.scenario.horizon)
    closing = ("", "sites", "providers", "trades")  # The other tables hold only what came after it.
    released = {key: value for key, value in frozen["figures"].items() if key.rpartition(".")[0] in closing}
    assert_kept(fingerprint(finished_run(simulation)), released)
