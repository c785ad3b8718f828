import numpy as np
import orjson
import pytest
from pytest import approx

import market
from market import InputError
from market.results import checkpoints, forking
from market.results.appending import Mark
from market.results.recording import Recording
from market.results.standings import summarise
from market.scenario.loading import load_scenario
from market.scenario.units import DAY, HOUR, MINUTE
from market.simulation.processes.incumbents import arrivals
from market.simulation.processes.script import Script
from market.simulation.simulation import Simulation
from market.simulation.world.world import build_world
from tests.results.recordings import assert_same_folders, event
from tests.simulation.test_simulation import play
from tests.simulation.worlds import SMALL, scenario, small, steady

PAIR = ({"a": 16, "b": 18}, ["ab"])
WORLDS = {
    "lots": {"format": 2, "capacity.utilisation": 0.45, "supply.price": 0.3},
    "town": {"supply.channels": 2, "bidding.channels": 2, "auction.reserve": 2},
}
RADAR = {"kind": "incumbent", "at": "0s", "position": [-500, 0], "radius": "1km"}


def incumbent(**fields):
    return {"events": [{"kind": "incumbent", **fields}]}


def test_a_lease_holds_until_the_deadline_and_comes_back_after_the_incumbent():
    changes = {"auction.delay": "0s", "auction.interval": "1h"}
    s = steady(*PAIR, changes | incumbent(at="130min", vacate="5min", duration="100min")).summary
    assert s["lease_hours"] == s["channel_hours"] == approx(135 / 60 + 20)
    assert (s["incumbents"], s["evictions"], s["handoffs_lost"], s["handoffs_gained"]) == (1, 1, 1, 2)
    assert s["seller_payments"] == approx(0.5 * s["lease_hours"])


@pytest.mark.parametrize("trigger", ["on-demand", "hybrid"])
def test_it_starts_a_round_as_it_comes_and_as_it_goes(trigger):
    changes = {"auction.trigger": trigger, "auction.max_gap": "1d"}
    run = steady(*PAIR, changes | incumbent(at="5h1min", duration="2h"))
    started = run.rounds[run.rounds.trigger == "incumbent"]
    assert started.time.tolist() == [5 * HOUR + MINUTE, 7 * HOUR + MINUTE]
    assert started.winners.tolist() == [0, 1] and run.summary["evictions"] == 0


def test_a_pending_result_cannot_take_effect_after_the_deadline():
    run = steady(*PAIR, incumbent(at="10s", vacate="5s", duration="2d"))
    assert run.summary["lease_hours"] == run.summary["seller_payments"] == 0


@pytest.mark.parametrize("scope", ["town", "site"])
def test_an_owner_goes_without_its_channel_as_it_would_with_no_market(scope):
    own = {"supply.scope": scope, "supply.operators": 1, "supply.channels": 2, "bidding.spare_below": 0}
    taken = incumbent(at="2h", duration="3h", channels=["Op"], sites=["a"])
    calm, run = (steady({"a": 26, "b": 26}, ["ab"], own | more) for more in ({}, taken))
    assert calm.summary["unserved"] == 0 and run.summary["unserved"] == approx(3 * (20 - 16))
    assert run.sites.capacity.tolist() == [26, 26]


def random_market(random):
    """Radars that overlap, recur, and come just as a round runs or takes effect."""

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    def radar():
        vacate = one_of(0, 30, 300, random.integers(900))
        return RADAR | one_of({}, {"every": "100min"}, {"rate": 20.0}) | {
            "at": f"{random.integers(1, 12) * 900 + one_of(0, 1, 30, 299, 600)}s",
            "vacate": f"{vacate}s",
            "duration": f"{vacate + random.integers(1, HOUR)}s",
            "position": [int(random.integers(-900, 900)), 0],
            "channels": one_of(None, ["1-8"], ["Operator B", "Operator A/2", 9]),
            "takes": one_of(3, None),
        }  # fmt: skip

    return {
        "events": [radar() for _ in range(one_of(1, 2, 3))],
        "auction.trigger": one_of("periodic", "on-demand", "hybrid"),
        "auction.mechanism": one_of("da2", "clock", "tdsa"),
        "auction.delay": one_of("0s", "30s", "10min"),
    }


