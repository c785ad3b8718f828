"""Sites that take both sides, and leases that last."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import market
from market.auction.da2.mechanism import DA2
from market.auction.promises import broken_promise, own_copy
from market.results.recording import Recording
from market.results.run import finished_run
from market.scenario.loading import load_scenario
from market.scenario.units import DAY, HOUR
from market.simulation.demand.forecast import modelled_usual
from market.simulation.simulation import Simulation
from market.simulation.state import OPEN_ENDED
from market.simulation.world.world import build_world
from tests.results.recordings import assert_same_folders
from tests.simulation.trading.test_lots import EVENTS, HELD, PER_LOAD, calm
from tests.simulation.worlds import assert_same_results

BOTH = {"bidding.sides": "both"}
RADAR = {"kind": "incumbent", "at": "2h", "rate": 3.0, "duration": "3h", "position": [0, 0], "takes": 4}
BUSY = {
    "horizon": "3d",
    "sites.count": 80,
    "capacity.utilisation": 0.35,
    "faults.careless_share": 0.3,
    "auction.term": "1d",
    "auction.interval": "1h",
    "events": [*EVENTS[:-1], RADAR],
}
TOWN_WIDE = {"supply.scope": "town", "supply.lessors": 3, "capacity.plan": "headroom"}


def crowd(site, at, duration, factor):
    return {"kind": "crowd", "at": at, "sites": [site], "factor": factor, "duration": duration}


def test_a_bid_withholds_a_sites_lots_only_if_it_must_take_one_side():
    # b1 is short for an hour a day, and a1 nearly always.
    changes = {"providers.B.profile": [1] * 23 + [3], "auction.interval": "1d", "supply.price": 2}
    one, both = (calm({"a1": 16, "b1": 30}, ["a1 b1"], changes | sides) for sides in ({}, BOTH))
    assert one.sites.rounds_bid.tolist() == both.sites.rounds_bid.tolist() == [1, 1]
    assert (one.sites.no_supply[0], one.summary["wins"]) == (1, 0)
    assert both.sites.lease_hours[0] == both.sites.sold_hours[1] == approx(HELD)


def test_a_site_that_leases_and_sells_is_accounted_by_its_net_capacity():
    changes = BOTH | {"auction.mechanism": f"{__name__}:Swap", "supply.lessors": 1}
    run = calm({"a1": 16, "b1": 18}, ["a1 b1"], changes | {"bidding.count_handoffs": False})
    assert run.sites.lease_hours.tolist() == approx([HELD, HELD])
    assert run.sites.sold_hours.tolist() == approx([0, HELD])
    assert run.sites.traffic_gained.tolist() == approx([4 * HELD, 0])
    assert run.sites.traffic_forgone.tolist() == [0, 0]
    assert run.sites.lost.tolist() == approx([4 * (24 - HELD), 2 * 24])


class Swap:
    """a1 leases B's channel, and b1 the lessor's."""

    supports_lots = True

    def clear(self, round):
        outcome = market.Outcome.no_trade(round)
        outcome.status[:], outcome.channel[:] = market.Status.WON, [1, 2]
        outcome.sold[:] = round.lots.needed(outcome.channel)
        outcome.seller_payments[:] = round.asks * outcome.sold
        outcome.payments[:] = round.bids
        return outcome


def test_a_term_with_a_round_in_between_gives_the_accounts_worked_by_hand():
    # a1 leases B's channel for the day, from b1. From 6 to 10 h a2 loses 4 GB/h, and needs b1's lot and b2's.
    changes = BOTH | {"auction.term": "1d", "auction.interval": "2h", "forecast.method": "last"}
    changes["events"] = [crowd("a2", "355min", "4h", 1.45)]
    run = calm({"a1": 16, "a2": 25, "b1": 40, "b2": 40}, ["a1 b1", "a2 b1", "a2 b2"], changes)
    assert run.rounds.trigger.tolist() == ["term"] + ["periodic"] * 11
    assert run.rounds.lots.tolist() == [1, 0, 0, 1, 1] + [0] * 7
    assert run.sites.paid.tolist() == approx([1.5 * HELD, 1.5 * 4, 0, 0])
    assert run.sites.received.tolist() == approx([0, 0, 1.5 * HELD, 1.5 * 4])
    carried = 4 * HELD + 4 * (4 - 5.5 / 60)
    handoffs = 6 * 0.2 + (100 / 21 + 145 / 30 + 100 / 30 + 3 * 100 / 40) * PER_LOAD
    rounds = 12 + 0.01 * (2 + 2 * 2)
    assert run.summary["welfare"] == approx(carried - 0.02 * (HELD + 4) - handoffs - rounds)


def test_bids_and_asks_in_between_start_from_the_net_capacity():
    changes = BOTH | {"auction.term": "1d", "auction.interval": "2h", "forecast.method": "last"}
    changes |= {"supply.channels": 2, "bidding.channels": 2, "bidding.count_handoffs": False}
    changes |= {"output.detail": "bids", "events": [crowd("a1", "1h", "1d", 1.2)]}
    run = calm({"a1": 16, "b1": 29}, ["a1 b1"], changes)
    assert run.bids.query("round <= 1").bid.tolist() == approx([4, 24 - 21])
    assert run.asks.query("round == 1 and site == 'b1'").ask.tolist() == approx([0.02 + 20 - 19])
    assert run.waits.empty


def test_a_bid_for_a_term_counts_the_growth_within_it():
    changes = {"auction.term": "1y", "auction.interval": "1y", "demand.growth": 0.1, "output.detail": "bids"}
    run = calm({"a1": 19, "b1": 90}, ["a1 b1"], changes | {"bidding.count_handoffs": False})
    assert run.bids.bid.tolist() == approx([20 * 0.1 / np.log(1.1) - 19], rel=0.02)


@pytest.mark.parametrize("term", ["7d", "28d", "56d", "168d"])
def test_a_bid_for_a_long_term_sees_every_hour_of_the_day(term):
    changes = {"auction.term": term, "auction.interval": term, "demand.profile": [1] * 20 + [3] * 4}
    run = calm({"a1": 20, "b1": 90}, ["a1 b1"], changes | {"output.detail": "bids"})
    assert run.bids.bid.tolist() == approx([5 * 4 / 24], rel=0.02)


class Unaware:
    """A plug-in of the second release, which pays a lot whether or not it is sold for the term."""

    supports_lots = True

    def __init__(self):
        self.inner = DA2()

    def clear(self, round):
        round.prepaid = None
        return self.inner.clear(round)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"auction.mechanism": "clock", "auction.trigger": "hybrid", "auction.min_gap": "30min"},
        {"auction.mechanism": f"{__name__}:Unaware", "auction.closed": "23:00-01:10"},
        {"auction.trigger": "on-demand", "auction.min_gap": "30min", "radio.faults": "physics"},
        {"auction.mechanism": "optimum", "auction.interval": "4h"},
        TOWN_WIDE,
    ],
)
def test_over_time_no_channel_is_shared_in_conflict_and_no_lot_is_paid_twice(changes):
    world = build_world(load_scenario("metro", BUSY | changes))
    simulation, supply = Simulation(world), world.supply
    state, (one, other), seen = simulation.state, world.network.graph.edges().T, np.zeros(3)
    promised = {}
    for time in range(0, 3 * DAY, 430):
        simulation.advance(time)
        held, sales = state.channel.reshape(world.sites, -1), state.sales
        bits = np.where(held >= 0, 1 << held.clip(0).astype(np.int64), 0)
        assert (bits.sum(axis=1) == np.bitwise_or.reduce(bits, axis=1)).all()
        assert not (bits.sum(axis=1)[one] & bits.sum(axis=1)[other]).any()
        assert sales["sold"][supply.covers.needed(state.channel)].all()
        leases = state.leases[state.channel >= 0]
        assert (leases["start"] < time).all() and (leases["end"] >= time).all()
        for lot in np.flatnonzero(sales["sold"] & (sales["end"] != OPEN_ENDED)):
            assert promised.setdefault((lot, sales["start"][lot]), sales["rate"][lot]) == sales["rate"][lot]
        assert not (state.pending_sales["sold"] & sales["prepaid"]).any()
        short = leases["end"] == OPEN_ENDED
        seen += short.sum(), (~short).sum(), (state.sites["cleared"] != 0) @ (held[:, 0] >= 0)
    run = finished_run(simulation)
    assert seen[:2].all() and (seen[2] or not supply.by_site) and run.summary["evictions"]
    assert (run.rounds.revenue >= run.rounds.seller_payments - 1e-9).all()
    assert (run.rounds.trigger == "term").sum() == 3


def test_without_events_the_sellers_get_what_the_rounds_promised_and_no_more():
    run = market.simulate("metro", set=BUSY | {"events": [], "output.detail": "bids"})
    starts = np.append(run.rounds.time + 30, 3 * DAY)
    ends = np.where(run.rounds.trigger == "term", (run.rounds.time + DAY + 30).clip(0, 3 * DAY), starts[1:])
    hours = (ends - starts[:-1]) / HOUR
    assert run.summary["seller_payments"] == approx(run.rounds.seller_payments @ hours)
    assert run.summary["revenue"] == approx(run.rounds.revenue @ hours)
    sold = run.asks[run.asks.sold & run.asks.site.notna()].assign(day=lambda asks: asks["round"] // 24)
    for_term = sold[sold["round"] % 24 == 0]
    assert len(for_term.merge(sold, on=["day", "site", "channel"])) == len(for_term) < len(sold)


def test_a_lot_that_no_lease_needs_any_more_goes_back_at_the_next_round():
    down = {"kind": "site_down", "at": "3h", "site": "a1"}
    changes = {"auction.term": "1d", "auction.interval": "2h", "events": [down]}
    run = calm({"a1": 16, "b1": 40}, ["a1 b1"], changes)
    assert (run.sites.lease_hours[0], run.sites.sold_hours[1]) == approx((3 - 30 / 3600, 4))
    assert run.summary["seller_payments"] - run.summary["revenue"] == approx(1.5 * (1 + 30 / 3600))


@pytest.mark.parametrize(
    ("change", "times", "hours"),
    [
        ({"auction.trigger": "never"}, [0], 12),
        ({"auction.term": "round"}, [0, 12, 20], HELD),
        ({"auction.term": "5h"}, [0, 12, 15, 20], HELD),
    ],
)
def test_a_change_of_policy_honours_the_term_that_is_running(change, times, hours):
    changes = {"auction.term": "12h", "auction.interval": "12h"}
    events = [{"kind": "policy", "at": "9h", "set": change}]
    if change.get("auction.term") == "round":
        events.append({"kind": "policy", "at": "13h", "set": {"auction.interval": "8h"}})
    run = calm({"a1": 16, "b1": 40}, ["a1 b1"], changes | {"events": events})
    assert (run.rounds.time / HOUR).tolist() == times
    assert run.sites.lease_hours[0] == run.sites.sold_hours[1] == approx(hours)


def test_short_leases_end_at_once_when_rounds_stop():
    stop = {"kind": "policy", "at": "9h", "set": {"auction.trigger": "never"}}
    assert calm({"a1": 16, "b1": 40}, ["a1 b1"], {"events": [stop]}).summary["lease_hours"] == approx(
        9 - 1 / 120
    )


def test_a_passing_incumbent_or_outage_does_not_set_the_values_for_a_whole_term():
    changes = BOTH | {"auction.term": "1d", "auction.interval": "1d", "bidding.count_handoffs": False}
    visit = {"kind": "incumbent", "at": "0s", "duration": "6h", "channels": ["A"]}
    down = {"kind": "site_down", "at": "0s", "duration": "10min", "site": "b1"}
    run = calm({"a1": 21, "b1": 19}, ["a1 b1"], changes | {"events": [visit, down], "output.detail": "bids"})
    assert run.bids[["site", "bid"]].values.tolist() == [["a1", approx(4 * 6 / 24)]]
    assert run.asks.query("site == 'b1'").ask.tolist() == approx([5.02])


def test_a_lot_stays_sold_for_a_pending_short_lease_when_its_terms_lease_is_evicted():
    changes = BOTH | {"auction.term": "1d", "auction.interval": "2h", "auction.delay": "1h"}
    visit = {"kind": "incumbent", "at": "130min", "duration": "1d", "sites": ["a1"], "vacate": "1min"}
    changes |= {"events": [crowd("a2", "1h", "1d", 1.45), visit], "forecast.method": "last", "horizon": "5h"}
    run = calm({"a1": 16, "a2": 25, "b1": 40}, ["a1 b1", "a2 b1"], changes)
    assert run.sites.lease_hours.tolist() == approx([71 / 60, 2, 0])
    assert run.sites.sold_hours[2] == approx(4)


def test_nobody_waits_once_rounds_stop():
    stop = {"kind": "policy", "at": "2h", "set": {"auction.trigger": "never"}}
    run = calm({"a1": 16, "b1": 21}, ["a1 b1"], {"events": [stop]})
    assert run.waits[["site", "hours", "ended"]].values.tolist() == [["a1", 2, "given_up"]]
    assert run.sites.blocked_hours[1] == approx(2 - 30 / 3600)


def test_an_interval_past_the_term_leaves_the_term_rounds_and_gets_a_note():
    longer, same = (market.simulate("metro", set=BUSY | {"auction.interval": each}) for each in ("2d", "1d"))
    assert_same_results(longer, same)
    assert set(same.rounds.trigger) == {"term"} and not same.notes
    assert "longer than auction.term" in longer.notes[0]


def test_a_traces_first_term_waits_for_a_day_of_history(tmp_path):
    hours = pd.date_range("2024-01-01", periods=24 * 7, freq="h")
    loads = {f"s{n}": 1 + (hours.hour + 5 * n) % 24 for n in range(5)}
    pd.DataFrame({"time": hours} | loads).to_csv(tmp_path / "t.csv", index=False)
    changes = {"trace.file": tmp_path / "t.csv", "horizon": "7d", "auction.term": "3d", "events": []}
    run = market.simulate("metro", set=BUSY | changes | {"capacity.utilisation": 0.5})
    terms = run.rounds[run.rounds.trigger == "term"]
    assert (terms.time / DAY).tolist() == [1, 3, 6] and terms.winners.all()


def test_a_fault_of_a_site_on_both_sides_harms_its_buyers_too():
    careless = {"providers.B.careless": True, "faults.careless_rate": 100, "faults.careless_share": 0}
    changes = BOTH | {"auction.mechanism": f"{__name__}:Swap", "supply.lessors": 1, "faults.length": "30d"}
    run = calm({"a1": 16, "b1": 18}, ["a1 b1"], changes | careless | {"bidding.count_handoffs": False})
    assert set(zip(run.anomalies.kind, run.anomalies.culprit, strict=True)) == {("not_vacated", "b1")}


def test_the_optimum_is_marked_as_not_truthful_and_says_when_a_round_is_too_large():
    changes = {"horizon": "1d", "sites.count": 60, "auction.interval": "7d", "auction.mechanism": "optimum"}
    best = market.simulate("metro", set=changes)
    assert "not truthful" in best.notes[0]
    assert (
        best.rounds.efficiency[0]
        >= market.simulate("metro", set=changes | {"auction.mechanism": "da2"}).rounds.efficiency[0]
    )
    assert market.audit("optimum", rounds=6, largest=12).finding.kind == "profitable lie"
    with pytest.raises(market.MarketError, match=r"too large.*time_limit"):
        market.simulate("metro", set=changes | {"auction.options.time_limit": 0})


def test_prices_never_follow_what_was_bid_or_asked():
    def prices(changes):
        simulation = Simulation(build_world(load_scenario("metro", BUSY | {"events": []} | changes)))
        simulation.advance(2 * DAY + 5 * HOUR)
        return [auction.lot_prices().tolist() for auction in simulation.market.auctions.values()]

    assert prices({}) == prices({"providers.Operator A": {"strategy": "shade", "options": {"by": 0.6}}})


def test_a_wrong_prior_is_wrong_about_asks_as_well_as_bids():
    right, wrong = (
        Simulation(
            build_world(load_scenario("metro", BUSY | {"auction.prior_error": error}))
        ).market.round.prior
        for error in (0, 0.3)
    )
    for ratios in (
        wrong.asks[right.asks > 2] / right.asks[right.asks > 2],
        wrong.bids[right.bids > 2] / right.bids[right.bids > 2],
    ):
        assert 0.65 < ratios.min() < 0.85 and 1.15 < ratios.max() < 1.35


def test_what_bidders_learn_is_as_noisy_at_the_start_as_weeks_later():
    changes = {"auction.trigger": "never", "demand.growth": 0, "sites.count": 120}
    simulation = Simulation(build_world(load_scenario("metro", changes)))
    truth = modelled_usual(simulation.market.world, simulation.scenario)
    first = simulation.state.usual / truth
    simulation.advance(56 * DAY)
    later = simulation.state.usual / truth
    assert (first.mean(), later.mean()) == approx((1, 1), abs=0.02)
    assert first.std() == approx(later.std(), rel=0.1)


@pytest.mark.parametrize(
    "changes", [{"auction.mechanism": "clock"}, TOWN_WIDE, {"auction.trigger": "hybrid"}]
)
def test_a_run_resumes_identically_in_mid_term(tmp_path, changes):
    stop = {"kind": "policy", "at": "55h", "set": {"auction.trigger": "never"}, "duration": "10h"}
    settings = load_scenario("metro", BUSY | changes | {"events": [*BUSY["events"], stop]})
    market.run(settings, out=tmp_path / "whole", report=False)
    Recording.create(settings, tmp_path / "cut").__exit__(None, None, None)
    for time in (10, 10 * HOUR + 10, 15 * HOUR + 700, DAY, DAY + 5, 33 * HOUR, 55 * HOUR, 57 * HOUR):
        with Recording.open(tmp_path / "cut") as run:
            run.simulation.advance(time)
            run.checkpoint()
    market.resume(tmp_path / "cut", report=False)
    assert_same_folders(tmp_path / "whole", tmp_path / "cut")


@pytest.mark.parametrize("mechanism", ["da2", "clock"])
def test_no_bid_or_lot_gains_by_a_lie_in_a_term_round_or_between(mechanism):
    simulation = Simulation(build_world(load_scenario("metro", BUSY | {"auction.mechanism": mechanism})))
    random, lies = np.random.default_rng(0), 0
    while simulation.advance_to_round() and simulation.state.now < 2 * DAY:
        round, clear = own_copy(simulation.market.round), simulation.market.auction.mechanism.clear
        free = round.offering.copy()
        round.offering |= False if round.prepaid is None else round.prepaid
        honest, bids, asks = clear(round), round.bids.copy(), round.asks.copy()
        assert broken_promise(round, honest) is None

        def gains(outcome, bids=bids, asks=asks):
            return bids * (
                outcome.channel >= 0
            ) - outcome.payments, outcome.seller_payments - asks * outcome.sold

        liars = round.bidding, free & (honest.sold | (random.random(len(asks)) < 0.02))
        for side, (amounts, truth) in enumerate(((round.bids, bids), (round.asks, asks))):
            for liar in random.permutation(np.flatnonzero(liars[side]))[:8]:
                for factor in 0.3, 0.8, 1.3, 4:
                    amounts[liar], lies = truth[liar] * factor, lies + 1
                    assert gains(clear(round))[side][liar] <= gains(honest)[side][liar] + 1e-9
                amounts[liar] = truth[liar]
    assert lies > 1500
