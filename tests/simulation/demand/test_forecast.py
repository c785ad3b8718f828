import numpy as np
from pytest import approx

from tests.simulation.worlds import small, steady

TRUE_BIDS = {"output.detail": "bids", "bidding.count_handoffs": False}


def test_bids_never_see_the_future():
    crowd = {"kind": "crowd", "at": "12h", "position": [0, 0], "radius": "5km"}
    calm, crowded = small(TRUE_BIDS).bids, small(TRUE_BIDS | {"events": [crowd]}).bids
    assert calm[calm["round"] <= 48].equals(crowded[crowded["round"] <= 48])
    assert (crowded["round"] == 49).sum() > (calm["round"] == 49).sum()


def test_a_bid_is_the_expected_traffic_saved():
    bid = steady({"a": 19}, [], TRUE_BIDS | {"forecast.error": 0.2, "forecast.memory": "1s"}).bids.bid[0]
    load = 20 * (1 + 0.2 * np.sqrt(3) * np.linspace(-1, 1, 100_001))
    assert bid == approx(np.clip(load - 19, 0, 5).mean(), rel=1e-4)


def test_a_departure_from_the_usual_load_is_expected_to_fade():
    crowd = {"kind": "crowd", "at": "0s", "sites": ["a"], "factor": 1.2, "duration": "1h"}
    bids = steady({"a": 20}, [], TRUE_BIDS | {"events": [crowd], "forecast.memory": "1h"}).bids
    lead = 150 + 30 + 450  # From the middle of the last step to the middle of the lease.
    assert bids.bid[bids["round"] == 1].item() == approx(4 * np.exp(-lead / 3600))


def test_a_long_lease_is_valued_over_all_its_hours():
    profile = [3] * 6 + [1] * 18  # 40 GB/h for six hours, and 13.3 for the rest.
    changes = {"demand.profile": profile, "auction.interval": "1d", "auction.delay": "0s"}
    assert steady({"a": 30}, [], TRUE_BIDS | changes).bids.bid[0] == approx(5 * 6 / 24)


def test_providers_learn_a_lasting_change():
    crowd = {"kind": "crowd", "at": "0s", "sites": ["a"], "factor": 1.2, "duration": "9d"}
    changes = {"events": [crowd], "forecast.memory": "1s", "forecast.learning": 0.5, "horizon": "3d"}
    bids = steady({"a": 19.5}, [], TRUE_BIDS | changes).bids.bid
    assert bids[[48, 144, 240]].tolist() == approx([0.5, 2.5, 3.5])
