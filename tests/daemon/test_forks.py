"""A fork against its parent."""

import pytest

import market
from market.daemon.http.forks import side_by_side
from market.scenario.units import DAY, HOUR
from tests.daemon.daemons import SHORT


def test_only_the_spans_that_both_have_whole_are_compared():
    time = [0, 2 * HOUR, 4 * HOUR, 6 * HOUR]
    fork = {"time": time, "hours": [2, 2, 2, 1], "welfare": [1, 2, 4, 8]}
    parent = {"time": time, "hours": [1, 2, 2, 2], "welfare": [10, 20, 40, 80]}  # Its first hour was dropped.
    totals = {"fork": {"welfare": [0, 2, 6]}, "parent": {"welfare": [0, 20, 60]}}
    assert side_by_side(fork, parent) == {"time": time[1:], **totals}


def test_the_totals_part_at_the_fork_and_end_at_the_summaries(daemon):
    parent = daemon.submit({"horizon": "11d", "sites.count": 30}, pace=6 * HOUR)
    daemon.advanced(parent, 5 * HOUR)
    daemon.steer(parent, "resume", pace=600)
    fork = daemon.steer(parent, "fork", set={"auction.interval": "3h"}, pace=None, report=False)
    summary, path = daemon.ended(fork["id"])["summary"], f"/api/runs/{fork['id']}/against-parent"
    live = daemon.get(path)
    assert live["reached"] - 2 * HOUR <= live["time"][-1] <= live["reached"] < 11 * DAY
    daemon.steer(parent, "resume", pace=None)
    ends, whole = {"fork": summary, "parent": daemon.ended(parent)["summary"]}, daemon.get(path)

    assert whole["time"] == list(range(0, 11 * DAY + 1, 2 * HOUR))
    for who, end in ends.items():
        assert {name: totals[-1] for name, totals in whole[who].items()} == pytest.approx(
            {name: end[name] for name in whole[who]}
        )
    shared = fork["time"] // (2 * HOUR) + 1
    assert whole["fork"]["welfare"][:shared] == whole["parent"]["welfare"][:shared]
    assert whole["fork"]["handoffs"][-1] < whole["parent"]["handoffs"][-1]
    hours = market.load(daemon.folder(parent)).timeline
    assert live["parent"]["handoffs"][-1] == hours.handoffs[hours.time < live["time"][-1]].sum()

    assert daemon.http.get(f"/api/runs/{parent}/against-parent").status_code == 404
    daemon.http.delete(f"/api/runs/{parent}")
    assert daemon.http.get(path).json() == {"detail": "its parent has been deleted"}


def test_a_fork_keeps_its_policy_where_its_parent_would_change_it_later(daemon):
    later = {"kind": "policy", "at": "1d", "set": {"auction.mechanism": "clock", "auction.interval": "2h"}}
    parent, own = daemon.submit({"events": [later]}, paused=True), {"auction.mechanism": "da2"}
    plain = market.simulate(set=SHORT | {"events": [later | {"set": {"auction.interval": "2h"}}]})
    for moment in ({}, {"at": "12h"}):  # From a checkpoint, and by playing the past again.
        fork = daemon.ended(daemon.steer(parent, "fork", set=own, report=False, **moment)["id"])
        assert daemon.get(f"/api/runs/{fork['id']}/view")["auction"]["mechanism"] == "da2"
        assert fork["summary"]["welfare"] == pytest.approx(plain.summary["welfare"])
        assert any("keeps its own settings" in note for note in fork["notes"])
