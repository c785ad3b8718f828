"""The design, the indices and the rule, on functions whose answers are known."""

from types import SimpleNamespace

import numpy as np
import pytest
from SALib.analyze import sobol as salib
from scipy import stats

from market.study.sensitivity.conducting import (
    _doubts,
    checked_rule,
    leading_variants,
    rank_choices,
    regrets_of,
)
from market.study.sensitivity.design import OTHERS, Worlds, count_swaps, find_drivers
from market.study.sensitivity.flips import fit_rule, follow
from market.study.sensitivity.ranges import Assumption
from market.study.statistics.intervals import share_interval
from market.study.statistics.sobol import sobol_indices

ANGLES = [Assumption(name, -np.pi, np.pi) for name in ("x1", "x2", "x3")]


def ishigami(worlds):
    x1, x2, x3 = worlds.values.T[:3]
    return np.sin(x1) + 7 * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1)


def luck(worlds):
    return np.random.default_rng(5).standard_normal(10_000)[worlds.seeds]


def drivers(function, assumptions, count):
    worlds, stages = Worlds.draw(assumptions, count, seed=1), {}

    def measure(stage, swapped):
        return stages.setdefault(stage, function(swapped))

    outcome = function(worlds)
    table = find_drivers(worlds, outcome, measure, 0.95).set_index("assumption")
    assert len(stages) == count_swaps(assumptions)
    return table, outcome, stages


def test_the_ishigami_function_has_its_known_indices_and_salib_agrees():
    table, outcome, stages = drivers(ishigami, ANGLES, 4096)
    found = table.loc[["x1", "x2", "x3"]]
    assert found.first_order.tolist() == pytest.approx([0.3139, 0.4424, 0], abs=0.03)
    assert found.total.tolist() == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.03)
    assert table.loc["seed"].tolist() == [0] * 7
    rows = np.column_stack([outcome[::2], *(stages[f"swap-{n}"] for n in range(3)), outcome[1::2]])
    problem = {"num_vars": 3, "names": ["x1", "x2", "x3"], "bounds": [[-np.pi, np.pi]] * 3}
    theirs = salib.analyze(problem, rows.ravel(), calc_second_order=False, num_resamples=200, seed=1)
    assert found.total.tolist() == pytest.approx(theirs["ST"], abs=1e-9)
    assert found.first_order.tolist() == pytest.approx(theirs["S1"].clip(0), abs=0.002)
    assert ((found.total_high - found.total_low) / 2).tolist() == pytest.approx(theirs["ST_conf"], rel=0.25)


def test_the_estimators_are_scipys_and_an_incomplete_pair_is_left_out():
    first, second, noise = np.random.default_rng(0).standard_normal((3, 64))
    swapped = np.array([0.8 * first + 0.6 * second, first + 0.3 * noise])
    given = {"f_A": first[None], "f_B": second[None], "f_AB": swapped[:, None]}
    theirs = stats.sobol_indices(func=given, n=64)
    ours = sobol_indices(np.r_[first, 9], np.r_[second, 9], np.c_[swapped, [np.nan, 1]], 0.95)
    assert ours["total"] == pytest.approx(theirs.total_order)
    assert ours["first_order"] == pytest.approx(theirs.first_order.clip(0))


def test_a_few_pairs_give_no_narrow_interval():
    found = sobol_indices(np.array([1.0, 2]), np.array([2.0, 1]), np.array([[2.0, 1], [1, 2]]), 0.95)
    assert found["total_low"].tolist() == [0, 0] and found["total_high"].tolist() == [1, 0]


def test_the_seed_gets_its_share_and_a_dummy_none_of_it():
    table, _, _ = drivers(lambda w: ishigami(w) + 2 * luck(w), [*ANGLES, Assumption("dummy", 0, 1)], 4096)
    assert table.total["seed"] == pytest.approx(4 / (13.84 + 4), abs=0.03)
    assert table.loc["dummy"].tolist() == [0] * 7


def test_the_few_that_matter_are_found_among_many_and_the_others_are_bounded():
    many = [Assumption(f"x{n}", 0, 1, named=n == 0) for n in range(35)]

    def outcome(worlds):
        x = worlds.values.T
        return (3 * x[7] + 8 * (x[20] - 0.5) ** 2) * (0.3 + 2 * x[31]) + 0.3 * luck(worlds)

    table, _, _ = drivers(outcome, many, 96)
    assert set(table.index[:3]) == {"x7", "x20", "x31"} and table.total[OTHERS] == table.total["x0"] == 0


@pytest.mark.parametrize(
    ("assumption", "middle"),
    [
        (Assumption("a", 0.1, 10), 1),
        (Assumption("a", 0, 10), 5),
        (Assumption("a", 1.0001, 1.0003), 1.0002),
        (Assumption("a", 60, 6000, "duration"), 600),
        (Assumption("a", 1, 5, "whole"), 3),
    ],
)
def test_worlds_fill_a_range_evenly_or_by_factors(assumption, middle):
    values = Worlds.draw([assumption], 200, seed=3).values
    assert assumption.low <= values.min() and values.max() <= assumption.high
    assert np.median(values) == pytest.approx(middle, abs=0.02 * min(assumption.width, 2 * middle))
    if assumption.unit == "whole":
        assert np.unique(values, return_counts=True)[1].tolist() == pytest.approx([40] * 5, abs=2)


