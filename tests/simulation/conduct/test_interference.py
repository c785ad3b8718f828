"""Harm from physics, against cases worked by hand and a plain sum over every transmitter.

By hand, at 30 dBm and 3.6 GHz: noise is -95 dBm, and a user 200 m from its site has -85.49 dBm. A channel
of 5 GB/h is 1.111 bit/s/Hz, which at 0.6 × log2(1 + SINR) needs 4.17 dB.
"""

from collections import Counter

import numpy as np
import pytest
from pytest import approx

from market import Outcome, Status
from market.network.radio import earshot
from market.network.radio.rules import contour_ranges, under_rule
from market.network.radio.transmitters import Transmitters
from market.results.standings import summarise
from market.results.tables import take_tables
from market.scenario.units import HOUR
from market.simulation.conduct import faults, verdicts
from market.simulation.simulation import Simulation
from market.simulation.state import NOBODY, Anomaly, Fault
from market.simulation.world.world import build_world
from tests.network.radio.reference import loss, placed
from tests.simulation.test_simulation import play
from tests.simulation.worlds import SMALL, STEADY, scenario, small


class FirstChannel:
    """Every bidder gets the first channel, with all the lots that there are of it."""

    supports_lots = True

    def clear(self, round):
        outcome = Outcome.no_trade(round)
        outcome.status[round.bidding], outcome.channel[round.bidding] = Status.WON, 0
        outcome.payments[round.bidding] = round.bids[round.bidding]
        sold = round.lots.needed(outcome.channel) if round.lots else np.arange(len(round.asks)) == 0
        outcome.sold[sold], outcome.seller_payments[sold] = True, round.asks[sold]
        return outcome


BY_HAND = {
    "radio.conflicts": "contour",
    "auction.mechanism": f"{__name__}:FirstChannel",
    "auction.delay": "0s",
    "reputation.enabled": False,
    "faults.report_chance": 1,
}


@pytest.fixture
def street(monkeypatch):
    """All of the first site's users are 200 m east of it, and the others' are at their feet."""

    def users(radio, count):
        spots = np.zeros((len(radio), count, 2))
        spots[0, :, 0] = 200
        return spots

    def start(positions, changes=None, operators=None, capacity=None):
        network = placed(positions, operators, capacity or [10] * len(positions))
        simulation = Simulation(build_world(scenario(STEADY, BY_HAND, changes or {}), network))
        simulation.advance(HOUR)
        return simulation

    monkeypatch.setattr(earshot, "sample_users", users)
    return start


def begin_fault(simulation, culprit, hours):
    state = simulation.state
    state.faults_begun += 1
    fault = Fault(state.faults_begun, culprit, state.now + hours * HOUR, [0.5] * verdicts.DICE)
    faults._begin(simulation._env, simulation.market, fault)


def ending(simulation):
    simulation.advance(24 * HOUR)
    simulation.finish()
    return summarise(simulation.market), take_tables(simulation.market)["anomalies"].to_pandas()


def test_two_sites(street):
    # b is 400 m from a's users: -96.11 dBm, which leaves 7.02 dB. 10 dB louder it leaves 0.09 dB, and 54.8%.
    simulation = street([(0, 0), (600, 0)])
    heard = simulation.market.air.earshot
    assert 10 * np.log10([heard.own[0, 0], heard.rows[heard.row[0], 0]]) - 95 == approx(
        [-85.49, -96.11], abs=0.01
    )
    begin_fault(simulation, 1, hours=2)
    summary, anomalies = ending(simulation)
    assert summary["fault_loss"] == approx(2 * 5 * (1 - 0.548), rel=2e-3)
    assert summary["interference_loss"] == summary["over_limit"] == 0
    assert anomalies[["kind", "culprit", "reporter", "victims"]].to_numpy().tolist() == [
        ["spill", "b", "a", 1]
    ]


def test_a_victim_loses_only_the_traffic_that_no_longer_fits(street):
    simulation = street([(0, 0), (600, 0)], capacity=[16, 10])  # Of a's channel, 1 GB/h was to spare.
    begin_fault(simulation, 1, hours=2)
    assert ending(simulation)[0]["fault_loss"] == approx(2 * (5 * (1 - 0.548) - 1), rel=3e-3)


