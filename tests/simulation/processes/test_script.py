import pytest
from pytest import approx

from market import InputError
from tests.simulation.worlds import small, steady

PAIR = ({"a": 16, "b": 18}, ["ab"])
INSTANT = {"auction.delay": "0s"}


def test_a_crowd_multiplies_the_load_in_its_circle_across_midnight():
    crowd = {"kind": "crowd", "at": "23h", "sites": ["a"], "factor": 3, "duration": "150min"}
    demand = steady(*PAIR, {"events": [crowd], "horizon": "27h"}).timeline.demand
    assert demand[22:].tolist() == approx([40, 80, 80, 60, 40])


def test_crowds_that_multiply_without_end_are_refused_only_where_they_overlap():
    crowd = {"kind": "crowd", "at": "0s", "sites": ["a"], "factor": 1000, "duration": "1h"}
    with pytest.raises(InputError, match=r"events\.4: with the crowds that it overlaps"):
        steady(*PAIR, {"events": [crowd] * 110})
    in_turn = [crowd | {"at": f"{hour}h"} for hour in range(6)]
    assert steady(*PAIR, {"events": in_turn, "horizon": "6h"}).summary["demand"] == approx(6 * 20_020)


def test_a_site_that_is_down_has_no_load_and_no_lease():
    events = [{"kind": "site_down", "at": "2h", "site": "a"}, {"kind": "site_up", "at": "5h", "site": "a"}]
    run = steady(*PAIR, INSTANT | {"events": events})
    assert run.sites.lease_hours[0] == approx(21)
    assert run.sites.rounds_bid.tolist() == [84, 96]
    assert run.summary["demand"] == approx(20 * (21 + 24))


def test_a_seller_that_leaves_takes_its_leases_with_it():
    events = [
        {"kind": "seller_leaves", "at": "125min", "provider": "Lessor 1"},
        {"kind": "seller_returns", "at": "4h", "provider": "Lessor 1"},
    ]
    s = steady(*PAIR, INSTANT | {"events": events}).summary
    assert s["lease_hours"] == s["channel_hours"] == approx(125 / 60 + 20)
    assert (s["handoffs_gained"], s["handoffs_lost"]) == (2, 1)


def test_a_pending_result_cannot_lease_a_channel_that_has_left():
    run = steady(*PAIR, {"events": [{"kind": "seller_leaves", "at": "10s", "provider": "Lessor 1"}]})
    assert run.summary["lease_hours"] == run.summary["seller_payments"] == 0


def test_a_policy_holds_from_its_time():
    change = {"kind": "policy", "at": "50min", "set": {"auction": {"interval": "2h"}}}
    run = steady(*PAIR, {"events": [change], "horizon": "5h"})
    assert (run.rounds.time / 60).tolist() == [0, 15, 30, 45, 165, 285]


def test_a_policy_at_the_start_equals_the_same_settings():
    settings = {"auction.mechanism": "tdsa", "reputation.rule": "penalty", "handoff.retune_cost": 1}
    assert (
        small({"events": [{"kind": "policy", "at": "0s", "set": settings}]}).summary
        == small(settings).summary
    )


def test_an_event_past_the_horizon_is_noted():
    assert "events.0" in steady(*PAIR, {"events": [{"kind": "reform", "at": "2d"}]}).notes[0]


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ({"kind": "site_down", "site": "site-7"}, "events.0.site: there is no site 'site-7'. Did you mean"),
        ({"kind": "seller_leaves", "provider": "Lesor 1"}, "Did you mean 'Lessor 1'"),
        ({"kind": "crowd", "position": [1e6, 0]}, "events.0: no site lies there"),
        ({"kind": "crowd", "centre": [53, -6]}, "events.0: "),
        ({"kind": "crowd"}, "needs exactly one of centre, position, sites"),
        ({"kind": "policy", "set": {"demand.noise": 0}}, "demand.noise cannot change during a run"),
        ({"kind": "policy", "set": {"auction.intervl": "1h"}}, "events.0.set: unknown key auction.intervl"),
        ({"kind": "policy", "set": {"auction.mechanism": "da3"}}, "Did you mean 'da2'"),
    ],
)
def test_a_bad_event_is_refused_before_the_run(event, words):
    with pytest.raises(InputError) as error:
        small({"events": [event | {"at": "1d"}]})
    assert words in str(error.value)


def down(at, duration=None):
    return {"kind": "site_down", "site": "a", "at": at, "duration": duration}


@pytest.mark.parametrize(
    ("events", "hours"),
    [
        ([down("2h", "3h")], 3),
        ([down("2h", "3h"), down("4h", "3h")], 5),
        ([down("2h", "6h"), down("3h", "1h")], 6),
        ([down("2h", "3h"), down("5h", "1h")], 4),
        ([down("2h", "3h"), down("4h")], 22),
        ([down("2h"), {"kind": "site_up", "site": "a", "at": "4h", "duration": "1h"}], 21),
    ],
)
def test_an_event_with_a_duration_leaves_things_as_they_would_have_been(events, hours):
    assert steady(*PAIR, {"events": events}).summary["demand"] == approx(20 * (48 - hours))


def test_a_seller_can_leave_for_a_while():
    leaves = {"kind": "seller_leaves", "at": "125min", "provider": "Lessor 1"}
    both = [leaves, leaves | {"kind": "seller_returns", "at": "4h"}]
    assert (
        steady(*PAIR, {"events": [leaves | {"duration": "115min"}]}).summary
        == steady(*PAIR, {"events": both}).summary
    )


def test_a_policy_that_ends_keeps_what_was_changed_meanwhile():
    events = [
        {
            "kind": "policy",
            "at": "2h",
            "duration": "4h",
            "set": {"auction": {"interval": "1h", "fixed_cost": 5}},
        },
        {"kind": "policy", "at": "4h", "set": {"auction.fixed_cost": 3}},
    ]
    hours = steady(*PAIR, {"events": events, "auction.participant_cost": 0, "horizon": "8h"}).timeline
    assert hours.rounds.tolist() == [4, 4, 1, 1, 1, 1, 4, 4]
    assert (hours.auction_cost / hours.rounds).tolist() == [1, 1, 5, 5, 3, 3, 3, 3]


def test_a_reform_can_wear_off():
    table = small({"events": [{"kind": "reform", "at": "7h", "duration": "12h"}], "horizon": "1d"}).reputation
    assert table.groupby("time").careless.sum().tolist() == [9, 9, 0, 0, 9]