def test_a_planted_flip_is_found_among_dummies_and_through_noise():
    assumptions, errors = [Assumption("dummy", 0, 1), Assumption("cost", 0.1, 10), Assumption("x", 0, 1)], []
    for seed in range(20):
        worlds = Worlds.draw(assumptions, 64, seed)
        gap = 1.7 - worlds.values[:, 1] + 0.05 * luck(worlds)
        below, above = fit_rule(worlds.values, regrets_of(np.array([gap, 0 * gap]), "highest").T)
        assert (below.choice, above.choice, below.bounds[0].column) == (0, 1, 1)
        errors.append(below.bounds[0].value / 1.7 - 1)
    assert np.abs(errors).max() < 0.1


def test_a_rule_can_turn_on_two_assumptions_and_prefers_a_large_stake_to_many_small():
    x = Worlds.draw(ANGLES, 256, seed=2).values
    gap = np.where((x[:, 0] > 0) & (x[:, 2] < 1), 1.0, -1.0)
    rule = fit_rule(x, regrets_of(np.array([gap, 0 * gap]), "highest").T)
    assert follow(rule, np.array([[1, 0, 0], [1, 0, 2], [-1, 0, 0]])).tolist() == [0, 1, 1]
    gap = np.random.default_rng(0).choice([-0.01, 1.0], 256, p=[0.75, 0.25])
    rule = fit_rule(x, regrets_of(np.array([gap, 0 * gap]), "highest").T)
    assert (follow(rule, x) == 0).mean() > 0.9  # Although the other is best in three worlds of four.


def test_shares_and_regrets_in_a_case_worked_by_hand():
    values = np.array([[10.0, 10, 10, 0], [9, 9, 10, 20], [1, 1, 1, 1]])
    table = rank_choices(list("abc"), values, regrets_of(values, "highest"), 0.95)
    assert table.best_share.tolist() == [0.625, 0.375, 0] and table.regret.tolist() == [5, 0.5, 11.5]
    assert table.worst_regret.tolist() == [20, 1, 19] and table.regret_share[1] == 0.5 / 12.5
    assert leading_variants(regrets_of(values, "highest")) == [1, 0]
    assert rank_choices(list("abc"), values, regrets_of(values, "lowest"), 0.95).best_share[2] == 0.75


def test_the_rival_is_the_one_with_most_to_offer_and_not_the_safests_twin():
    values = np.array([[50.0, 50, 50, 50], [51, 51, 51, 40], [0, 0, 0, 80]])
    assert leading_variants(regrets_of(values, "highest")) == [0, 2]


def test_a_rule_fitted_to_noise_is_seldom_called_clear():
    assumptions = [Assumption(f"x{n}", 0, 1) for n in range(10)]
    variants, request = [SimpleNamespace(label=name) for name in "ab"], SimpleNamespace(confidence=0.95)
    plan = SimpleNamespace(variants=variants, goal="highest", assumptions=assumptions, request=request)
    draws, fitted = np.random.default_rng(0), np.arange(60) < 40
    rules = [checked_rule(plan, draws.random((60, 10)), draws.random((2, 60)), fitted) for _ in range(100)]
    assert sum(rule["clear"] for rule in rules) <= 10 < sum(rule["holds"] for rule in rules)


@pytest.mark.parametrize("count", [0, 3, 20])
def test_a_shares_interval_is_the_exact_one(count):
    assert share_interval(count, 20) == pytest.approx(stats.binomtest(count, 20).proportion_ci())


def test_an_index_that_rests_on_one_world_is_doubted():
    def spiked(worlds):
        x1, x2, _ = worlds.shares.T
        return x2 + 100 * (x1 == Worlds.draw(ANGLES, 64, seed=1).shares[1, 0])

    def doubts(function):
        table = drivers(function, ANGLES, 64)[0].reset_index()
        plan = SimpleNamespace(worlds=64, request=SimpleNamespace(precision=None, vary=True))
        return _doubts(plan, None, table, 64)

    (doubt,) = doubts(spiked)
    assert doubt.startswith("One world gives 100% of the index of x1")
    assert doubts(lambda worlds: worlds.shares.sum(axis=1)) == []


@pytest.mark.parametrize("count", [4, 16, 24, 32, 40, 64, 120, 1024])
def test_intervals_cover_the_indices_of_a_sum_of_five_at_any_size(count):
    five, covered = [Assumption(f"x{n}", 0, 1) for n in range(5)], []
    for seed in range(60):
        worlds = Worlds.draw(five, count, seed)
        swapped = np.array([worlds.swapped([n]).shares.sum(axis=1) for n in range(5)])
        found = sobol_indices(*worlds.shares.sum(axis=1).reshape(-1, 2).T, swapped, 0.95)
        covered.append(
            [(found[f"{k}_low"] <= 0.2) & (found[f"{k}_high"] >= 0.2) for k in ("first_order", "total")]
        )
    assert np.mean(covered, axis=(0, 2)).min() >= 0.93
    assert count < 120 or (found["total_high"] - found["total_low"]).max() < 0.3  # And not by saying nothing.
