import json
from math import inf

import numpy as np
import pandas as pd
import pytest

import market
from market.auction.da2.mechanism import DA2
from market.evaluation.cities import read_city, synthetic_cities
from market.evaluation.claims import verdict
from market.evaluation.draws import draw_rounds
from market.evaluation.figures import Samples, ratio
from market.evaluation.plan import EXPERIMENTS
from market.evaluation.trends import trends_table

TOWN = {"Town": {"count": 100}}


@pytest.fixture(scope="module")
def evaluation(tmp_path_factory):
    return market.paper(TOWN, draws=12, out=tmp_path_factory.mktemp("paper") / "out", report=False)


def rounds_of(experiment, label, draws=50):
    (setting,) = [
        s for s in EXPERIMENTS[experiment]([read_city("Town", TOWN["Town"])], {}) if s.label == label
    ]
    return list(draw_rounds(setting, draws, seed=0))


def test_every_experiment_of_the_paper_is_run(evaluation):
    assert evaluation.draws.groupby("experiment", sort=False)["setting"].unique().map(" ".join).to_dict() == {
        "cities": "Town",
        "sellers": "3 4 5 6 7",
        "range": "250 375 500 625 750",
        "asks": "0.5 0.75 1 1.25 1.5",
        "regions": "10 20 40 80 160",
        "prior": "0 10 25 50",
    }
    assert set(evaluation.ratios["experiment"]) == set(evaluation.trends["experiment"]) == set(EXPERIMENTS)


def test_the_partition_is_that_of_da2_alone_and_is_recorded(evaluation, tmp_path):
    other = market.paper(TOWN, draws=12, experiments="cities", partition=3, out=tmp_path / "a", report=False)
    for name, same in ("da2", False), ("tdsa", True):
        figures = [Samples(each.draws).of("cities", "Town", name).tolist() for each in (evaluation, other)]
        assert (figures[0] == figures[1]) == same
    assert (evaluation.summary["partition"], other.summary["partition"]) == ("auto", 3)
    with pytest.raises(market.InputError, match="partition must be 'auto' or 'balanced'"):
        market.paper(TOWN, partition="even", out=tmp_path / "b")


def test_the_default_setting_is_the_same_in_every_experiment(evaluation):
    samples = Samples(evaluation.draws)
    expected = samples.of("cities", "Town", "da2")
    assert expected.any()
    for place in ("sellers", "5"), ("range", "500"), ("asks", "1"), ("prior", "50"):
        assert samples.of(*place, "da2").tolist() == expected.tolist()


def test_the_figures_are_those_of_clearing_the_rounds_by_hand(evaluation):
    rounds = rounds_of("sellers", "7", 12)
    outcomes = [DA2().clear(round) for round in rounds]
    by_hand = {
        "efficiency": [
            r.bids @ (o.channel >= 0) - r.asks @ o.sold for r, o in zip(rounds, outcomes, strict=True)
        ],
        "revenue": [outcome.payments.sum() for outcome in outcomes],
        "utilization": [(outcome.channel >= 0).sum() for outcome in outcomes],
    }
    means = evaluation.means.query("experiment == 'sellers' and setting == '7' and mechanism == 'da2'")
    for metric, values in by_hand.items():
        row = means.set_index("metric").loc[metric]
        assert row["mean"] == pytest.approx(np.mean(values))
        assert row["high"] - row["mean"] == pytest.approx(2.201 * np.std(values, ddof=1) / 12**0.5, rel=1e-3)
    assert not (evaluation.draws["efficiency"] > evaluation.draws["bound"] + 1e-6).any()


def test_each_setting_changes_what_it_names():
    usual, dear = rounds_of("asks", "1"), rounds_of("asks", "1.5")
    assert (usual[0].reserve, dear[0].reserve) == (2500, 3750)
    assert dear[7].asks == pytest.approx(1.5 * usual[7].asks)
    assert rounds_of("sellers", "3")[7].asks.tolist() == usual[7].asks[:3].tolist()
    degrees = [rounds_of("range", metres, 1)[0].graph.degrees.sum() for metres in ("250", "500", "750")]
    assert degrees[0] < degrees[1] == usual[0].graph.degrees.sum() < degrees[2]
    errors = np.array([round.prior.expected / round.bids - 1 for round in rounds_of("prior", "10")])
    assert (errors.min(), errors.max()) == pytest.approx((-0.1, 0.1), abs=0.001)
    covered = np.concatenate([round.regions.covered for round in rounds_of("regions", "10")])
    assert len(np.unique(covered, axis=0)) == 7
    assert covered.any(axis=1).all()


def test_the_synthetic_cities_fill_the_same_box():
    cities = synthetic_cities()
    assert [len(city.graph()) for city in cities] == [230, 267, 115]
    assert [np.ptp(city.network.positions) * city.stretch for city in cities] == pytest.approx(
        [5000] * 3, rel=0.03
    )
    assert cities[2].graph().degrees.mean() < 0.7 * cities[0].graph().degrees.mean()


def test_intervals_of_ratios_cover_the_truth():
    random = np.random.default_rng(0)
    shared = random.exponential(1, (400, 200))
    found = [ratio(3 * row + random.normal(0, 1, 200), row) for row in shared]
    assert 0.92 <= np.mean([each.low <= 3 <= each.high for each in found]) <= 0.98


