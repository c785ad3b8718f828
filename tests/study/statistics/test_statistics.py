"""The statistics, against SciPy and against known truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from market.study.compare import contrasts
from market.study.figures import Limit
from market.study.statistics.intervals import change, differences, estimate, pairing_gain
from market.study.statistics.precision import replicate_until_precise
from market.study.statistics.survival import kaplan_meier
from market.study.statistics.warmup import find_warmup, mser5, possible_cuts
from market.study.tune.race import Race


@pytest.fixture
def draws():
    return np.random.default_rng(7)


def table(**figures):
    """From variants × replications arrays."""
    shape = next(iter(figures.values())).shape
    variant, replication = np.indices(shape).reshape(2, -1)
    columns = {name: values.ravel() for name, values in figures.items()}
    return pd.DataFrame(
        {"variant": variant.astype(str), "replication": replication, "error": None, **columns}
    )


def test_an_interval_is_students_and_skips_missing_values(draws):
    values = draws.normal(5, 2, 12)
    found = estimate([*values, np.nan], 0.9)
    assert (found.low, found.high) == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval(0.9))
    assert found.sample == 12
    assert np.isnan(estimate([3.0]).margin) and not estimate([3.0]).clear


def test_differences_are_paired_and_corrected_for_every_pair_and_figure(draws):
    a, b = draws.normal(100, 1, (2, 3, 8)) + draws.normal(0, 20, 8) + np.array([[0], [0], [9]])
    found = contrasts.differences(table(a=a, b=b), list("012"), [(1, 0), (2, 0), (2, 1)], ["a", "b"], 0.95)
    expected = stats.ttest_rel(b[2], b[1]).confidence_interval(1 - 0.05 / 6)
    assert (found.low.iloc[-1], found.high.iloc[-1]) == pytest.approx(expected)
    assert list(found.verdict[:3]) == ["no clear difference", "higher", "higher"]


def test_intervals_cover_the_truth_95_times_in_100(draws):
    luck = draws.normal(0, 10, (20_000, 8))
    before, after = (mean + luck + draws.normal(0, 2, luck.shape) for mean in (100, 110))
    for found, truth in ((estimate(before), 100), (estimate(differences(after, before)), 10)):
        assert np.mean((found.low <= truth) & (truth <= found.high)) == pytest.approx(0.95, abs=0.006)
    _, low, high = change(after, before)
    assert np.mean((low <= 0.1) & (high >= 0.1)) == pytest.approx(0.95, abs=0.006)


def test_a_relative_change_agrees_with_its_difference_and_needs_a_baseline_away_from_zero(draws):
    before = draws.normal(-50, 1, (500, 6))
    after = before + draws.normal(1, 1, before.shape)
    share, low, _ = change(after, before)
    assert ((low > 0) == (estimate(after - before).low > 0)).all()
    assert share.mean() == pytest.approx(0.02, abs=0.002)
    assert np.isnan(change(np.array([1.0, 2, 3]), np.array([-1.0, 0.5, 1]))[1])


def test_equal_variants_are_called_different_at_most_5_times_in_100(draws):
    trials, pairs = 40_000, contrasts.pairs_of([{}] * 4, "all")
    one, other = np.array(pairs).T
    values = draws.normal(size=(trials, 3, 4, 6))
    gaps = differences(values[:, :, one], values[:, :, other])
    alarms = estimate(gaps, 1 - 0.05 / 18).clear.any(axis=(1, 2))
    assert 0.02 < alarms.mean() <= 0.05 < 0.3 < estimate(gaps).clear.any(axis=(1, 2)).mean()
    for trial in (alarms.argmax(), alarms.argmin()):
        runs = table(**dict(zip("abc", values[trial], strict=True)))
        verdicts = contrasts.differences(runs, list("0123"), pairs, "abc", 0.95).verdict
        assert (verdicts != "no clear difference").any() == alarms[trial]


def test_rounding_is_not_a_difference():
    assert not estimate(differences(np.full(5, 0.1 + 0.2), np.full(5, 0.3))).clear


def test_the_gain_from_pairing_is_the_ratio_of_variances(draws):
    luck = draws.normal(0, 3, 50_000)
    assert pairing_gain(*(luck + draws.normal(size=(2, len(luck))))) == pytest.approx(10, rel=0.03)


def test_pairs_follow_their_rule():
    grid = [{"a": a, "b": b} for a in (1, 2) for b in (1, 2)]
    assert len(contrasts.pairs_of(grid, "all")) == 6
    assert contrasts.pairs_of(grid, "first") == [(1, 0), (2, 0), (3, 0)]
    assert contrasts.pairs_of(grid, "one-key") == [(1, 0), (2, 0), (3, 1), (3, 2)]


@pytest.mark.parametrize("needed", [10, 20, 60])
def test_stopping_at_a_precision_keeps_the_coverage(draws, needed):
    wanted, sizes = 1.96 / needed**0.5, np.arange(2, 401)
    samples = draws.normal(size=(6000, 400))
    means = samples.cumsum(axis=1)[:, 1:] / sizes
    spreads = np.sqrt(((samples**2).cumsum(axis=1)[:, 1:] - sizes * means**2) / (sizes - 1))
    margins = stats.t.ppf(0.975, sizes - 1) * spreads / np.sqrt(sizes)
    stops = [replicate_until_precise(lambda n, row=row: row[n - 2] / wanted, 10, 400) for row in margins]
    at = np.arange(len(samples)), np.array([count - 2 for count, _ in stops])
    assert all(met for _, met in stops) and (margins[at] <= wanted).all()
    assert np.mean(np.abs(means[at]) <= margins[at]) == pytest.approx(0.95, abs=0.015)


def test_stopping_gives_up_at_the_most_replications():
    assert replicate_until_precise(lambda n: np.inf, 10, 45) == (45, False)


def test_mser_matches_its_definition(draws):
    series = 10 * np.exp(-np.arange(103) / 9) + draws.normal(size=103)
    batches = [np.mean(series[k : k + 5]) for k in range(0, 100, 5)]
    scores = [sum((b - np.mean(batches[d:])) ** 2 for b in batches[d:]) / (20 - d) ** 2 for d in range(11)]
    assert mser5(series) == 5 * np.argmin(scores) > 0


WEEKENDS = np.tile([0, 0, 0, 0, 0, -30, -50], 20)


def test_the_slowest_variant_sets_the_cut_and_weekends_do_not(draws):
    def variant(days):
        return 100 + WEEKENDS - 20 * (np.arange(140) < days) + draws.normal(size=(10, 140))

    cuts = [find_warmup([variant(5), variant(20)]) for _ in range(50)]
    assert all(cut.settled and cut.days >= 20 for cut in cuts)
    assert np.median([cut.days for cut in cuts]) == 20


def test_a_steady_series_is_seldom_cut(draws):
    cuts = [find_warmup(list(WEEKENDS[:30] + draws.normal(size=(4, 10, 30)))).days for _ in range(300)]
    assert np.mean(np.array(cuts) > 0) <= 0.05


def test_a_series_that_is_still_rising_is_not_called_settled(draws):
    assert find_warmup([np.arange(40) + draws.normal(size=(10, 40))]) == (20, False)


def test_the_cut_restores_the_coverage_that_a_warm_up_spoils(draws):
    covered = []
    for _ in range(600):
        days = -8 * np.exp(-np.arange(60) / 2) + draws.normal(size=(10, 60)) + draws.normal(0, 0.2, (10, 1))
        covered.append([not estimate(days[:, c:].mean(axis=1)).clear for c in (0, find_warmup([days]).days)])
    whole, cut = np.mean(covered, axis=0)
    assert whole < 0.2 and cut == pytest.approx(0.95, abs=0.03)


def test_possible_cuts_reach_half_the_horizon_and_stay_few():
    assert possible_cuts(19) == [0] and possible_cuts(30) == [0, 5, 10, 15]
    assert len(possible_cuts(3650)) <= 42 and possible_cuts(3650)[-1] == 1825


@pytest.mark.parametrize("censored_first", [False, True])
def test_kaplan_meier_matches_scipy_with_ties(draws, censored_first):
    durations, happened = draws.integers(1, 15, 300).astype(float), draws.random(300) < 0.6
    moved = durations - 0.5 * (censored_first & ~happened)
    expected = stats.ecdf(stats.CensoredData.right_censored(moved, ~happened)).sf
    found = kaplan_meier(durations, happened, censored_first=censored_first)
    assert found.at(np.arange(17)) == pytest.approx(expected.evaluate(np.arange(17)))


def test_kaplan_meier_recovers_a_known_chance_of_winning_each_round(draws):
    """A site that gives up at a round does so before that round is cleared."""
    wins, quits = draws.geometric(0.2, 100_000), draws.geometric(0.4, 100_000)
    found = kaplan_meier(np.minimum(wins, quits), wins < quits, censored_first=True)
    assert found.at([1, 2, 4]) == pytest.approx(0.8 ** np.array([1, 2, 4]), abs=0.01)
    assert found.median == 4
    assert np.isnan(kaplan_meier([1, 2, 3], [True, False, False]).median)


def race(figures, limits=(), highest=True):
    """Each candidate's standing, and the replications that it was given."""
    given = np.zeros(len(figures["score"]), int)

    def measure(numbers, count):
        given[numbers] = count
        return lambda name: np.where(np.arange(16) < given[:, None], figures[name], np.nan)

    return Race("score", highest, limits, 16, 0.95).run(np.ones(len(given), bool), measure), given