THREE = [(0, 0), (0, 600), (0, -600)]


def test_two_interferers_that_harm_only_together(street):
    # Each is 632 m from a's users: -103.13 dBm. One too loud leaves 5.21 dB, and both 3.41 dB, or 90.4%.
    simulation = street(THREE)
    begin_fault(simulation, 1, hours=5)
    simulation.advance(3 * HOUR)
    assert summarise(simulation.market)["fault_loss"] == summarise(simulation.market)["anomalies"] == 0
    begin_fault(simulation, 2, hours=9)
    summary, anomalies = ending(simulation)
    assert summary["fault_loss"] == approx(3 * 5 * (1 - 0.9039), rel=2e-3)
    assert sorted(anomalies.culprit) == ["b", "c"] and set(anomalies.time) == {3 * HOUR}


def test_a_seller_that_fails_to_vacate_is_heard_at_its_own_power(street):
    # b conflicts with a, and sells. 250 m from a's users it has -88.90 dBm, which leaves 2.46 dB, and 79.1%.
    own = {"supply.lessors": 0, "supply.operators": 0, "providers": {"B": {"sells": True}}}
    for scope, culprit, name in ("site", 1, "b"), ("town", 2, "B"):
        simulation = street([(0, 0), (450, 0)], own | {"supply.scope": scope}, [0, 1], [10, 100])
        begin_fault(simulation, culprit, hours=4)
        summary, anomalies = ending(simulation)
        assert summary["fault_loss"] == approx(4 * 5 * (1 - 0.7913), rel=5e-3)
        assert anomalies[["kind", "culprit"]].to_numpy().tolist() == [["not_vacated", name]]


def test_a_lessor_has_no_transmitter_and_so_delivers_a_poor_channel(street):
    simulation = street([(0, 0), (600, 0)])
    begin_fault(simulation, 2, hours=1)
    summary, anomalies = ending(simulation)
    assert summary["fault_loss"] == approx(2 * 5 * 0.6) and anomalies.kind.tolist() == ["poor_channel"]


def test_honest_winners_can_break_the_limit_together(street):
    # Each of six is just far enough from the middle one, and from the next, to be within the limit alone.
    radio = scenario(BY_HAND).radio
    apart = contour_ranges(Transmitters.of(placed([(0, 0)]), radio))[0] + 0.2
    ring = [(0, 0), *(apart * np.array([np.cos(turn), np.sin(turn)]) for turn in np.arange(6) * np.pi / 3)]
    assert not under_rule(placed(ring), radio).graph.edges().size
    assert ending(street(ring[:2]))[0]["over_limit"] == 0
    summary, _ = ending(street(ring))
    assert summary["over_limit"] > 0 and summary["interference_loss"] > 0 == summary["fault_loss"]


def test_suspects_are_weighed_by_how_well_they_could_be_heard(street):
    simulation = street([(0, 0), (600, 0), (0, 800), (-2600, 0)])
    weights = simulation.market.air.suspects(simulation.state, 0, 0, 0.6)
    assert set(weights) == {1, 2, 4}  # Not d, which is too far to be heard; but the lessor.
    assert weights[1] == approx(0.79, abs=0.01) and weights[2] == approx(0.22, abs=0.01)


def test_a_wrong_verdict_falls_on_suspects_by_their_weights():
    def blamed(die):
        anomaly = Anomaly(1, 0, 7, 0, 1, [0.9, 0, 0, 0.9, die], suspects=[5, 7, 9], weights=[0.3, 0.9, 0.1])
        return verdicts._verify(anomaly, accuracy=0.5)

    assert Counter(map(blamed, (np.arange(120) + 0.5) / 120)) == {5: 60, 9: 20, NOBODY: 40}


BUSY = SMALL | {
    "radio.conflicts": "contour",
    "faults.careless_share": 0.8,
    "radio.excess": "20dB",
    "faults.length": "3h",
    "faults.careless_rate": 12,
    "faults.severity": 0,
    "capacity.utilisation": 0.45,
    "supply.price": 0.3,
}
LOTS, TOWN = {"format": 2}, {"supply.channels": 2, "bidding.channels": 2, "bidding.spare_below": 0.8}


