from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from market import InputError
from market.scenario.units import DAY
from market.simulation.simulation import Simulation
from market.simulation.world.world import build_world
from tests.simulation.strategic.schemers import CITY, HERE, playing
from tests.simulation.worlds import STEADY, assert_same_results, network, scenario, small, steady

PAIR = ({"a": 16, "b": 18}, ["ab"])
DETAIL = {"output.detail": "bids", "bidding.count_handoffs": False}


@pytest.mark.parametrize(
    ("strategy", "options", "bid", "ask"),
    [
        ("shade", {}, 3.2, 0.3),
        ("shade", {"bids": 0.5}, 2, 0.25),
        ("shade", {"asks": 3}, 4, 1),
        ("shade", {"margin": 0.1}, 4, 0.35),
        ("shade", {"by": 0.1, "asks": 1, "margin": 1}, 3.6, 1.5),
        ("withhold", {"channels": 0}, 4, 0.25),
    ],
)
def test_bids_and_asks_are_changed_apart(strategy, options, bid, ask):
    run = steady(*PAIR, DETAIL | playing(strategy, "Op", "Lessor 1", **options))
    assert (run.bids.bid[0], run.asks.ask[0]) == approx((bid, ask))


@pytest.mark.parametrize("channels", [1, 2, 3, 9])
def test_withholding_keeps_the_last_channels_off_the_market(channels):
    asks = small(CITY | DETAIL | playing("withhold", "Operator B", channels=channels)).asks
    assert set(asks.channel[asks.provider == "Operator B"]) == {
        f"Operator B/{n}" for n in range(1, 4 - channels)
    }
    assert asks.channel[asks.provider == "Operator A"].nunique() == 3


@pytest.mark.parametrize("world", [CITY, {"horizon": "1d", "supply.channels": 2}], ids=["lots", "town-wide"])
@pytest.mark.parametrize("name", ["shade", "withhold"])
def test_the_one_pass_over_fixed_rules_equals_calling_them(world, name):
    options, who = {"bids": 0.3, "asks": 0.5, "margin": 0.05}, ("Operator A", "Operator C")
    called = small(world | DETAIL | playing(f"{HERE}:Called{name.title()}", *who, **options))
    assert_same_results(small(world | DETAIL | playing(name, *who, **options)), called)
    assert called.summary["wins"] > 0


@pytest.mark.parametrize(
    ("strategy", "options"),
    [
        ("shade", {"bids": 2}),
        ("shade", {"margin": "x"}),
        ("withhold", {"channels": 0.5}),
        ("learn", {"step": -1}),
    ],
)
def test_options_out_of_range_are_refused(strategy, options):
    with pytest.raises(InputError, match=f"providers.Op.strategy: .*`{next(iter(options))}` must"):
        steady(*PAIR, playing(strategy, "Op", **options))


def learnt(changes, owners=("Op", "Rival"), **options):
    """The share that it takes off its bids. Two sites value a channel at 4 and 1; the lessor gets 0.5."""
    settings = scenario(STEADY, DETAIL, {"horizon": "4d"}, changes, playing("learn", "Op", **options))
    sites = network({"a": 16, "b": 19}, ["ab"])
    sites = replace(sites, operators=list(owners), operator=np.array([0, len(owners) - 1], np.int32))
    simulation = Simulation(build_world(settings, sites), logged=False)
    simulation.advance(4 * DAY)
    return simulation.state.memories["Op"]["markups"][0]


def test_a_learner_shades_where_it_pays_its_bid_and_not_where_it_cannot_gain():
    pay_as_bid = {"auction.mechanism": f"{HERE}:PayAsBid"}
    assert 0.6 < learnt(pay_as_bid) < 1 - 1 / 4
    assert learnt({}) < 0.1
    assert learnt(pay_as_bid, rate=0) == learnt(pay_as_bid, hours=200) == 0
    assert learnt(pay_as_bid, step=0) < 0.2


def test_a_learner_finds_that_its_losing_bid_sets_its_own_price():
    # Shaded past a half, that bid no longer covers the lessor's pay.
    assert 0.3 < learnt({}, owners=["Op"]) < 0.5


def test_a_learner_raises_its_asks_where_it_is_paid_them():
    changes = {"auction.mechanism": f"{HERE}:PayAsBid", "auction.options.sellers_too": True, "horizon": "3d"}
    run = steady({"a": 16, "b": 17}, ["ab"], DETAIL | changes | playing("learn", "Lessor 1"))
    asks = run.asks.ask[run.asks.provider == "Lessor 1"].to_numpy()
    assert asks[:8].max() < 0.28 and 0.4 < np.mean(asks[-40:]) < 0.55  # Its rival asks 0.5.
