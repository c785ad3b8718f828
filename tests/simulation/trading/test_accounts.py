import numpy as np
import pytest
from pytest import approx

from tests.simulation.worlds import STEADY, loads, small, steady

PAIR = ({"a": 16, "b": 18}, ["ab"])  # a loses 4 GB/h and b loses 2.
# a moves 20 × 5/21 GB/h: 0.2 to retune, 0.01 per 0.25 GB/h, and 5 s of that traffic.
HANDOFF_OF_A = 0.2 + 100 / 21 * (0.04 + 5 / 3600)
HANDOFF_OF_B = 0.2 + 100 / 23 * (0.04 + 5 / 3600)

BUSY = {
    "faults.careless_share": 0.3,
    "auction.reserve": 12,
    "starvation.credit": 1,
    "events": [
        {"kind": "seller_leaves", "at": "12h10min", "provider": "Lessor 1"},
        {"kind": "site_down", "at": "13h10s", "site": "site-07"},
        {"kind": "crowd", "at": "20h", "position": [0, 0], "radius": "1km"},
    ],
}


def test_constant_demand_gives_the_welfare_worked_by_hand():
    run = steady(*PAIR)
    held = 24 - 30 / 3600
    rounds = 96 * (1 + 0.01 * 4)
    assert run.summary["welfare"] == approx((4 - 0.25) * held - HANDOFF_OF_A - rounds)
    assert run.summary["revenue"] == approx((2 - HANDOFF_OF_B) * held)
    assert run.summary["seller_payments"] == approx(0.5 * held)
    assert run.summary["demand"] == approx(40 * 24)
    assert run.summary["unserved"] == approx(6 * 24)
    assert run.summary["handoffs"] == 1


def test_a_newcomer_takes_the_handoff_off_its_bid_and_a_holder_adds_it():
    bids = steady(*PAIR, {"output.detail": "bids", "bidding.expected_lease": "2h"}).bids
    assert bids[bids.site == "a"].bid.head(2).tolist() == approx([4 - HANDOFF_OF_A / 2, 4 + HANDOFF_OF_A / 2])


def test_the_old_lease_holds_until_a_result_takes_effect():
    crowd = {"kind": "crowd", "at": "1h", "sites": ["b"], "factor": 2, "duration": "1d"}
    changes = {"events": [crowd], "auction.delay": "10min", "forecast.method": "last", "horizon": "3h"}
    hours = steady({"a": 17, "b": 18}, ["ab"], changes).sites.lease_hours
    # The round at 1 h cannot see the crowd yet. The one at 1 h 15 does, and takes effect at 1 h 25.
    assert hours.tolist() == approx([75 / 60, 95 / 60])


def test_a_selling_operator_asks_what_its_sites_would_lose_and_then_loses_it():
    changes = {
        "supply.operators": 1,
        "supply.lessors": 0,
        "providers": {},
        "bidding.spare_below": 0.9,
        "output.detail": "bids",
    }
    asks = steady({"a": 22, "b": 24, "c": 40}, [], changes).asks
    assert asks.ask.tolist() == approx([3 + 1 + 0 + 3 * 0.02] * 96)


def test_constant_demand_needs_no_handoff_after_the_first_round():
    rounds = small(STEADY | {"capacity.headroom": 0.9, "demand.value_spread": 0.3}).rounds
    assert rounds.handoffs[0] > 10
    assert rounds.merge_drops.min() > 0
    assert not rounds.handoffs[1:].any()


@pytest.mark.parametrize("trigger", ["periodic", "on-demand", "hybrid"])
def test_everyones_gains_add_up_to_welfare(trigger):
    run = small(BUSY | {"auction.trigger": trigger})
    s = run.summary
    assert min(s["fault_loss"], s["traffic_forgone"], s["handoffs_changed"]) > 0
    auctioneer = s["revenue"] - s["seller_payments"] - s["auction_cost"]
    assert run.providers.gain.sum() + auctioneer == approx(s["welfare"])
    assert run.providers.paid.sum() == approx(s["revenue"])
    assert run.providers.received.sum() == approx(s["seller_payments"])
    for figure in run.timeline.columns.drop("time"):
        assert run.timeline[figure].sum() == approx(s[figure]), figure


def test_welfare_agrees_with_a_plain_replay_of_the_outcomes():
    faultless = {key: value for key, value in STEADY.items() if key.startswith("faults")}
    run = small(faultless | {"output.detail": "bids", "auction.interval": "7min", "auction.delay": "2min"})
    load = np.repeat(loads(run.scenario, 2), 5, axis=0)  # By the minute.
    sites, won, sold = run.sites, run.bids[run.bids.outcome == "won"], run.asks[run.asks.sold]
    own, value = sites.capacity.to_numpy(), sites.value.to_numpy()
    held = np.full(len(sites), "")
    traffic = handoffs = paid = 0
    for number, minute in enumerate(range(2, len(load), 7)):
        winners, sellers = won[won["round"] == number], sold[sold["round"] == number]
        channel = winners.set_index("site").channel.reindex(sites.site, fill_value="").to_numpy()
        capacity = own + 5 * (channel != "") - 5 * sites.provider.isin(sellers.provider).to_numpy()
        period = load[minute : minute + 7]
        traffic += (value * (np.minimum(period, capacity) - np.minimum(period, own))).sum() / 60
        moved = np.minimum(period[0] * 5 / (own + 5), 5)
        handoffs += ((0.2 + 0.01 * moved / 0.25 + value * moved * 5 / 3600) * (channel != held)).sum()
        paid += winners.payment.sum() * len(period) / 60
        held = channel
    s = run.summary
    assert s["traffic_forgone"] > 0
    assert s["traffic_gained"] - s["traffic_forgone"] == approx(traffic)
    assert s["handoff_cost"] == approx(handoffs)
    assert s["revenue"] == approx(paid)
    assert s["auction_cost"] == approx(len(run.rounds) + 0.01 * (len(run.bids) + len(run.asks)))


def test_no_round_breaks_a_promise_and_nobody_is_on_both_sides():
    run = small(BUSY | {"output.detail": "bids"})
    bids, asks = run.bids, run.asks
    won = bids[bids.outcome == "won"]
    assert (won.payment <= won.bid).all() and not bids.payment[bids.outcome != "won"].any()
    assert (asks.payment >= asks.ask)[asks.sold].all()
    assert (run.rounds.revenue >= run.rounds.seller_payments).all()
    pairs = run.conflicts.merge(won, on="site").merge(
        won, left_on=["other", "round"], right_on=["site", "round"]
    )
    assert len(pairs) > 100 and (pairs.channel_x != pairs.channel_y).all()
    assert bids.merge(run.sites[["site", "provider"]]).merge(asks, on=["round", "provider"]).empty
