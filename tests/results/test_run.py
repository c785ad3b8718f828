import json
import shutil

import pandas as pd
import pytest

import market
from market.results import recording
from tests.simulation.worlds import SMALL, assert_same_results

SETTINGS = SMALL | {"output.detail": "bids", "faults.careless_share": 0.3}
PROMISED = {
    "rounds": "round time trigger channels winners revenue seller_payments handoffs",
    "sites": "site provider x y degree careless reputation rounds_bid rounds_won merge_drops longest_wait",
    "bids": "round site bid outcome channel payment",
}
FIGURES = "rounds trading_rounds welfare revenue seller_payments handoffs handoff_cost auction_cost anomalies"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recording, "MAX_HELD_ROWS", 300)
        return market.run(set=SETTINGS, out=tmp_path_factory.mktemp("runs") / "run", report=False)


def test_the_folder_holds_what_users_script_against(run):
    for table, columns in PROMISED.items():
        assert set(columns.split()) <= set(pd.read_parquet(run.path / f"{table}.parquet"))
    summary = json.loads((run.path / "summary.json").read_text())
    assert {*FIGURES.split(), "merge_drops", "longest_wait"} <= set(summary)
    manifest = json.loads((run.path / "manifest.json").read_text())
    assert (manifest["format"], manifest["status"], manifest["version"]) == (
        1,
        "finished",
        market.__version__,
    )


def test_a_run_streamed_in_parts_equals_one_held_in_memory(run):
    assert len(list((run.path / "bids.parquet").iterdir())) > 1
    assert_same_results(market.load(run.path), market.simulate(set=SETTINGS))


def test_the_log_has_each_round_and_anomaly_once_in_order_of_time(run):
    lines = pd.read_json(run.path / "events.jsonl", lines=True)
    assert lines.time.is_monotonic_increasing
    assert lines[lines.event == "round"].handoffs.tolist() == run.rounds.handoffs.tolist()
    assert (lines.event == "anomaly").sum() == run.summary["anomalies"] > 0


def test_a_moved_folder_repeats_its_run_without_the_original_inputs(tmp_path):
    towers = tmp_path / "towers.csv"
    towers.write_text("lat,lon,operator\n" + "".join(f"{50 + k / 900},8,{'AB'[k % 2]}\n" for k in range(40)))
    first = market.run(set={"horizon": "1d", "sites.file": towers}, out=tmp_path / "first", report=False)
    towers.unlink()
    moved = shutil.copytree(first.path, tmp_path / "elsewhere")
    assert_same_results(market.simulate(moved / "scenario.toml"), first)


def test_a_table_that_was_not_kept_says_how_to_get_it(run):
    with pytest.raises(market.InputError, match=r"output\.bound_every"):
        run.table("bounds")
