"""The market in which operators sell site by site."""

import numpy as np
import pytest
from pytest import approx

import market
from market.auction.da2.mechanism import DA2
from market.auction.graph import ConflictGraph
from market.network.network import Network
from market.results.recording import Recording
from market.results.run import run_in_memory
from market.scenario.loading import load_scenario
from market.scenario.units import DAY, HOUR
from market.simulation.simulation import Simulation
from market.simulation.world.world import build_world
from tests.results.recordings import assert_same_folders
from tests.simulation.worlds import STEADY, scenario

CALM = {key: value for key, value in STEADY.items() if not key.startswith(("supply", "providers"))} | {
    "format": 2,
    "supply.channels": 1,
    "bidding.channels": 1,
    "supply.price": 1.5,
    "bidding.expected_lease": "1h",
}
HELD = 24 - 30 / 3600
PER_LOAD = 0.04 + 5 / 3600  # To move 1 GB/h of users.
EVENTS = [
    {"kind": "crowd", "at": "9h", "position": [0, 0], "radius": "1km", "duration": "20h"},
    {"kind": "seller_leaves", "at": "14h10s", "provider": "Operator B"},
    *({"kind": "site_down", "at": "15h10min", "site": f"site-{n:02}"} for n in range(1, 20)),
    {"kind": "seller_returns", "at": "19h", "provider": "Operator B"},
    *({"kind": "site_up", "at": "20h10min", "site": f"site-{n:02}"} for n in range(1, 20)),
    {"kind": "policy", "at": "30h", "set": {"auction.trigger": "hybrid", "supply.price": 0.5}},
]
BUSY = {
    "horizon": "2d",
    "sites.count": 80,
    "capacity.utilisation": 0.35,
    "faults.careless_share": 0.4,
    "starvation.credit": 1,
    "events": EVENTS,
}


def calm(capacities, conflicts, changes=None, positions=None):
    """Each site carries 20 GB/h for a day. Its operator is the first letter of its name."""
    names, operators = list(capacities), sorted({name[0].upper() for name in capacities})
    network = Network(
        sites=names,
        operators=operators,
        operator=np.array([operators.index(name[0].upper()) for name in names], dtype=np.int32),
        graph=ConflictGraph.from_edges(len(names), [[*map(names.index, pair.split())] for pair in conflicts]),
        capacity=np.array(list(capacities.values()), dtype=float),
        positions=None if positions is None else np.array(positions, dtype=float),
    )
    return run_in_memory(scenario(CALM, changes or {}), network)


def test_a_small_market_gives_the_accounts_worked_by_hand():
    # a1 loses 4 GB/h. Without the channel, b1 would lose nothing and b2 1 GB/h. b3 is out of a1's way.
    run = calm({"a1": 16, "b1": 40, "b2": 24, "b3": 21}, ["a1 b1", "a1 b2"])
    handoffs = [0.2 + moved * PER_LOAD for moved in (100 / 21, 100 / 40, 100 / 24)]
    rounds = 96 * (1 + 0.01 * 3)
    assert run.summary["welfare"] == approx((4 - 1 - 2 * 0.02) * HELD - sum(handoffs) - rounds)
    assert run.sites.gain.tolist() == approx(
        [(4 - 3) * HELD - handoffs[0], 1.48 * HELD - handoffs[1], 0.48 * HELD - handoffs[2], 0]
    )
    assert run.trades.values.tolist() == [["B", "A", approx(HELD), approx(3 * HELD)]]
    assert (run.summary["handoffs_gained"], run.summary["handoffs_vacating"]) == (1, 2)
    assert run.summary["operator_supply"] == 1


def test_an_operator_buys_in_one_place_while_it_sells_in_another():
    run = calm({"a1": 16, "a2": 40, "b1": 40, "b2": 16}, ["a1 b1", "a2 b2"])
    assert run.providers[["paid", "received"]].values == approx(np.full((2, 2), 1.5 * HELD))


def test_an_owner_without_a_site_nearby_sells_at_its_holding_cost():
    run = calm({"a1": 16, "b1": 40}, [], {"output.detail": "bids"})
    sold = run.asks[run.asks.sold]
    assert (set(sold.provider), set(sold.ask), sold.site.isna().all()) == ({"B"}, {0.02}, True)
    assert run.summary["handoffs"] == 1
    assert run.providers.gain[1] == approx(1.48 * HELD)