def test_verdicts():
    below = np.ones(1000)
    above = np.random.default_rng(0).normal(2, 0.5, 1000)  # ± 0.03 in all, and ± 0.22 in 20 draws.
    spans = {"agrees": (1.5, 2.5), "compatible": (2.15, 2.15), "lower": (2.4, 3), "higher": (1.6, 1.6)}
    assert [verdict(above, below, span) for span in spans.values()] == list(spans)
    assert verdict(above, below, (inf, inf)) == "lower"
    assert verdict(above, 0 * below, (inf, inf)) == verdict(above, 0 * below, (14, inf)) == "agrees"
    assert verdict(above, np.eye(1000)[0], (20, 60)) == verdict(0 * above, 0 * below, (inf, inf)) == "unclear"


@pytest.mark.parametrize(("lead", "expected"), [(5, "holds"), (0, "unclear"), (-5, "fails")])
def test_a_trend_can_fail(lead, expected):
    noise = np.tile([-1.0, 1.0], 10)
    figures = {"da2": 10 + lead + noise, "tdsa": 10 - noise, "trust": 1 + noise}
    draws = pd.concat(
        pd.DataFrame(dict.fromkeys(["efficiency", "revenue", "utilization"], values)).assign(mechanism=name)
        for name, values in figures.items()
    )
    assert trends_table(Samples(draws.assign(experiment="cities", setting="X")))["verdict"].tolist() == [
        expected
    ]


def test_the_folder_loads_and_gets_its_report(evaluation):
    loaded = market.load(evaluation.path)
    assert loaded.to_dict() == evaluation.to_dict()
    assert pd.read_csv(evaluation.path / "means.csv")["mean"].tolist() == pytest.approx(
        loaded.means["mean"].tolist()
    )
    assert not (evaluation.path / "report.html").exists()
    page = market.report(evaluation.path).read_text()
    assert "1.51 to 2.01" in page
    assert "towers are private" in page


def test_a_damaged_or_later_folder_is_refused(evaluation, tmp_path):
    manifest = json.loads((evaluation.path / "manifest.json").read_text())
    for changes, message in ({}, "is damaged"), ({"format": 99}, "later release"):
        (tmp_path / "manifest.json").write_text(json.dumps(manifest | changes))
        with pytest.raises(market.InputError, match=message):
            market.load(tmp_path)


def test_an_interrupted_evaluation_leaves_no_folder(tmp_path):
    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        market.paper(TOWN, out=tmp_path / "out", progress=interrupt)
    assert not (tmp_path / "out").exists()


class Greedy:
    def clear(self, round):
        outcome = DA2().clear(round)
        outcome.payments *= 1000
        round.bids *= 0
        return outcome


def test_a_guest_is_held_to_the_promises_and_cannot_spoil_the_draws(evaluation, tmp_path):
    guest = f"{__name__}:Greedy"
    found = market.paper(
        TOWN, mechanisms=[guest], experiments=["asks", "regions"], draws=12, out=tmp_path, report=False
    )
    assert [note.split(",")[0] for note in found.summary["notes"]] == [f"{guest} broke a promise"]
    samples = Samples(found.draws)
    assert (
        samples.of("asks", "1", guest).tolist() == Samples(evaluation.draws).of("asks", "1", "da2").tolist()
    )
    assert ("regions", "10", guest) not in samples.groups


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"draws": 1}, "draws must be a whole number from 2"),
        ({"seed": -1}, "seed must be"),
        ({"centre": (53, -6)}, "centre cuts one file"),
        ({"sites": {}}, "one or more cities"),
        ({"sites": {"A": "a.csv"}}, "'A' needs settings"),
        ({"sites": {"A": {"count": 2001}}}, "more than a downtown"),
        ({"sites": "missing.csv"}, "no such file"),
        ({"sites": TOWN, "experiments": ["city"]}, "no experiment 'city'"),
        ({"sites": TOWN, "mechanisms": ["clok"]}, "Did you mean 'clock'"),
    ],
)
def test_bad_arguments_are_refused_and_leave_no_folder(arguments, message, tmp_path):
    with pytest.raises(market.InputError, match=message):
        market.paper(**arguments, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("file", "settings"),
    [
        ("ireland_two_operators.csv", {"centre": (53.346, -6.2607)}),
        ("opencellid_us_mcc313.csv", {"centre": (32.7476, -97.3353), "group": "position"}),
    ],
)
def test_da2_leads_the_baselines_on_real_towers(shared, file, settings):
    city = read_city("City", {"file": shared / "data" / "sites" / file, **settings})
    (setting,) = EXPERIMENTS["cities"]([city], {})
    totals = dict.fromkeys(setting.mechanisms, 0.0)
    for round in draw_rounds(setting, 1000, seed=0):
        for name, mechanism in setting.mechanisms.items():
            outcome = mechanism.clear(round)
            totals[name] += round.bids @ (outcome.channel >= 0) - round.asks @ outcome.sold
    assert totals["da2"] >= 1.5 * totals["tdsa"]
    assert totals["da2"] >= 14 * totals["trust"] > 0