def through_a_checkpoint(simulation, path):
    checkpoints.write_checkpoint(path, checkpoints.Checkpoint(simulation.state, Mark(), "", []))
    return Simulation(simulation.market.world, checkpoints.read_checkpoint(path).state, logged=False)


@pytest.mark.parametrize("world", WORLDS)
def test_no_lease_outlives_a_deadline_even_across_a_resume(world, tmp_path):
    evictions = 0
    for seed in range(16):
        random, town = (
            np.random.default_rng(seed),
            {
                "horizon": "5h",
                "sites.count": 60,
                "demand.profile": "flat",
                "supply.holding_cost_per_site": 0.005,
            },
        )
        chosen = scenario(WORLDS[world], town, random_market(random), {"seed": seed})
        simulation = Simulation(build_world(chosen), logged=False)
        coming = list(arrivals(simulation.script.incumbents, seed, 0))
        edges = {time + 1 for start, visit in coming for time in (start, visit.deadline, visit.end - 1)}
        for time in sorted(time for time in edges | set(range(1, 5 * HOUR, 330)) if time < 5 * HOUR):
            simulation.advance(time)
            if time == min(edges) or (time in edges and random.random() < 0.1):
                simulation = through_a_checkpoint(simulation, tmp_path / "state.npz")
            state = simulation.state
            for _, visit in coming:
                if visit.deadline < time <= visit.end:
                    assert not np.isin(state.channel.reshape(60, -1)[visit.sites], visit.channels).any()
            if (supply := simulation.market.world.supply).by_site:  # The lots that are sold are those in use.
                assert (supply.covers.needed(state.channel) == state.sales["sold"]).all()
        evictions += summarise(simulation.market)["evictions"]
    assert evictions > 30


@pytest.mark.parametrize("world", WORLDS)
def test_the_channels_stay_in_use_outside_the_area(world):
    radar = RADAR | {"duration": "2d"}
    run = small(WORLDS[world] | {"events": [radar], "horizon": "1d"})
    inside = np.hypot(run.sites.x + 500, run.sites.y) <= 1000
    assert run.sites.lease_hours[inside].sum() == 0 < run.sites.lease_hours[~inside].sum()
    gains = run.providers.gain.sum() + run.summary["revenue"] - run.summary["seller_payments"]
    assert gains - run.summary["auction_cost"] == approx(run.summary["welfare"])


def test_the_price_of_a_lot_is_not_moved_by_an_incumbent():
    calm = {"format": 2, "horizon": "2h", "sites.count": 40}
    taken = {"events": [RADAR | {"duration": "1d", "channels": ["1-9"]}]}
    assert small(calm | taken).summary["lot_price"] == small(calm).summary["lot_price"] > 0


def test_lots_with_prices_of_their_own_keep_them_apart_under_an_incumbent():
    taken = {"events": [RADAR | {"duration": "1d", "channels": [1]}], "auction.options.pricing": "by_lot"}
    simulation = Simulation(build_world(scenario({"format": 2, "sites.count": 40}, taken)))
    simulation.advance(HOUR)
    assert np.ptp(simulation.market.policy.mechanism.lot_prices(simulation.market.round)) > 0


@pytest.mark.parametrize(("world", "trigger"), [("lots", "hybrid"), ("town", "periodic")])
def test_processes_can_start_from_the_state_at_any_time(world, trigger):
    events = [
        RADAR | {"rate": 6, "takes": 4, "duration": "3h"},
        RADAR | {"at": "23h58min", "position": [500, 0], "channels": ["1-5"]},
        {"kind": "policy", "at": "24h1min", "duration": "2h", "set": {"auction.subgraph_size": 12}},
    ]
    more = {"events": events, "auction.trigger": trigger, "auction.closed": "22:10-01:02", "horizon": "30h"}
    chosen = scenario(
        SMALL,
        WORLDS[world],
        more,
        {"radio.conflicts": "contour", "faults.careless_share": 0.5},
    )
    stops = [50_000, 86_280, 86_281, DAY, 86_580, 86_581, 89_880, 90_100, 90_120]
    assert play(chosen, stops, restart=True) == play(chosen)