def test_each_further_channel_is_worth_the_next_band_of_traffic():
    changes = {"supply.channels": 3, "bidding.channels": 3, "bidding.count_handoffs": False}
    run = calm({"a1": 12, "b1": 29}, ["a1 b1"], changes | {"output.detail": "bids"})
    assert run.bids.query("round == 0").bid.tolist() == approx([5, 3])
    assert run.asks.query("round == 0 and site == 'b1'").ask.tolist() == approx([0.02, 1.02, 5.02])
    assert run.sites.lease_hours[0] == run.sites.sold_hours[1] == approx(2 * HELD)
    assert run.sites.traffic_gained[0] == approx(8 * HELD)
    assert run.sites.traffic_forgone[1] == approx(1 * HELD)
    assert run.summary["handoffs"] == 4


def test_town_wide_channels_are_given_up_band_by_band_too():
    town = {"supply.scope": "town", "supply.channels": 2, "bidding.channels": 2, "bidding.spare_below": 0.9}
    run = calm({"a1": 12, "b1": 29, "b2": 27}, [], town | {"output.detail": "bids"})
    first = run.asks.query("round == 0")
    assert first.channel.tolist() == ["B/1", "B/2"]
    assert first.ask.tolist() == approx([3 * 0.02, 3 * 0.02 + 1 + 3])


def test_a_seller_adds_the_handoff_to_its_ask_until_it_has_made_it():
    asks = calm({"a1": 16, "b1": 24}, ["a1 b1"], {"output.detail": "bids"}).asks
    handoff = 0.2 + 100 / 24 * PER_LOAD
    assert asks[asks.site == "b1"].ask.head(2).tolist() == approx([1.02 + handoff, 1.02 - handoff])


def test_a_wait_for_supply_is_laid_at_the_doors_of_those_who_would_not_sell():
    # B's channel lacks two lots, b2's and b3's, and C's lacks three.
    sites = {"a1": 16, "b1": 40, "b2": 21, "b3": 21, "c1": 21, "c2": 21, "c3": 21}
    run = calm(sites, [f"a1 {name}" for name in sites])
    assert run.waits[["site", "cause", "no_supply"]].values.tolist() == [["a1", "no_supply", 96]]
    assert run.sites.blocked_hours.tolist() == approx([0, 0, HELD / 2, HELD / 2, 0, 0, 0])


def test_a_site_that_fails_to_vacate_harms_its_buyer_and_loses_reputation():
    careless = {"providers.B.careless": True, "faults.careless_rate": 100, "faults.careless_share": 0}
    sure = {"faults.length": "30d", "faults.report_chance": 1, "faults.accuracy": 1, "supply.price": 3}
    run = calm({"a1": 15, "b1": 40}, ["a1 b1"], careless | sure | {"reputation.penalty": 0.01})
    assert set(zip(run.anomalies.kind, run.anomalies.culprit, strict=True)) == {("not_vacated", "b1")}
    assert run.sites.fault_loss.tolist() == approx([0.6 * 5 * (24 - run.anomalies.time.min() / HOUR), 0])
    assert run.sites.reputation[0] == 1 > run.sites.reputation[1]
    assert run.sites.received[1] < 0.9 * 3 * HELD


def test_an_operator_that_stays_out_neither_gains_nor_loses():
    changes = {"horizon": "2d", "sites.count": 120, "providers.Operator A.takes_part": False}
    run = market.simulate("city", set=changes)
    assert run.summary["wins"] > 0
    assert not run.providers.set_index("provider").loc["Operator A", ["paid", "received", "gain"]].any()
    assert run.sites.query("provider == 'Operator A'").rounds_bid.sum() == 0


def test_barring_operators_from_selling_ends_all_trade():
    summary = market.simulate("city", set={"horizon": "1d", "supply.operators": 0}).summary
    assert summary["bids"] == summary["no_supply"] > 0
    assert summary["operator_supply"] is None


