import json

import pandas as pd
import pytest

import market
from market.results import appending, checkpoints
from market.results.forking import fork
from market.results.recording import Recording
from market.scenario.loading import load_scenario
from market.scenario.units import DAY
from tests.results.recordings import BUSY, interrupted

RETAIN = 300_000
LONG = {"horizon": "30d"}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return market.run(BUSY, set=LONG, out=tmp_path_factory.mktemp("whole"), report=False)


def assert_is_the_end_of(whole, folder):
    kept = market.resume(folder, report=False)
    assert kept.summary == whole.summary and kept.sites.equals(whole.sites)
    assert 0 < len(kept.rounds) < len(whole.rounds) and "Retention dropped" in kept.notes[-1]
    for name in ("rounds", "timeline", "waits", "anomalies", "reputation"):
        tail = whole.table(name).tail(len(kept.table(name))).reset_index(drop=True)
        pd.testing.assert_frame_equal(kept.table(name), tail, check_exact=True)
    first, _, rest = (folder / "events.jsonl").read_bytes().partition(b"\n")
    assert json.loads(first)["event"] == "dropped" and json.loads(first)["time"] == kept.rounds.time[0]
    assert (whole.path / "events.jsonl").read_bytes().endswith(b"\n" + rest)


def test_an_endless_run_stays_within_its_size(tmp_path):
    with Recording.create(load_scenario(BUSY, {"horizon": "forever"}), tmp_path / "run", RETAIN) as run:
        for day in range(1, 30):
            run.simulation.advance(day * DAY)
            run.checkpoint()
            files = [run.folder / "events.jsonl", *(path for _, path in appending.parts(run.folder))]
            assert sum(path.stat().st_size for path in files) < RETAIN + 200
        assert run.mark.size > 3 * RETAIN
        run.finish("cancelled")
    assert "Retention dropped" in market.report(tmp_path / "run").read_text()


def test_what_is_kept_survives_a_damaged_checkpoint_and_a_fork(tmp_path, whole):
    folder = interrupted(tmp_path / "run", LONG, range(1, 21), RETAIN)
    checkpoints.checkpoint_paths(folder)[0].write_bytes(b"torn")
    with Recording.open(folder) as run:
        assert run.simulation.state.now == 19 * DAY
        fork(run, tmp_path / "fork")
    assert_is_the_end_of(whole, folder)
    assert_is_the_end_of(whole, tmp_path / "fork")


def test_a_death_between_dropping_the_log_and_the_parts(tmp_path, whole):
    folder = interrupted(tmp_path / "run", LONG, range(1, 21), RETAIN)
    kept = min(folder.glob("rounds.parquet/*"))
    (folder / "rounds.parquet/part-00000001.parquet").write_bytes(kept.read_bytes())
    assert_is_the_end_of(whole, folder)
