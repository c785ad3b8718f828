import pytest

from market import InputError
from tests.simulation.worlds import small, steady

PAIR = ({"a": 19, "b": 19.5}, ["ab"])
CROWD = {"kind": "crowd", "at": "5h", "sites": ["a"], "factor": 1.1, "duration": "20min"}


def times(run):
    return [(time / 60, trigger) for time, trigger in zip(run.rounds.time, run.rounds.trigger, strict=True)]


def test_periodic_rounds_keep_their_interval():
    assert times(steady(*PAIR, {"auction.interval": "7h"})) == [(m, "periodic") for m in (0, 420, 840, 1260)]


def test_on_demand_rounds_follow_a_move_past_the_threshold():
    # The crowd adds 2 GB/h at one of two sites, which is 0.2 channels per site.
    changes = {"auction.trigger": "on-demand", "events": [CROWD]}
    expected = [(0, "start"), (305, "demand"), (325, "demand")]
    assert times(steady(*PAIR, changes | {"auction.threshold": 0.19})) == expected
    assert times(steady(*PAIR, changes | {"auction.threshold": 0.21})) == [(0, "start")]


def test_the_shortest_gap_holds_back_a_round():
    changes = {"auction.trigger": "on-demand", "auction.min_gap": "1h", "events": [CROWD]}
    assert times(steady(*PAIR, changes)) == [(0, "start"), (305, "demand"), (365, "demand")]


def test_a_change_in_the_network_starts_a_round():
    events = [
        {"kind": "site_down", "at": "61min", "site": "a"},
        {"kind": "seller_leaves", "at": "63min", "provider": "Lessor 1"},
    ]
    run = steady(*PAIR, {"auction.trigger": "on-demand", "events": events})
    assert times(run) == [(0, "start"), (61, "network"), (71, "network")]


def test_hybrid_adds_a_longest_gap():
    run = steady(*PAIR, {"auction.trigger": "hybrid", "auction.max_gap": "9h1min", "events": [CROWD]})
    assert times(run)[2:] == [(325, "demand"), (866, "max_gap"), (1407, "max_gap")]


def test_gaps_stay_within_their_limits_under_real_demand():
    rounds = small({"auction.trigger": "hybrid", "auction.min_gap": "20min", "auction.max_gap": "1h"}).rounds
    assert (rounds.time.diff().min(), rounds.time.diff().max()) == (1200, 3600)


@pytest.mark.parametrize("trigger", ["periodic", "on-demand", "hybrid"])
@pytest.mark.parametrize(("closed", "start", "end"), [("07:00-10:02", 420, 602), ("22:30-01:00", 1350, 60)])
def test_no_round_runs_in_the_closed_hours_and_leases_hold_meanwhile(trigger, closed, start, end):
    down = {"kind": "site_down", "at": f"{start + 5}min", "site": "site-07"}
    run = small(
        {
            "auction.trigger": trigger,
            "auction.closed": closed,
            "events": [down],
            "format": 2,
            "demand.profile": "flat",
            "supply.price": 0.3,
            "capacity.utilisation": 0.45,
        }
    )
    minutes = run.rounds.time / 60
    assert ((minutes - start) % 1440 >= (end - start) % 1440).all()
    assert minutes[minutes > start].min() % 1440 == end
    assert run.timeline.lease_hours[start // 60 + 1] > 0


@pytest.mark.parametrize("closed", ["7-10", "07:00-07:00", "25:00-03:00", "00:00-24:00"])
def test_closed_hours_that_cannot_be_meant_are_refused(closed):
    with pytest.raises(InputError, match=r"auction\.closed"):
        small({"auction.closed": closed})
