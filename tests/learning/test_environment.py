import copy
import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import market
from tests.simulation.strategic.schemers import CITY, OPERATORS, playing
from tests.simulation.worlds import SMALL, assert_same_results, small

pettingzoo_test = pytest.importorskip("pettingzoo.test")
TOWN = SMALL | {"horizon": "1d"}
BRIEF = CITY | {"horizon": "3h", "capacity.utilisation": 0.7}
CROWD = {"kind": "crowd", "at": "12h", "position": [0, 0], "radius": "9km"}


def episode(env, act=lambda agent, time, zeros: zeros, seed=None):
    observations, infos = env.reset(seed=seed)
    seen, rewards = [observations], []
    while env.agents:
        actions = {a: act(a, infos[a]["time"], env.truthful_action(a)) for a in env.agents}
        observations, reward, _, _, infos = env.step(actions)
        seen.append(observations)
        rewards.append(reward)
    return seen, pd.DataFrame(rewards)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("world", [BRIEF, TOWN | {"horizon": "3h"}], ids=["lots", "town-wide"])
def test_pettingzoos_and_gymnasiums_own_checks(world):
    from gymnasium.utils.env_checker import check_env

    def make():
        return market.environment({}, set=world)

    pettingzoo_test.parallel_api_test(make(), num_cycles=100)
    pettingzoo_test.parallel_seed_test(make)
    check_env(make().view("Operator B"), skip_render_check=True)


@pytest.mark.parametrize(
    "world",
    [
        CITY | {"auction.mechanism": "clock", "output.detail": "bids"},
        TOWN | {"auction.interval": "7min", "auction.delay": "7min", "horizon": "26h 10min"},
        CITY | playing("learn", "Operator D") | {"auction.trigger": "on-demand", "events": [CROWD]},
    ],
    ids=["clock", "results take effect as the next round opens", "on demand, with a learner"],
)
def test_truthful_actions_give_the_run_and_rewards_add_up_to_the_gains(world, tmp_path):
    env, run = market.environment({}, set=world), market.run({}, set=world, out=tmp_path, report=False)
    rewards = episode(env)[1]
    assert_same_results(env.run(), market.simulate({}, set=world))
    assert env.run().summary == run.summary and len(rewards) == run.summary["rounds"] > 20
    assert rewards.sum().to_dict() == approx(
        run.providers.set_index("provider").gain[rewards.columns].to_dict()
    )
    assert list(rewards) == OPERATORS[: 3 if "events" in world else 4]


def test_rewards_are_real_gains_whatever_is_played():
    env, dice = market.environment({}, set=CITY), np.random.default_rng(0)
    seen, rewards = episode(env, lambda agent, time, zeros: dice.uniform(-1, 0.3, len(zeros)), seed=5)
    assert rewards.sum().tolist() == approx(env.run().providers.gain.tolist())
    assert env.run().scenario.seed == 5 and env.run().summary["wins"] > 0
    assert all(observations[a] in env.observation_space(a) for observations in seen for a in observations)


@pytest.mark.parametrize(
    ("bids", "asks", "strategy", "options"),
    [
        (-0.25, 0, "shade", {"bids": 0.25}),
        (0, -0.5, "shade", {"asks": -0.5}),
        (0.5, 0.2, "shade", {"bids": -0.5, "asks": 0.25, "margin": 0.25}),
        (0, 1, "withhold", {"channels": 3}),
    ],
)
def test_an_action_does_what_the_guide_says(bids, asks, strategy, options):
    env = market.environment({}, set=CITY)
    view, is_bid = env.view("Operator B"), env.action_labels("Operator B").get_level_values("what") == "bid"
    view.reset()
    while not view.step(np.where(is_bid, bids, asks))[3]:
        pass
    assert_same_results(view.run(), small(CITY | playing(strategy, "Operator B", **options)))


def test_an_observation_is_what_its_labels_say():
    env = market.environment({}, set=CITY | {"output.detail": "bids"})
    seen, run = episode(env)[0], env.run()
    known = pd.Series(seen[50]["Operator B"], env.observation_labels("Operator B"))
    own, before = known.drop("", level="of").unstack(), run.rounds.iloc[49]
    bids, asks = run.bids[run.bids.site.isin(own.index)], run.asks[run.asks.provider == "Operator B"]
    assert known[""][["hour", "weekday", "leases", "lots_sold"]].tolist() == [
        12.5,
        0,
        before.leases,
        before.lots,
    ]
    assert known["", "lot_price"] == approx(run.summary["lot_price"])
    values = own.filter(like="value").sum(axis=1)
    assert values[values > 0].to_dict() == approx(
        bids[bids["round"] == 50].groupby("site").bid.sum().to_dict()
    )
    assert own.paying.sum() == approx(bids.payment[bids["round"] == 49].sum()) and own.paying.sum() > 0
    assert own.earning.sum() == approx(asks.payment[asks["round"] == 49].sum()) and own.earning.sum() > 0
    assert own.offered.sum() == (asks["round"] == 50).sum()
    assert own.cost[own.offered > 0].min() == approx(asks.ask[asks["round"] == 50].min())


