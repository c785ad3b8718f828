import numpy as np
import pytest

from market.auction.promises import broken_promise
from market.auction.round import Outcome, Regions, Status
from tests.auction.markets import round_of

WON, OUTBID = Status.WON, Status.OUTBID


def judged(regions=None, **changes):
    """a and b conflict, and c is free. By default a and c share the channel of s."""
    fields = {
        "status": [WON, OUTBID, WON],
        "channel": [0, -1, 0],
        "payments": [20, 0, 5],
        "sold": [True, False],
        "seller_payments": [25, 0],
    }
    outcome = Outcome(**{name: np.array(values) for name, values in (fields | changes).items()})
    return broken_promise(round_of([(0, 1)], [30, 20, 10], [15, 25], regions=regions), outcome, "abc", "st")


def test_a_sound_outcome_passes():
    assert judged() is None


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"status": [WON] * 3, "channel": [0] * 3}, "interference: buyer 'a' and buyer 'b' conflict"),
        ({"payments": [20, 0, 10.001]}, "loss: buyer 'c' bid 10, yet pays 10.001"),
        ({"payments": [20, 1, 5]}, "loss: buyer 'b' lost, yet pays 1"),
        ({"seller_payments": [14, 0]}, "loss: seller 's' asked 15, yet gets 14"),
        ({"seller_payments": [25.001, 0]}, "deficit: the buyers pay 25 and the sellers get 25.001"),
        ({"payments": [20, 0]}, "malformed outcome: payments must be a NumPy array of 3 numbers"),
        ({"sold": [1, 0]}, "malformed outcome: sold must be a NumPy array of 2 booleans"),
        ({"payments": [np.nan, 0, 5]}, "malformed outcome: payments holds a number that is not finite"),
        ({"status": [WON, 9, WON]}, "malformed outcome: buyer 'b' has an unknown status"),
        ({"status": [WON, Status.NO_BID, WON]}, "malformed outcome: buyer 'b' bid, yet"),
        ({"channel": [2, -1, 0]}, "malformed outcome: buyer 'a' won, yet its channel is no seller's"),
        ({"channel": [0, 0, 0]}, "malformed outcome: buyer 'b' has a channel"),
        ({"payments": [30, -1, 5]}, "malformed outcome: buyer 'b' lost, yet is paid"),
        ({"channel": [0, -1, 1]}, "malformed outcome: seller 't' is not marked sold"),
        ({"seller_payments": [20, 1]}, "malformed outcome: seller 't' did not sell"),
    ],
)
def test_each_fault_is_named(changes, fault):
    assert judged(**changes).startswith(fault)


def test_a_channel_outside_its_region_is_interference():
    regions = Regions(np.array([0, 0, 1], dtype=np.int32), np.array([[True, False], [True, True]]))
    assert judged(regions).endswith(
        "buyer 'c' has the channel of seller 's', which does not cover its region"
    )


def test_something_else_than_an_outcome_is_malformed():
    assert "returned NoneType" in broken_promise(round_of([], [1], [1]), None)