def test_an_injected_incumbent_equals_a_scheduled_one_and_a_fork_keeps_it(tmp_path):
    changes, at = {"horizon": "1d", "sites.count": 80, "supply.price": 0.3}, 15 * HOUR + 7
    radar = {"kind": "incumbent", "channels": ["1-9"], "duration": "2h"}
    market.run(
        "city", set=changes | {"events": [radar | {"at": f"{at}s"}]}, out=tmp_path / "whole", report=False
    )
    with Recording.create(load_scenario("city", changes), tmp_path / "parent") as parent:
        parent.simulation.advance(at)
        parent.inject(event(radar, at))
        parent.simulation.advance(at + 100)  # Between its arrival and its deadline.
        parent.checkpoint()
        forking.fork(parent, tmp_path / "fork")
    assert market.resume(tmp_path / "fork", report=False).summary["evictions"] > 0
    assert_same_folders(tmp_path / "whole", tmp_path / "fork")


def visits_of(days, seed=1, **fields):
    chosen = scenario(SMALL, {"format": 2}, incumbent(**{"at": "0s"} | fields))
    claims = Script(chosen, build_world(chosen)).incumbents
    return [(time, visit.channels) for day in range(days) for time, visit in arrivals(claims, seed, day)]


def test_random_arrivals_are_poisson_and_a_higher_rate_only_adds_to_them():
    rare, often = (visits_of(400, rate=rate, channels=["1-10"], takes=2) for rate in (1, 3))
    counts = np.bincount([time // DAY for time, _ in often], minlength=400)
    assert counts.mean() == approx(3, rel=0.08) and counts.var() == approx(3, rel=0.2)
    assert all(visit in often for visit in rare) and rare != visits_of(400, seed=2, rate=1)
    assert np.bincount(np.ravel([channels for _, channels in often])) == approx([240] * 10, rel=0.2)


def test_a_recurring_incumbent_keeps_its_beat_across_days():
    assert [time / HOUR for time, _ in visits_of(3, at="30h", every="17h")] == [30, 47, 64]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"channels": ["Lessor 9"]}, r"events\.0\.channels: there is no channel 'Lessor 9'"),
        ({"channels": [0]}, r"events\.0\.channels: 0 is not among this market's channels, 1 to 7"),
        ({"channels": ["1-2"], "takes": 3}, r"events\.0\.takes"),
        ({"radius": "2km"}, "needs a centre or a position"),
        ({"position": [9e4, 0]}, "no site lies there"),
        ({"duration": "2min"}, "time to vacate"),
        ({"every": "1d", "rate": 1}, "not both"),
    ],
)
def test_a_bad_incumbent_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        small(incumbent(at="1h", **fields))


def test_cbrs_has_15_channels_radar_on_the_lower_ten_and_a_daily_pause(tmp_path):
    changes = {"horizon": "2d", "sites.count": 80, "events.0.rate": 5, "output.detail": "bids"}
    run = market.run("cbrs", set=changes, out=tmp_path / "run", report=False)
    assert run.providers.channels.sum() == 15
    assert [note.partition(",")[0] for note in run.notes] == ["A site that bids offers none of its lots"]
    assert run.bids[run.bids.outcome == "won"].groupby(["round", "site"]).size().max() == 4
    assert not (run.rounds.time % DAY // HOUR).isin([7, 8, 9]).any()
    lines = map(orjson.loads, (tmp_path / "run/events.jsonl").read_bytes().splitlines())
    taken = {name for line in lines if line["event"] == "incumbent" for name in line["channels"]}
    assert taken and max(taken) <= "Operator D/1"