def test_an_agent_sees_neither_a_rivals_action_nor_the_future():
    def watch(changes, since=np.inf):
        def act(agent, time, zeros):
            return zeros - 0.5 * (agent != "Operator B" and time >= since)

        return np.array(
            [o["Operator B"] for o in episode(market.environment({}, set=CITY | changes), act)[0]]
        )

    plain = watch({})
    for other in (watch({"events": [CROWD]}), watch({}, since=12 * 3600)):
        assert np.array_equal(plain[:49], other[:49]) and not np.array_equal(plain[:51], other[:51])
    # Where no lot is to be had, bids change no outcome, and so leave no trace at all.
    barred = {"supply.price": 0.0, "handoff.retune_cost": 9}
    assert np.array_equal(watch(barred), watch(barred, since=0))


def test_episodes_differ_unless_seeded_and_follow_from_the_seed():
    env = market.environment({}, set=BRIEF)
    first, second, again, next_again = (
        env.reset(seed=s)[0]["Operator A"] for s in (None, None, np.int64(1), None)
    )
    assert np.array_equal(first, again) and np.array_equal(second, next_again)
    assert not np.array_equal(first, second)


def test_a_bad_action_names_its_agent_and_changes_nothing():
    env = market.environment({}, set=BRIEF)
    good = {agent: env.truthful_action(agent) for agent in env.possible_agents}
    with pytest.raises(market.MarketError, match="Call reset"):
        env.step(good)
    env.reset()
    zeros = good["Operator C"]
    for bad, words in [
        (
            zeros[:-1],
            rf"the action of Operator C must have the shape \({len(zeros)},\), not \({len(zeros) - 1},\)",
        ),
        (zeros[None], "the action of Operator C must have the shape"),
        (0.0, "the action of Operator C must have the shape"),
        (np.where(np.arange(len(zeros)) == 3, np.nan, 0), "the action of Operator C holds NaN at 3"),
        (zeros + 1.5, "the action of Operator C holds 1.5 at 0. Each must be from -1 to 1"),
        (zeros - np.inf, "the action of Operator C holds -inf"),
        (None, "the action of Operator C must be an array"),
        ([0, [1]], "the action of Operator C must be an array"),
    ]:
        with pytest.raises(market.InputError, match=words):
            env.step(good | {"Operator A": good["Operator A"] - 1, "Operator C": bad})
    with pytest.raises(market.InputError, match="there is no action for Operator D"):
        env.step({agent: good[agent] for agent in OPERATORS[:3]})
    with pytest.raises(market.InputError, match=r"no agent 'Operator 4'\. Did you mean"):
        env.step(good | {"Operator 4": zeros})
    with pytest.raises(market.MarketError, match="has not ended"):
        env.run()
    while env.agents:
        env.step(good)
    assert_same_results(env.run(), small(BRIEF))


def test_what_cannot_be_an_episode_is_refused():
    with pytest.raises(market.InputError, match="needs an end"):
        market.environment({}, set={"horizon": "forever"})
    with pytest.raises(market.InputError, match="Lessor 1 is no agent"):
        market.environment({}, set=TOWN).view("Lessor 1")


def test_without_the_extra_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    with pytest.raises(market.MarketError, match=r"pip install 'spectrum-market\[learning\]'"):
        market.environment()


METRO = {"horizon": "2d", "sites.count": 60, "capacity.utilisation": 0.45, "auction.term": "1d"}


def test_on_metro_truthful_actions_give_the_run_and_a_terms_round_is_observed():
    env = market.environment("metro", set=METRO)
    seen, rewards = episode(env, seed=3)
    run = market.simulate("metro", set=METRO, seed=3)
    assert_same_results(env.run(), run)
    assert rewards.sum().tolist() == approx(run.providers.gain.tolist())
    place = env.observation_labels("Operator A").get_loc(("", "for_term"))
    assert [each["Operator A"][place] for each in seen[:-1]] == (run.rounds.trigger == "term").tolist()
    older = market.environment({}, set=CITY | {"auction.term": "1d"})
    assert list(older.observation_labels("Operator A").get_level_values("of")).count("") == 7


def test_unseeded_copies_differ_in_format_3_and_are_warned_of_before(caplog):
    def first_seeds(env):
        copies = [copy.deepcopy(env) for _ in range(2)]
        return {(episode(each), each.run().scenario.seed)[1] for each in copies}

    assert len(first_seeds(market.environment("metro", set=METRO | {"horizon": "4h"}))) == 2
    assert "no seed" not in caplog.text
    assert len(first_seeds(market.environment({}, set=BRIEF))) == 1
    assert "every such copy plays the same" in caplog.text


def test_a_copy_plays_as_its_original_and_none_is_made_in_mid_episode():
    env = market.environment("metro", set=METRO | {"horizon": "8h"})
    episode(env, seed=1)
    twin = pickle.loads(pickle.dumps(env))
    own, copied = (episode(each)[0][-1]["Operator A"] for each in (env, twin))
    assert own[8:].any() and own.tolist() == copied.tolist()
    view = env.view("Operator A")
    view.reset(seed=1)
    with pytest.raises(market.MarketError, match="cannot be copied during an episode"):
        copy.deepcopy(view)
