"""What the dashboard is given to draw. No daemon is needed."""

import json
import math

import market
from market.daemon.workers.views import Viewer, settle_view
from market.results.recording import Recording
from market.scenario.loading import load_scenario
from market.scenario.units import DAY, HOUR


def recording_of(tmp_path, changes):
    return Recording.create(load_scenario("city", {"sites.count": 60} | changes), tmp_path / "run")


def test_a_quiet_market_says_why_after_a_day_and_at_its_end(tmp_path):
    with recording_of(tmp_path, {"supply.price": 0.001}) as recording:
        viewer, reasons = Viewer(recording, tmp_path / "map"), []
        for time in (12 * HOUR, DAY + HOUR):
            recording.checkpoint()
            recording.simulation.advance(time)
            reasons.append(json.loads(viewer.view())["quiet"])
        recording.finish("cancelled")
    assert reasons[0] is None and "no channel was to be had" in reasons[1]
    (tmp_path / "view").write_text("{}")
    settle_view(tmp_path / "view", recording.folder)
    assert json.loads((tmp_path / "view").read_text())["quiet"] == reasons[1]


def test_a_site_is_coloured_whichever_of_its_bids_won(tmp_path):
    with recording_of(tmp_path, {}) as recording:
        viewer, leases = Viewer(recording, tmp_path / "map"), 0
        for hour in range(8, 40):
            recording.simulation.advance(hour * HOUR + 600)
            view = json.loads(viewer.view())
            assert [seller >= 0 for seller in view["channel"]] == [count > 0 for count in view["leased"]]
            leases += sum(view["leased"])
        recording.finish("cancelled")
    assert leases and view["quiet"] is None
    assert len(view["trades"]) == len(market.load(recording.folder).trades)


def test_a_site_shows_the_seller_of_each_of_its_leases(tmp_path):
    with recording_of(tmp_path, {}) as recording:
        recording.simulation.advance(18 * HOUR)
        view = json.loads(Viewer(recording, tmp_path / "map").view())
        recording.finish("cancelled")
    sellers = [seller for site in view["sellers"] for seller in site]
    assert max(view["leased"]) > 1 and view["last_round"] == 16 * HOUR
    assert [sellers.count(seller) for seller in range(4)] == view["leases"]


def test_a_recurring_incumbent_is_shown_only_while_it_holds_channels(tmp_path):
    radar = {"kind": "incumbent", "at": "1h", "every": "4h", "position": [0, 0], "radius": "500m"}
    with recording_of(tmp_path, {"events": [radar | {"channels": ["2-3"]}]}) as recording:
        viewer, views = Viewer(recording, tmp_path / "map"), []
        for hour in (5.5, 6.5):
            recording.simulation.advance(int(hour * HOUR))
            views.append(json.loads(viewer.view()))
        recording.finish("cancelled")
    places, (held, free) = json.loads((tmp_path / "map").read_text()), views
    inside = [math.hypot(x, y) <= 500 for x, y in zip(places["x"], places["y"], strict=True)]
    (visit,) = held["visits"]
    assert any(inside) and held["barred"] == [2 * is_inside for is_inside in inside]
    assert (visit["spot"], visit["metres"], visit["until"]) == ([0, 0], 500, 6 * HOUR)
    assert not free["visits"] and not any(free["barred"])


def test_an_ended_run_shows_its_last_hour_and_every_site_that_starved(tmp_path):
    with recording_of(tmp_path, {"starvation.threshold": "4h"}) as recording:
        recording.simulation.advance(DAY + 19 * HOUR)
        (tmp_path / "view").write_text(Viewer(recording, tmp_path / "map").view())
        recording.finish("cancelled")
    settle_view(tmp_path / "view", recording.folder)
    view, run = json.loads((tmp_path / "view").read_text()), market.load(recording.folder)
    assert [trade["lease_hours"] for trade in view["trades"]] == list(run.trades.lease_hours)
    assert view["hourly"]["time"] == list(run.timeline.time)
    assert view["starved"] == list(run.sites.starved) and sum(view["starved"]) > sum(
        map(bool, view["waited"])
    )