def plain_shares(simulation, site):
    """The channels' worth that a site loses to honest sharing, and then to faults."""
    market, state = simulation.market, simulation.state
    world, positions = market.world, market.world.network.positions
    users = positions[site] + market.air.earshot.spots[site, :40].astype(float)
    held, at_fault = state.channel.reshape(world.sites, -1), {fault.culprit for fault in state.faults}
    sold = {
        (keeper, channel)
        for keeper, channel in world.supply.lots[state.sales["sold"]][["keeper", "channel"]].tolist()
    }

    def milliwatts(other):
        return 10 ** ((30 - loss(np.hypot(*(users - positions[other]).T))) / 10)

    def rate(interference):
        return np.minimum(0.6 * np.log2(1 + milliwatts(site) / (10**-9.5 + interference)), 10 / 9).mean()

    crowded = spoilt = 0
    for channel in held[site][held[site] >= 0]:
        honest = stray = 0
        for other in set(range(world.sites)) - {site}:
            keeper = other if world.supply.by_site else world.sites + world.provider[other]
            if channel in held[other]:
                honest, stray = (
                    honest + milliwatts(other),
                    stray + 99 * milliwatts(other) * (other in at_fault),
                )
            elif world.provider[other] == world.supply.owner[channel]:
                if (keeper, channel) not in sold:
                    honest += milliwatts(other)
                elif keeper in at_fault:
                    stray += milliwatts(other)
        crowded += 1 - rate(honest) / rate(0)
        spoilt += (rate(honest) - rate(honest + stray)) / rate(0)
    return crowded, spoilt


@pytest.mark.parametrize("world", [LOTS, TOWN], ids=["lots", "town"])
def test_every_leases_loss_is_that_of_a_plain_sum_over_all_transmitters(world, monkeypatch):
    monkeypatch.setattr(earshot, "FAINTEST", 60)
    simulation, harmed = Simulation(build_world(scenario(BUSY, world))), 0
    for time in range(10 * HOUR + 1000, 48 * HOUR, 2 * HOUR if world is LOTS else 6 * HOUR):
        simulation.advance(time)
        for site in np.flatnonzero(simulation.state.sites["leased"]):
            found = simulation.state.sites[["lost_to_sharing", "lost_to_faults"]][site].tolist()
            assert found == approx(plain_shares(simulation, site), abs=1e-5)
            harmed += found[1] > 0.05
    assert harmed > 5


@pytest.mark.parametrize("world", [LOTS, TOWN], ids=["lots", "town"])
def test_physics_resumes_exactly_and_needs_no_cache(world, monkeypatch):
    settings = scenario(BUSY, world, {"radio.shadowing": True, "faults.severity": 0.5, "horizon": "1d"})
    whole = play(settings)
    monkeypatch.setattr(earshot, "CACHE_BYTES", 50_000)
    assert play(settings, range(20_000, 86_000, 23_001), restart=True) == whole
    assert whole[0]["fault_loss"] > 0 and whole[0]["verdicts"] > 0


def test_shadowing_has_the_models_spread_and_follows_the_seed():
    def decibels(changes):
        simulation = Simulation(build_world(scenario(SMALL, {"radio.conflicts": "contour"}, changes)))
        heard = simulation.market.air.earshot
        for site in range(80):
            for pair in range(heard.first[site], heard.first[site + 1]):
                earshot._work_out(heard, site, int(heard.others[pair]), pair + 1)
        return 10 * np.log10(heard.rows[1:, 0])

    median, one, other = (
        decibels(c) for c in ({}, {"radio.shadowing": True}, {"radio.shadowing": True, "seed": 2})
    )
    assert (one - median).std() == approx(7.82, rel=0.05) and abs((one - median).mean()) < 0.5
    assert abs(np.corrcoef(one - median, other - median)[0, 1]) < 0.08


def test_width_and_spectral_efficiency_give_a_channels_capacity():
    by_width = small({"capacity.spectral_efficiency": 1, "radio.width": "20MHz", "auction.trigger": "hybrid"})
    assert by_width.summary == small({"capacity.channel": 9, "auction.trigger": "hybrid"}).summary
    assert by_width.notes == []
