import numpy as np
import pytest
from pytest import approx

from market import Outcome, Status
from market.simulation.conduct.faults import would_be_faults
from market.simulation.conduct.reputation import Beta, Penalty
from market.simulation.simulation import Simulation
from market.simulation.world.world import build_world
from tests.simulation.worlds import SMALL, scenario, small, steady


class EveryOther:
    """On the path a–b–c–d–e, it gives a, c and e one channel, two hops apart."""

    def clear(self, round):
        outcome = Outcome.no_trade(round)
        winners = round.bidding & (np.arange(5) % 2 == 0)
        outcome.status[winners], outcome.channel[winners], outcome.payments[winners] = Status.WON, 0, 1
        outcome.sold[0], outcome.seller_payments[0] = True, 1
        return outcome


PATH = ({"a": 10, "b": 19, "c": 10, "d": 19, "e": 10}, ["ab", "bc", "cd", "de"])
CALM = {
    "auction.mechanism": "tests.simulation.conduct.test_faults:EveryOther",
    "reputation.enabled": False,
    "auction.interval": "6h",
    "auction.delay": "0s",
    "faults.careless_share": 0,
}
SPILLS = CALM | {"providers.Op.careless": True, "faults.careless_rate": 4, "horizon": "150d"}


@pytest.fixture(scope="module")
def spills():
    changes = {"faults.length": "2min", "faults.accuracy": 0.7, "faults.false_report_rate": 1}
    return steady(*PATH, SPILLS | changes)


def test_only_leaseholders_spill_and_only_onto_those_within_reach(spills):
    victims = spills.anomalies.groupby("culprit").victims
    assert victims.min().to_dict() == victims.max().to_dict() == {"a": 1, "c": 2, "e": 1}
    assert spills.summary["anomalies"] == approx(3 * 4 * 150, rel=0.07)
    assert spills.summary["false_reports"] == approx(3 * 150, rel=0.15)


def test_victims_lose_their_share_of_the_channel_while_it_lasts(spills):
    hours = spills.anomalies.victims.sum() * 2 / 60
    assert spills.summary["fault_loss"] == approx(hours * 0.6 * 5, rel=0.07)


def test_each_victim_may_report_after_a_delay(spills):
    real = spills.anomalies[spills.anomalies.kind == "spill"]
    assert real.reporter.notna().groupby(real.victims).mean().tolist() == approx([0.5, 0.75], abs=0.05)
    assert (real.verdict_time - real.time).mean() == approx(1800, rel=0.1)


def test_verdicts_are_right_as_often_as_stated_and_wrong_ones_fall_on_suspects(spills):
    judged = spills.anomalies[spills.anomalies.verdict_time.notna()]
    assert judged.verdict.isin(["right", "dismissed"]).mean() == approx(0.7, abs=0.04)
    assert set(judged.verdict) == {"right", "dismissed", "wrong", "missed"}
    assert set(judged.blamed[judged.reporter == "a"].dropna()) == {"c", "Lessor 1"}
    assert (judged.verdict == "wrong").sum() == spills.summary["wrong_verdicts"]


def test_a_poor_channel_harms_all_its_users_and_faults_do_not_stack():
    changes = {"providers.Lessor 1.careless": True, "faults.careless_rate": 50, "faults.length": "30d"}
    run = steady(*PATH, CALM | changes)
    assert set(run.anomalies.victims) == {3}
    assert run.summary["fault_loss"] == approx(3 * 3 * (24 - run.anomalies.time.min() / 3600))


def test_a_fault_ends_with_its_culprits_lease():
    leaves = [{"kind": "site_down", "at": "12h", "site": "c"}]
    changes = {"horizon": "1d", "faults.length": "30d", "faults.careless_rate": 50, "events": leaves}
    losses = steady(*PATH, SPILLS | changes).timeline.fault_loss
    assert losses[11] == approx(9) and not losses[12:].any()


def test_would_be_faults_are_the_same_under_any_policy():
    one, other = (steady(*PATH, SPILLS | {"horizon": "5d", "auction.interval": i}) for i in ("1h", "1d"))
    assert len(one.anomalies) > 30 and one.anomalies.equals(other.anomalies)


def would_be(changes, days):
    market = Simulation(build_world(scenario(SMALL, changes))).market
    return {fault[:4] for day in range(days) for fault in would_be_faults(market, day)}


def test_a_higher_rate_only_adds_faults():
    usual = would_be({}, 3)
    for key in ("careless_rate", "careful_rate", "false_report_rate"):
        assert usual < would_be({f"faults.{key}": 5}, 3)


def test_faults_and_false_reports_come_at_their_rates():
    rates = {"careless_share": 0.5, "careless_rate": 4, "careful_rate": 1, "false_report_rate": 2}
    faults = would_be({f"faults.{key}": rate for key, rate in rates.items()}, 50)
    real = np.bincount([who for _, who, imagined, _ in faults if not imagined])[:80] / 50
    assert np.sort(real).reshape(2, 40).mean(axis=1) == approx([1, 4], rel=0.06)
    assert sum(imagined for _, _, imagined, _ in faults) == approx(2 * 80 * 50, rel=0.04)


@pytest.mark.parametrize("rule", ["beta", "penalty"])
def test_the_careless_fall_and_recover_when_they_reform(rule):
    reform = {"kind": "reform", "at": "20d"}
    run = small({"sites.count": 150, "horizon": "50d", "events": [reform], "reputation.rule": rule})
    scores = run.reputation[run.reputation.role == "site"]
    careless = scores.participant.isin(run.sites.site[run.sites.careless])
    by_day = scores.groupby([careless, scores.time / 86400]).reputation.mean()
    assert run.sites.careless.sum() == 15
    assert by_day[True, 20] < by_day[False, 20] - 0.1
    assert by_day[True, 50] > by_day[False, 50] - 0.03
    assert scores.reputation.between(0, 1, inclusive="right").all()


def test_scores_weigh_bids_unless_reputation_is_off():
    changes = {"output.detail": "bids", "faults.careless_share": 0.5}
    on, off = small(changes), small(changes | {"reputation.enabled": False})
    noon = on.reputation[on.reputation.time == 36 * 3600].set_index("participant").reputation
    bids = on.bids[on.bids["round"] == 36 * 4]
    assert bids.weight.min() < 1 and bids.weight.tolist() == noon[bids.site].tolist()
    assert (off.bids.weight == 1).all() and off.summary["verdicts"] > 0


def scores(rule, *periods):
    evidence = rule.start(1)
    return [
        rule.update(evidence, hours, np.array([clean]), np.array([bad]))[0] for hours, clean, bad in periods
    ]


def test_the_rules_by_hand():
    periods = [(0, 0.0, 1.0), (10, 0.0, 0.0), (0, 4.0, 0.0)]  # A verdict, a half-life, one clean time.
    assert scores(Beta(10, 0.2, 4), *periods) == approx([0.8, 1 / 1.125, 2 / 2.125])
    assert scores(Penalty(10, 0.2, 4), *periods) == approx([0.8, 0.9, 0.95])


@pytest.mark.parametrize("rule", ["beta", "penalty"])
def test_scores_do_not_depend_on_the_interval(rule):
    changes = SPILLS | {"horizon": "3d", "reputation": {"rule": rule, "penalty": 0.05}}
    one, other = (steady(*PATH, changes | {"auction.interval": i}).sites.reputation for i in ("10min", "1d"))
    assert one.min() < 0.9 and one.tolist() == approx(other.tolist())
