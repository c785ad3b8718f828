import copy

import numpy as np
import pyarrow as pa
import pytest

import market
from market.results.standings import closing_tables, summarise
from market.results.tables import take_tables
from market.simulation.simulation import Simulation
from market.simulation.world.world import build_world
from tests.simulation.worlds import SMALL, assert_same_results, scenario, small

EVENTS = [
    {"kind": "crowd", "at": "9h7min", "position": [0, 0], "radius": "1km", "duration": "20h"},
    {"kind": "site_down", "at": "11h", "site": "site-07"},
    {"kind": "seller_leaves", "at": "12h10s", "provider": "Lessor 1"},
    {"kind": "policy", "at": "1d", "set": {"reputation.rule": "penalty", "auction.subgraph_size": 12}},
    {"kind": "site_up", "at": "30h", "site": "site-07"},
    {"kind": "reform", "at": "40h"},
]
EVENTFUL = SMALL | {"faults.careless_share": 0.5, "output.detail": "bids", "auction.regroup_every": 7}


def play(settings, stops=(), restart=False, inject=()):
    """The summary, tables and log of a run that halts at the given times."""
    simulation, parts, log = Simulation(build_world(settings)), [], b""
    for stop in [*stops, None]:
        simulation.advance(stop or settings.horizon)
        for event in inject:
            if event.at == stop:
                simulation.inject(event)
        if stop is None:
            simulation.finish()
        parts.append(take_tables(simulation.market))
        log += simulation.journal.take_log()
        if restart and stop:
            simulation = Simulation(simulation.market.world, copy.deepcopy(simulation.state))
    tables = {name: pa.concat_tables(part[name] for part in parts) for name in parts[0]}
    tables |= closing_tables(simulation.market)
    return (
        summarise(simulation.market),
        {name: t.to_pandas().to_json(double_precision=15) for name, t in tables.items()},
        log,
    )


@pytest.mark.parametrize("trigger", ["periodic", "on-demand", "hybrid"])
def test_processes_can_start_from_the_state_at_any_time(trigger):
    settings = scenario(EVENTFUL, {"events": EVENTS, "auction.trigger": trigger, "auction.delay": "5min"})
    awkward = [event.at + shift for event in settings.events for shift in (0, 1)] + [300, 900, 901]
    stops = sorted({*awkward, *np.random.default_rng(1).integers(1, settings.horizon, 12).tolist()})
    assert play(settings, stops, restart=True) == play(settings)


def test_an_injected_event_equals_a_scheduled_one():
    scheduled = scenario(EVENTFUL, {"events": EVENTS})
    times = [event.at for event in scheduled.events]
    assert play(scenario(EVENTFUL), times, inject=scheduled.events) == play(scheduled)


def test_one_seed_gives_identical_tables_and_another_does_not():
    assert_same_results(small(EVENTFUL), small(EVENTFUL))
    assert small({"seed": 2}).summary["demand"] != small().summary["demand"]


def test_a_shorter_run_is_the_start_of_a_longer_one():
    assert small({"horizon": "1d"}).timeline.equals(small().timeline.head(24))


def assert_alive(run):
    s, providers = run.summary, run.providers
    assert s["rounds"] == 2880 and s["trading_rounds"] >= s["rounds"] / 2
    assert min(s["welfare"], s["handoffs"], s["anomalies"], s["merge_drops"]) > 0
    assert ((providers.paid > 0) & (providers.received > 0)).any()


def test_downtown_is_alive():
    assert_alive(market.simulate("downtown"))


def test_dublin_is_alive(shared):
    sites = {"file": str(shared / "data/sites/ireland_two_operators.csv"), "centre": [53.346, -6.2607]}
    run = market.simulate("downtown", set={"sites": sites})
    assert len(run.sites) == 267
    assert_alive(run)


def test_welfare_peaks_between_the_shortest_and_longest_intervals():
    runs = (market.simulate(set={"auction.interval": i, "horizon": "7d"}) for i in ("5min", "1h", "12h"))
    often, middling, seldom = (run.summary["welfare"] for run in runs)
    assert often < middling > seldom


@pytest.mark.parametrize("mechanism", ["da2", "tdsa", "trust", "district", "clock"])
def test_each_mechanism_trades_within_the_bound(mechanism):
    cheap = {"supply.holding_cost_per_site": 0.001, "horizon": "1d", "output.bound_every": 12}
    run = small(cheap | {"auction.mechanism": mechanism})
    assert run.summary["trading_rounds"] > 0
    assert len(run.bounds) == 8 and (run.bounds.efficiency <= run.bounds.bound + 1e-6).all()


def test_64_channels_work_and_more_are_refused():
    many = {
        "supply": {"lessors": 60, "holding_cost_per_site": 0.0},
        "horizon": "1d",
        "bidding.spare_below": 0.4,
    }
    assert small(many).rounds.channels.max() > 50
    with pytest.raises(market.InputError, match="65 channels are past the limit of 64"):
        small({"supply.lessors": 61})


@pytest.mark.parametrize(
    "changes",
    [
        {"sites.count": 1},
        {"supply.lessors": 0, "supply.operators": 0},
        {"horizon": "1s"},
        {"capacity.headroom": 99},
    ],
)
def test_a_market_with_nothing_to_trade_still_reports(changes, tmp_path):
    run = market.run(set=SMALL | changes, out=tmp_path / "run")
    assert run.summary["welfare"] == -run.summary["auction_cost"]
    assert "NaN" not in (run.path / "summary.json").read_text()
