import json
import shutil
from collections import defaultdict, deque
from pathlib import Path

import numpy as np
import pytest

import market
from market.results.forking import fork
from market.results.recording import Recording
from market.scenario.loading import load_scenario
from market.simulation.strategic.memories import pack_memories, unpack_memories
from market.simulation.trading.strategies import Truthful
from tests.results.recordings import assert_same_folders, event
from tests.simulation.strategic.schemers import CITY, OPERATORS, playing
from tests.simulation.worlds import small

MODULE = "tests.simulation.strategic.test_memories"


def test_a_memory_comes_back_with_every_type_and_digit():
    shared = [0.1 + 0.2, float("inf"), None, True, 2**80, "same", ["same", 0]]
    memory = {
        "table": np.arange(6, dtype=np.float32).reshape(2, 3).T,
        "empty": np.zeros((0, 3), bool),
        (3, "a"): deque([np.float64(1 / 3), np.int8(2), np.bool_(True), float("nan")], maxlen=5),
        7: {"one": shared, "other": shared, "nested": ((), {}, [])},
    }
    back = unpack_memories(json.loads(json.dumps(pack_memories({"A": memory}))))["A"]
    assert repr(back) == repr(memory)
    assert back[7]["one"] is back[7]["other"] and back["table"].flags.writeable


@pytest.mark.parametrize("value", [{1}, defaultdict(int), np.random.default_rng(), np.array([None])])
def test_what_a_checkpoint_cannot_keep_is_named(value):
    with pytest.raises(market.MarketError, match=r"strategy of A: memory\['x'\]\[1\] is an? "):
        pack_memories({"A": {"x": [0, value]}})


class Hoarder(Truthful):
    def bid(self, situation):
        situation.memory["sites"] = set(situation.sites)
        return situation.values


def test_such_a_memory_stops_a_run_long_before_any_checkpoint():
    with pytest.raises(market.MarketError, match=r"strategy of Operator A: memory\['sites'\] is a set"):
        small(playing(f"{MODULE}:Hoarder", "Operator A"))


class Echo:
    """Leans on all that a checkpoint must carry for it."""

    def bid(self, situation):
        prices = situation.memory.setdefault("prices", deque(maxlen=4))
        prices.append(situation.published.mean_price + situation.own.bids.sum() / 100)
        return np.minimum(situation.values, 1 + np.mean(prices))

    def ask_lots(self, situation):
        return np.minimum(situation.lots.asked, situation.lots.costs + 0.1) + 0.001


@pytest.mark.parametrize("world", [CITY, {"sites.count": 60}], ids=["lots", "town-wide"])
def test_learners_resume_and_fork_identically(world, tmp_path):
    players = playing("learn", *OPERATORS[:3]) | playing(f"{MODULE}:Echo", OPERATORS[3])
    scenario = load_scenario({}, world | players | {"horizon": "36h", "output.detail": "bids"})
    whole = market.run(scenario, out=tmp_path / "whole", report=False)
    for turn, stop in enumerate([5 * 3600 + 10, 86_400, 100_000]):  # The first has a result pending.
        with (
            Recording.open(tmp_path / "parts")
            if turn
            else Recording.create(scenario, tmp_path / "parts") as run
        ):
            run.simulation.advance(stop)
            run.checkpoint()
            if stop == 100_000:
                assert run.simulation.state.memories["Operator A"]["trials"] > 10
                fork(run, tmp_path / "twin")
                fork(
                    run,
                    tmp_path / "other",
                    event({"kind": "policy", "set": {"auction.interval": "1h"}}, stop),
                )
    for name in ("parts", "twin"):
        assert_same_folders(market.resume(tmp_path / name, report=False).path, whole.path)
    again = market.run(tmp_path / "other/scenario.toml", out=tmp_path / "again", report=False)
    assert_same_folders(market.resume(tmp_path / "other", report=False).path, again.path)


def test_a_stored_checkpoint_with_learners_resumes(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "fixtures/format-2/learners", tmp_path / "run")
    with Recording.open(folder) as run:
        memory = run.simulation.state.memories["Operator A"]
        assert run.simulation.state.now == 39 * 3600 + 10 and memory["trials"] == 39
        assert memory["markups"].tolist() == pytest.approx([0.11683376, 0.12516928])
    gains = market.resume(folder, report=False).providers.gain.tolist()
    assert gains == pytest.approx([142.7848658103572, 282.0598716565591, 12.87848234634667])
