"""Building, roaming, the traffic really lost, and the one baseline that they are measured against."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import market
from market.results.recording import Recording
from market.scenario.loading import load_scenario
from market.scenario.units import DAY, HOUR
from market.simulation.simulation import Simulation
from market.simulation.state import REAL
from market.simulation.trading.capacity import capacities
from market.simulation.trading.roaming import HOSTED, SENT, roam
from market.simulation.world.world import build_world
from tests.results.recordings import assert_same_folders
from tests.simulation.trading.test_lots import EVENTS, HELD, calm
from tests.simulation.trading.test_terms import RADAR
from tests.simulation.worlds import loads

NEVER = {"auction.trigger": "never"}
YEARS = NEVER | {"investment.enabled": True, "demand.step": "1h", "demand.growth": 0.2, "horizon": "3y"}
SITE_A_DAY = (130_000 * 0.07 / (1 - 1.07**-10) + 18_000) / 365
HASTY = {
    "horizon": "20d",
    "sites.count": 70,
    "capacity.utilisation": 0.35,
    "faults.careless_share": 0.3,
    "demand.growth": 1.9,
    "auction.term": "2d",
    "investment.review": "3d",
    "investment.lead_time": "100h",
    "providers.Operator B.carriers": 1,
    "roaming.enabled": True,
    "events": [*EVENTS[:-1], RADAR],
}


@pytest.mark.parametrize("capacity", [19, 22, 25])
def test_a_site_with_steady_growth_builds_on_the_date_of_the_closed_form(capacity):
    # A step pays once 24 × (load − capacity) passes its daily cost, at the load when it comes into service.
    pays_from = 365 * math.log((capacity + SITE_A_DAY / 24) / 20) / math.log(1.2)
    day = 182 + 91 * max(math.ceil((pays_from - 182) / 91), 1)
    run = calm({"a1": capacity}, [], YEARS)
    assert run.timeline.time[run.timeline.built > 0].tolist() == [day * DAY]
    assert run.summary["build_cost"] == approx(SITE_A_DAY * (3 * 365 - day))
    assert run.years.built.tolist() == [year == day // 365 for year in range(3)]
    assert run.sites.capacity_added.tolist() == [100]


def test_spare_carriers_come_first_and_an_operators_factor_scales_what_it_builds():
    changes = {"investment.carriers": 1, "investment.carrier_capacity": 4, "providers.A.capacity": 0.5}
    run = calm({"a1": 20}, [], YEARS | changes | {"investment.carrier_cost": 3650, "discount_rate": 0})
    assert (run.timeline.time[run.timeline.built > 0] / DAY).tolist() == [273, 455]
    assert (run.sites.capacity[0], run.sites.capacity_added[0]) == (10, 2 + 50)
    assert run.summary["build_cost"] == approx(1095 - 273 + (13_000 + 18_000) / 365 * (1095 - 455))


@pytest.mark.parametrize(("price", "built"), [(1, 0), (4.5, 1)])
def test_a_cheap_lease_puts_off_building_and_a_dear_one_does_not(price, built):
    steady = YEARS | {"auction.trigger": "periodic", "auction.interval": "7d", "demand.growth": 0}
    run = calm({"a1": 15, "b1": 90}, ["a1 b1"], steady | {"horizon": "1y", "supply.price": price})
    assert run.summary["built"] == built
    assert run.summary["build_saved"] == approx(SITE_A_DAY * (365 - 273) * (1 - built))
    assert run.summary["unserved"] == approx(5 * 24 * 273)


def test_prohibitive_costs_give_the_frozen_world():
    dear = {"investment.site_cost": 1e12, "investment.carrier_cost": 1e12, "roaming.enabled": False}
    dear, frozen = (
        market.simulate("metro", set=HASTY | dear | {"investment.enabled": on}) for on in (True, False)
    )
    assert dear.summary["built"] == 0
    for figure, value in frozen.summary.items():  # A review may split a sum in another place.
        assert dear.summary[figure] == (value and approx(value, rel=1e-9)), figure


def test_prohibitive_costs_give_an_older_format_its_released_result():
    short, dear = {"horizon": "7d", "sites.count": 60}, {"investment.site_cost": 1e12}
    dear |= {"investment.enabled": True, "investment.review": "1d", "investment.lead_time": "1d"}
    assert market.simulate("city", set=short | dear).summary == market.simulate("city", set=short).summary


def test_a_bid_for_a_term_counts_the_step_that_is_on_order():
    changes = {"auction.trigger": "periodic", "auction.term": "200d", "auction.interval": "200d"}
    changes |= {
        "demand.growth": 0,
        "horizon": "201d",
        "output.detail": "bids",
        "bidding.count_handoffs": False,
    }
    run = calm({"a1": 10, "b1": 90}, ["a1 b1"], YEARS | changes)
    assert run.bids.bid.tolist() == approx([5, 5 * (273 - 200) / 200])


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"roaming.enabled": False, "radio.faults": "physics"},
        {"providers.Operator D": {"capacity": 0, "channels": 0}, "auction.mechanism": "clock"},
        {"supply.scope": "town", "supply.lessors": 2},
    ],
)
def test_welfare_is_the_total_cost_with_no_rounds_less_its_own(changes):
    run, alone = (market.simulate("metro", set=HASTY | changes | rounds) for rounds in ({}, NEVER))
    s, providers = run.summary, run.providers
    assert min(s["fault_loss"], s["built"], abs(s["build_saved"])) > 0
    assert s["welfare"] == approx(alone.summary["total_cost"] - s["total_cost"], rel=1e-9)
    assert s["unserved"] == approx(alone.summary["lost"], rel=1e-12)
    assert (alone.summary["lost"], alone.summary["welfare"]) == (alone.summary["unserved"], 0)
    auctioneer = s["revenue"] - s["seller_payments"] - s["auction_cost"]
    assert providers.gain.sum() + auctioneer == approx(s["welfare"])
    assert providers.cost.sum() - auctioneer == approx(s["total_cost"])
    assert providers.gain.tolist() == approx((alone.providers.cost - providers.cost).tolist())
    for figure in "demand", "lost", "short_hours", "built", "build_cost":
        assert run.years[figure].sum() == approx(run.sites[figure].sum()) == run.timeline[figure].sum()


def test_more_capacity_changes_no_load_and_lowers_the_total_cost():
    more = {f"providers.Operator {name}.capacity": 1.5 for name in "ABCD"}
    one, other = (
        market.simulate("metro", set={"horizon": "3d", "sites.count": 60} | each) for each in ({}, more)
    )
    assert other.summary["demand"] == approx(one.summary["demand"])
    assert other.summary["total_cost"] < one.summary["total_cost"] / 2


def test_roaming_moves_what_was_worked_by_hand():
    # a1 is 8 over and may send 6. a2 is 3 over. b1 has room for 4 and c1 for 8, and only b1 is near a2.
    sites = {"a1": 12, "a2": 17, "a3": 90, "b1": 24, "c1": 28}
    places = [(0, 0), (400, 0), (0, 10), (200, 0), (-200, 0)]
    run = calm(sites, [], NEVER | {"roaming.enabled": True}, places)
    # b1 is asked for 2 and 3, and grants four fifths of each. c1 takes 4.
    assert (run.sites.lost / 24).tolist() == approx([8 - 1.6 - 4, 3 - 2.4, 0, 0, 0])
    assert (run.sites.roaming_fees / 24 / 0.5).tolist() == approx([5.6, 2.4, 0, -4, -4])
    assert run.summary["roamed"] == approx(8 * 24)


def test_roaming_never_moves_more_than_the_hosts_have_room_for():
    world = build_world(load_scenario("metro", HASTY | {"roaming.reach": "600m", "events": []}))
    simulation = Simulation(world)
    simulation.advance(HOUR)
    sites, day, hosts = simulation.state.sites, simulation.market.today.loads * 2, world.hosts
    moved = roam(sites, sites, hosts.indptr, hosts.indices, day, 1.0, 0, DAY, simulation.market.policy.terms)
    own = np.maximum(capacities(sites) - 5 * np.bitwise_count(sites["cleared"].view(np.uint64)), 0)
    room, sent, hosted = np.maximum(own - day, 0), moved[REAL, SENT], moved[REAL, HOSTED]
    assert (hosted <= room + 1e-9).all() and (np.isclose(hosted, room) & (room > 0)).any()
    assert (sent <= np.minimum(0.3 * day, np.maximum(day - own - 5 * sites["leased"], 0)) + 1e-9).all()
    assert sent.sum(axis=1) == approx(hosted.sum(axis=1))


def test_a_site_that_roams_builds_later():
    sites, places = {"a1": 22, "b1": 900}, [(0, 0), (10, 0)]
    alone, roaming = (calm(sites, [], YEARS | {"roaming.enabled": on}, places) for on in (False, True))
    assert alone.timeline.built.idxmax() < roaming.timeline.built.idxmax()


def test_lost_traffic_and_short_hours_match_a_direct_count():
    careless = {"providers.B.careless": True, "faults.careless_rate": 5, "faults.careless_share": 0}
    changes = careless | {"faults.length": "30d", "reputation.enabled": False, "demand.noise": 0.2}
    changes["demand.place_share"] = 0
    run = calm({"a1": 17, "b1": 27}, ["a1 b1"], changes | {"auction.interval": "1d", "supply.price": 2})
    assert run.sites.lease_hours[0] == run.sites.sold_hours[1] == approx(HELD)
    alike = run.scenario.changed({"providers": {}, "sites.count": 2, "sites.operators": 2})
    second, load = np.arange(DAY), loads(alike, 1).repeat(300, axis=0)
    leased, harmed = second >= 30, second >= run.anomalies.time.min()
    over = load - np.column_stack([17 + 5 * leased - 0.6 * 5 * harmed, 27 - 5 * leased])
    assert 0.1 < harmed.mean() < 0.99
    assert run.sites.lost.tolist() == approx((over.clip(0).sum(axis=0) / HOUR).tolist())
    assert run.sites.short_hours.tolist() == approx(((over > 0).sum(axis=0) / HOUR).tolist())


def test_the_prior_follows_what_is_built():
    simulation = Simulation(build_world(load_scenario("metro", HASTY | {"demand.growth": 0, "events": []})))
    before = simulation.market.main_auction().round.prior.expected.reshape(70, -1).sum(axis=1)
    simulation.advance(8 * DAY + 1)
    after = simulation.market.main_auction().round.prior.expected.reshape(70, -1).sum(axis=1)
    built = simulation.state.sites["steps_built"] > 0
    assert built.any() and (after[built] < before[built]).all() and (after[~built] == before[~built]).all()


def test_operators_build_on_a_trace_too(tmp_path):
    hours = pd.date_range("2024-01-01", periods=24 * 7, freq="h")
    pd.DataFrame({"time": hours, "load": 10.0 + 20 * (hours.hour >= 12)}).to_csv(
        tmp_path / "t.csv", index=False
    )
    trace = {"trace.file": str(tmp_path / "t.csv"), "trace.loop": True, "trace.scale": 1, "demand.growth": 0}
    assert any(
        "grown by 20%" in note
        for note in market.check("metro", set={"trace.file": trace["trace.file"], "trace.loop": True}).notes
    )
    assert calm({"a1": 21, "a2": 22}, [], YEARS | trace | {"horizon": "1y"}).sites.built.tolist() == [1, 0]


def test_a_run_stopped_between_an_order_and_its_delivery_resumes_identically(tmp_path):
    settings = load_scenario("metro", HASTY)
    market.run(settings, out=tmp_path / "whole", report=False)
    Recording.create(settings, tmp_path / "cut").__exit__(None, None, None)
    for time in (3 * DAY, 4 * DAY + 77, 172 * HOUR, 172 * HOUR + 1, 11 * DAY):
        with Recording.open(tmp_path / "cut") as run:
            run.simulation.advance(time)
            assert time != 4 * DAY + 77 or run.simulation.state.plans["due"].any()
            run.checkpoint()
    market.resume(tmp_path / "cut", report=False)
    assert_same_folders(tmp_path / "whole", tmp_path / "cut")


def test_a_capacity_from_a_file_gets_a_load_that_fits_it(tmp_path):
    short = {"horizon": "2d", "capacity.minimum": 0}
    town = market.simulate("metro", set=short | {"sites.count": 80}).sites[["site", "provider", "x", "y"]]
    short["sites.file"] = town.rename(columns={"site": "id", "provider": "operator"})
    first = market.simulate("metro", set=short)
    given = first.sites[["site", "provider", "x", "y", "capacity"]].rename(
        columns={"site": "id", "provider": "operator"}
    )
    doubled = market.simulate("metro", set=short | {"sites.file": given.assign(capacity=2 * given.capacity)})
    assert doubled.sites.mean_load.tolist() == approx((2 * first.sites.mean_load).tolist())
    assert market.simulate("metro", set=short | {"sites.file": given}).summary["welfare"] == approx(
        first.summary["welfare"]
    )


def test_a_growth_that_looks_like_per_cent_is_warned_of():
    assert "means 2,500% a year" in market.check("metro", set={"demand.growth": 25}).notes[0]
