"""Steering a run in the middle of a term."""

import pandas as pd
import pytest

import market
from market.scenario.units import DAY, HOUR

TOWN = {
    "horizon": "16d",
    "sites.count": 40,
    "investment.review": "1d",
    "investment.lead_time": "4d",
    "investment.site_cost": 1000,
    "investment.site_upkeep": 1000,
}


def paused_in_mid_term(daemon):
    id = daemon.submit(TOWN, scenario="metro", pace=DAY)
    daemon.advanced(id, DAY + HOUR)
    assert daemon.steer(id, "pause")["time"] < 7 * DAY
    return id


def test_a_run_that_is_steered_and_killed_in_mid_term_ends_as_its_scenario_does(daemon):
    id = paused_in_mid_term(daemon)
    view = daemon.get(f"/api/runs/{id}/view")
    assert (view["term_end"], view["currency"]) == (7 * DAY, "€") and sum(view["leases"])
    for event in (
        {"kind": "crowd", "position": [0, 0], "radius": "1km", "duration": "6h"},
        {"kind": "incumbent", "channels": ["1-3"]},
        {"kind": "seller_leaves", "provider": "Operator B", "duration": "1d"},
        {"kind": "site_down", "site": "site-07", "duration": "2h"},
    ):
        daemon.steer(id, "events", **event)
    daemon.advanced(id, daemon.steer(id, "resume", pace=DAY)["time"] + 3 * HOUR)
    daemon.worker_of(id).kill()
    daemon.steer(id, "resume", pace=None)
    summary = daemon.ended(id)["summary"]
    again = market.simulate(daemon.folder(id) / "scenario.toml")
    assert summary == again.summary and summary["built"] and summary["incumbents"]
    pd.testing.assert_frame_equal(market.load(daemon.folder(id)).sites, again.sites)

    site = again.sites.loc[again.sites.built.idxmax()]
    story = daemon.get(f"/api/runs/{id}/site?name={site.site}")["story"]
    assert f"lost {site.lost:,.0f} GB" in story and f"in {site.built} step" in story


@pytest.mark.parametrize("change", [{"auction.term": "2d"}, {"auction.trigger": "never"}])
def test_a_fork_in_mid_term_ends_as_its_scenario_does(daemon, change):
    fork = daemon.steer(paused_in_mid_term(daemon), "fork", set=change, pace=None)
    summary, run = daemon.ended(fork["id"])["summary"], market.load(daemon.folder(fork["id"]))
    assert summary == market.simulate(run.path / "scenario.toml").summary
    later = run.rounds[run.rounds.time > 7 * DAY]
    if "auction.term" in change:
        assert (later.time[later.trigger == "term"] / DAY).tolist() == [8, 10, 12, 14]
    else:
        assert later.empty and not run.timeline.lease_hours[7 * 24 + 1 :].any()
