"""A folder that began on a misread file keeps that reading. A new run on the same file is corrected."""

import pytest
import tomli_w

import market
from market.results import folders
from market.results.run_setup import _settings_hash
from market.scenario.loading import read_toml
from tests.inputs.graphs.test_graphs import COST_259
from tests.inputs.samples import CLEAN
from tests.inputs.traces.test_times import typical_week
from tests.results.recordings import interrupted
from tests.simulation.worlds import assert_same_results

MISREAD = {
    "shared masts": ("sites", CLEAN + 'C1,"Öst Tel,Réseau",53.34,-6.25\nC2,"2&2,Réseau",53.35,-6.25\n', {}),
    "id": ("sites", CLEAN.replace("id,", "NUM STATION ANFR,"), {}),
    "handovers": ("sites", COST_259.replace("ANNOTATION", "HANDOVER_SEPARATION 2 2 2 2; ANNOTATION"), {}),
    "weekdays": ("trace", typical_week("{d},{h}:00"), {"repeats": "mean", "loop": True}),
}


def without_the_key(folder):
    """As the releases before `reader` stored it."""
    tables = read_toml(folder / "scenario.toml")
    del tables["sites"]["reader"], tables["trace"]["reader"]
    (folder / "scenario.toml").write_text(tomli_w.dumps(tables), encoding="utf-8")
    manifest = folders.read_manifest(folder) | {"settings_sha256": _settings_hash(tables)}
    folders.write_json(folder / "manifest.json", manifest)
    return folder


@pytest.mark.parametrize("fault", MISREAD)
def test_a_stored_run_resumes_on_what_it_began_with(fault, tmp_path):
    table, content, settings = MISREAD[fault]
    (file := tmp_path / "input.csv").write_text(content, encoding="utf-8")
    changes = {table: {"file": file, "reader": 1} | settings, "horizon": "2d", "capacity.headroom": 0.8}
    folder = without_the_key(interrupted(tmp_path / "run", changes, days=(1,)))
    resumed = market.resume(folder, report=False)
    assert_same_results(resumed, market.simulate(market.load(folder).scenario))
    assert not market.simulate(folder / "scenario.toml").sites.equals(resumed.sites)
