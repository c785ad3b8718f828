"""Data frames in place of files, in runs and studies."""

import shutil
import signal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import market
from market.inputs.tables import frames
from tests.simulation.worlds import assert_same_results

NUMBERS = np.arange(24)
TOWERS = pd.DataFrame(
    {
        "id": [f"mast-{number}" for number in NUMBERS],
        "operator": np.array(["North", "South", "West"])[NUMBERS % 3],
        "latitude": (53.34 + 0.002 * (NUMBERS // 5)).round(3),
        "longitude": (-6.26 + 0.003 * (NUMBERS % 5)).round(3),
    }
)
LOADS = pd.DataFrame(
    np.random.default_rng(1).integers(1, 99, (72, 24)),
    index=pd.date_range("2024-03-11", periods=72, freq="h", name="time"),
    columns=TOWERS.id.tolist(),
)
FRAMES = {"horizon": "2d", "sites.file": TOWERS, "trace.file": LOADS}
INTERVALS = {"auction.interval": ["1h", "6h"]}
QUICK = {"workers": 1, "report": False}
STUDIES = {
    "compare": {"vary": INTERVALS, "replications": 2},
    "tune": {"vary": INTERVALS, "triggers": ["periodic"], "replications": 2},
    "sensitivity": {"vary": INTERVALS, "assume": {"auction.fixed_cost": (0.1, 1)}, "worlds": 4},
}


@pytest.fixture
def files(tmp_path):
    TOWERS.to_csv(tmp_path / "towers.csv", index=False)
    LOADS.to_csv(tmp_path / "loads.csv")
    return FRAMES | {"sites.file": tmp_path / "towers.csv", "trace.file": tmp_path / "loads.csv"}


def stop_and_forget_the_frames(work, folder, **arguments):
    """As a notebook does that is interrupted, and then closed."""
    stops = iter([signal.SIGINT])

    def stop(done, total):
        if done and (number := next(stops, None)):
            signal.raise_signal(number)

    with pytest.raises(market.Interrupted):
        work("downtown", set=FRAMES, out=folder, progress=stop, **arguments)
    shutil.rmtree(frames._folder())


def test_frames_give_what_their_files_give(files):
    expected = market.simulate("downtown", set=files)
    tables = {"horizon": "2d", "sites": {"file": TOWERS}, "trace": {"file": pa.table(LOADS.reset_index())}}
    assert expected.summary["welfare"] > 0
    assert_same_results(market.simulate("downtown", set=FRAMES), expected)
    assert_same_results(market.simulate(expected.scenario.changed(FRAMES)), expected)
    assert market.check(tables).providers.sites.tolist()[:3] == [8, 8, 8]


def test_a_runs_sites_keep_their_degrees():
    sites = market.simulate("city", set={"horizon": "1h", "sites.file": TOWERS}).sites.set_index("site")
    degrees = ["latitude", "longitude"]
    assert sites[degrees].to_dict() == TOWERS.set_index("id")[degrees].to_dict()
    assert "latitude" not in market.simulate("city", set={"horizon": "1h", "sites.count": 30}).sites


def test_a_run_resumes_without_its_frames(files, tmp_path):
    stop_and_forget_the_frames(market.run, tmp_path / "run", report=False)
    assert_same_results(market.resume(tmp_path / "run", report=False), market.simulate("downtown", set=files))


@pytest.mark.parametrize("kind", STUDIES)
def test_a_study_resumes_without_its_frames(kind, files, tmp_path):
    study, asked = getattr(market, kind), STUDIES[kind] | QUICK
    stop_and_forget_the_frames(study, tmp_path / "frames", **asked)
    expected = study("downtown", set=files, out=tmp_path / "files", **asked)
    assert market.resume(tmp_path / "frames", **QUICK).runs.equals(expected.runs)


@pytest.mark.parametrize("study", [market.incentives, market.starvation, market.reputation])
def test_the_other_studies_copy_their_frames(study, tmp_path):
    def stop(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study("downtown", set=FRAMES, out=tmp_path, progress=stop, **QUICK)
    shutil.rmtree(frames._folder())
    assert market.check(tmp_path / "variants/000.toml").sites == 24


def test_varied_frames_are_numbered_and_a_series_is_still_a_list_of_values(tmp_path):
    vary = {"sites.file": (TOWERS, TOWERS[:12]), "auction.interval": pd.Series(["6h"])}
    study = market.compare(set={"horizon": "1d"}, vary=vary, replications=2, out=tmp_path, **QUICK)
    labels = [f"sites.file=frame-{number}.parquet, interval=6h" for number in (1, 2)]
    assert study.runs.variant.unique().tolist() == labels


def test_the_papers_experiments_take_a_frame(tmp_path):
    asked = {"experiments": ["cities"], "draws": 2, "report": False}
    for number, sites in enumerate([TOWERS, {"Dublin": {"file": TOWERS}}]):
        (city,) = market.paper(sites, out=tmp_path / str(number), **asked).summary["cities"]
        assert city["sites"] == 24


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"set": {"sites.file": TOWERS[:0]}}, "The data frame is empty"),
        ({"set": {"sites": TOWERS}}, "sites: should be a table of keys"),
        ({"set": {"name": TOWERS}}, "name: should be a string"),
        ({"vary": {"sites.file": TOWERS}}, "sites.file needs a list"),
        ({"vary": {"sites.file": [TOWERS, TOWERS[["id", "operator"]]]}}, "Data frame 2: no position"),
    ],
)
def test_a_frame_in_the_wrong_place_or_shape_is_refused(given, cause, tmp_path):
    with pytest.raises(market.InputError, match=cause):
        market.compare(out=tmp_path, **given, **QUICK)
