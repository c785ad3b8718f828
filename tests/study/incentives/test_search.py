"""The search, on games whose answers are known."""

import numpy as np

from market.study.incentives import search
from market.study.incentives.plays import LEARNING, TRUTH, Play, Player
from market.study.incentives.search import CIRCLES, FOUND, UNSETTLED, Game

BUYERS = [Player.able_to(name, True, 0, 0) for name in "ab"]


def game(gains, players=BUYERS):
    made = []

    def measure(runs):
        made.extend(runs)
        return [np.array(gains(*profile, seed), float) for profile, seed in runs]

    return Game(players, measure), made


def solved(played):
    return played.equilibrium(
        [played.reply(played.truth, [n], wide=True) for n in range(len(played.players))]
    )


def test_a_best_reply_blends_the_options_that_pay():
    def gains(own, seed):
        worth = -((own.bids - 0.3) ** 2) * 9 - (own.asks - 1) ** 2 - (own.channels - 2) ** 2 / 4 - own.margin
        return [10 * (1 + seed) + worth]

    played, made = game(gains, [Player.able_to("a", True, 3, 0.5)])
    assert played.reply(played.truth, [0], wide=True) == ((Play(bids=0.3, asks=1, channels=2),), True)
    assert len(made) == len(set(made)) <= search.WIDE_RUNS


def test_the_learner_is_tried_and_a_failed_run_rules_a_strategy_out():
    def gains(own, other, seed):
        return [np.nan if own.bids == 0.8 and seed == 4 else 1 + own.bids + 0.7 * own.learns, 0]

    played = game(gains)[0]
    assert played.reply(played.truth, [0], wide=True).profile == (LEARNING, TRUTH)


def test_luck_and_trifles_move_nobody():
    lucky = game(lambda a, b, seed: [10 + (a.bids == 0.2) * (30 if seed == 0 else -1), 100 + b.bids])[0]
    found = solved(lucky)
    assert (found.status, found.profile, found.moves) == (FOUND, lucky.truth, [])
    assert found.temptations == {0: Play(bids=0.2), 1: Play(bids=0.8)}


def test_a_prisoners_dilemma():
    def gains(a, b, seed):
        return [
            1 + min(x.bids, 0.6) - 2 * abs(y.bids) - (x.bids > 0.6) - y.learns for x, y in ((a, b), (b, a))
        ]

    played = game(gains)[0]
    found = solved(played)
    assert (found.status, found.profile) == (FOUND, (Play(bids=0.6),) * 2)
    assert played.cartel([0, 1], found.profile) == played.truth
    assert played.cartel([1], found.profile) == (TRUTH, Play(bids=0.6))


def test_replies_to_replies_reach_what_no_first_reply_does():
    # a wants 0.3 whatever b does, and b wants twice what a does, which is a long way from the truth.
    played = game(lambda a, b, seed: [1 + (a.bids == 0.3), 1 + (b == Play(bids=2 * a.bids))])[0]
    found = solved(played)
    assert found.status == FOUND and found.moves == [(0, Play(bids=0.3)), (1, Play(bids=0.6))]


def test_a_cartel_finds_what_no_member_would_do_alone():
    played = game(lambda a, b, seed: [1 + 3 * min(a.bids, b.bids, 0.45) - 2 * abs(x.bids) for x in (a, b)])[0]
    assert played.reply(played.truth, [0], wide=True).profile == played.truth
    assert played.cartel([0, 1], played.truth) == (Play(bids=0.45),) * 2


def test_matching_pennies_goes_in_circles(monkeypatch):
    def gains(a, b, seed):
        match = a.bids == b.bids
        return [(1 + wins) * (x in (TRUTH, Play(bids=0.1))) for x, wins in ((a, match), (b, not match))]

    played, made = game(gains)
    assert solved(played).status == CIRCLES and len(made) <= search.most_runs(2)
    monkeypatch.setattr(search, "EQUILIBRIUM_RUNS", search.WIDE_RUNS // 2 + 1)
    assert solved(game(gains)[0]).status == UNSETTLED