@pytest.mark.parametrize("mechanism", ["da2", "clock", "tdsa", "trust"])
def test_no_buyer_ever_holds_a_channel_that_a_conflicting_site_is_using(mechanism):
    world = build_world(load_scenario("city", BUSY | {"auction.mechanism": mechanism}))
    simulation, graph, seen = Simulation(world), world.network.graph, 0
    state = simulation.state
    for time in range(0, 2 * DAY, 430):
        simulation.advance(time)
        held = state.channel.reshape(world.sites, -1)
        vacated = set(world.supply.lots[["keeper", "channel"]][state.sales["sold"]].tolist())
        for site, place in np.argwhere(held >= 0):
            channel, seen = held[site, place], seen + 1
            owner = world.supply.owner[channel]
            assert owner != world.provider[site]
            assert state.sites["cleared"][site] == 0
            assert (held[site] == channel).sum() == 1
            for other in graph.neighbours(site):
                assert channel not in held[other]
                assert world.provider[other] != owner or (other, channel) in vacated
    assert seen > 500


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"auction.mechanism": "clock"},
        {"auction.trigger": "on-demand", "providers.Operator A.strategy": "shade"},
        {"supply.lessors": 2, "providers.Lessor 1.regions": ["core"], "regions.core.position": [0, 0]},
        {"supply.scope": "town", "supply.lessors": 2, "capacity.plan": "headroom"},
    ],
)
def test_the_accounts_add_up(changes):
    run = market.simulate("city", set=BUSY | changes)
    s, sites, providers = run.summary, run.sites, run.providers
    assert s["anomalies"] > 0
    assert providers.gain.sum() + s["revenue"] - s["seller_payments"] - s["auction_cost"] == approx(
        s["welfare"]
    )
    assert run.timeline.welfare.sum() == approx(s["welfare"])
    assert run.trades.paid.sum() == approx(providers.paid.sum()) == s["revenue"]
    assert run.trades.lease_hours.sum() == approx(sites.lease_hours.sum()) == s["lease_hours"]
    assert providers.received.sum() == approx(s["seller_payments"])
    assert sites.handoffs.sum() == s["handoffs"]
    ends = ("wins", "outbid", "priced_out", "merge_drops", "no_trade", "no_supply")
    assert sum(s[end] for end in ends) == s["bids"] == sites.rounds_bid.sum()
    assert (run.rounds.revenue >= run.rounds.seller_payments - 1e-9).all()
    assert (run.trades.seller != run.trades.buyer).all()


def test_a_run_on_lots_resumes_identically_from_any_moment(tmp_path):
    settings = load_scenario(
        "city",
        BUSY | {"horizon": "30d", "demand.growth": 3, "auction.min_gap": "3h"} | {"auction.max_gap": "6h"},
    )
    market.run(settings, out=tmp_path / "whole", report=False)
    Recording.create(settings, tmp_path / "cut").__exit__(None, None, None)
    for time in (10 * HOUR + 10, 15 * HOUR + 700, 33 * HOUR, 28 * DAY, 28 * DAY + HOUR):
        with Recording.open(tmp_path / "cut") as run:
            run.simulation.advance(time)
            run.checkpoint()
    market.resume(tmp_path / "cut", report=False)
    assert_same_folders(tmp_path / "whole", tmp_path / "cut")


class TownWide:
    """A plug-in of the first release, which knows nothing of lots."""

    def __init__(self):
        self.inner = DA2()

    def clear(self, round):
        return self.inner.clear(round)


def test_a_mechanism_that_knows_no_lots_works_town_wide_and_is_refused_otherwise():
    changes = {"horizon": "1d", "sites.count": 60, "auction.mechanism": f"{__name__}:TownWide"}
    with pytest.raises(market.InputError, match=r'cannot take lots.*supply\.scope = "town"'):
        market.simulate("city", set=changes)
    town = {"supply.scope": "town", "supply.lessors": 3, "capacity.plan": "headroom"}
    assert market.simulate("city", set=changes | town).summary["wins"] > 0


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"supply.price": -1}, "supply.price"),
        ({"supply.channels": 17}, "68 channels are past the limit of 64"),
        ({"events": [{"kind": "policy", "at": "1h", "set": {"bidding.channels": 1}}]}, "cannot change"),
    ],
)
def test_bad_supply_is_refused(changes, words):
    with pytest.raises(market.InputError, match=words):
        market.check("city", set=changes)