def test_a_race_spends_on_contenders_and_seldom_drops_the_best(draws):
    truth = np.array([0, -0.1, -0.2, -0.3, -30, -40])[:, None]
    races = [
        race({"score": truth + draws.normal(size=(6, 16)) + draws.normal(0, 50, 16)}) for _ in range(300)
    ]
    assert np.mean([standing[0] == "worse" for standing, _ in races]) <= 0.05
    assert all(standing.count("best") == 1 and standing[4:] == ["worse"] * 2 for standing, _ in races)
    assert np.median([given for _, given in races], axis=0).tolist() == [16, 16, 16, 16, 4, 4]


def test_a_race_keeps_to_limits_and_rules_out_a_candidate_that_failed(draws):
    score = np.array([[40.0], [30], [20], [10], [0]]) + draws.normal(0, 0.1, (5, 16))
    score[1, 2] = np.nan
    cost = np.array([[9.0], [1], [4.99], [1], [1]]) + np.resize([-0.5, 0.5], 16)
    figures, limits = {"score": score, "cost": cost}, [Limit("cost", True, 5)]
    assert race(figures, limits)[0] == ["over limit", "failed", "tied", "best", "worse"]
    assert race(figures, highest=False)[0][4] == "best"
    assert "best" not in race(figures, [Limit("cost", False, 50)])[0]
