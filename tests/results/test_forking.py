import shutil

import pytest

import market
from market.results.forking import fork
from market.results.recording import Recording
from market.scenario.units import DAY
from tests.results.recordings import assert_same_folders, event, interrupted, play

NOW = 3 * DAY + 4321
SLOWER = {"kind": "policy", "set": {"auction.interval": "2h"}}


@pytest.fixture
def parent(tmp_path):
    with Recording.open(interrupted(tmp_path / "parent")) as run:
        play(run, NOW)
        run.checkpoint()
        yield run


def test_a_fork_with_no_change_equals_its_parent(parent, tmp_path):
    fork(parent, tmp_path / "fork")
    play(parent, 6 * DAY)
    parent.finish()
    with Recording.open(tmp_path / "fork") as twin:
        assert twin.simulation.state.now == NOW and twin.manifest["fork_of"] == {"run": "parent", "time": NOW}
    assert_same_folders(market.resume(tmp_path / "fork", report=False).path, parent.folder)


def test_a_fork_shares_the_past_needs_no_parent_and_can_be_repeated(parent, tmp_path):
    fork(parent, tmp_path / "fork", event(SLOWER, NOW))
    play(parent, 6 * DAY)
    parent.finish()
    first = market.load(parent.folder).rounds
    shutil.rmtree(parent.folder)
    second = market.resume(tmp_path / "fork", report=False).rounds
    assert first[first.time < NOW].equals(second[second.time < NOW])
    assert set(second[second.time > NOW].time.diff().dropna()) == {7200} and len(first) == 6 * 96
    again = market.run(tmp_path / "fork/scenario.toml", out=tmp_path / "again", report=False)
    assert_same_folders(tmp_path / "fork", again.path)


def test_a_bad_change_leaves_nothing_behind(parent, tmp_path):
    before = (parent.folder / "scenario.toml").read_text()
    for changes in ({"auction.interval": "soon"}, {"auction.options.x": [None]}):
        bad = event({"kind": "policy", "set": changes}, NOW)
        with pytest.raises(market.InputError):
            fork(parent, tmp_path / "fork", bad)
        with pytest.raises(market.InputError):
            parent.inject(bad)
    assert not (tmp_path / "fork").exists() and not parent.simulation.scenario.events
    assert (parent.folder / "scenario.toml").read_text() == before
