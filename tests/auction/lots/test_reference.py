from collections import Counter

import pytest

from market.auction.da2.mechanism import DA2
from market.auction.round import Status
from tests.auction.da2.reference import with_groups
from tests.auction.lots.reference import clear_lots
from tests.auction.markets import small_lot_market


@pytest.mark.parametrize(("merge", "pricing"), [("degree", "uniform"), ("random", "by_lot")])
@pytest.mark.parametrize("ties", [False, True])
def test_the_kernels_agree_with_plain_python(merge, pricing, ties):
    seen = Counter()
    for seed in range(150):
        mechanism = DA2(merge=merge, pricing=pricing)
        round = with_groups(small_lot_market(seed, ties=ties), mechanism)
        if seed % 3 == 0:
            round.prepaid = round.offering & (round.asks < 0.7)
            round.asks[round.prepaid] = 0
        found, right = mechanism.clear(round), clear_lots(round, mechanism.lot_prices(round), merge)
        for name in "status", "channel", "payments", "sold", "seller_payments":
            assert getattr(found, name).tolist() == pytest.approx(getattr(right, name).tolist()), (seed, name)
        seen.update(right.status.tolist())
    assert min(seen[status] for status in Status if status != Status.NO_TRADE) >= 5
