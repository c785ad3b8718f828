import pytest

import market
from market.results.diagnosis import why_quiet

OUT = {f"providers.Operator {letter}.takes_part": False for letter in "ABCD"}


def run(name, changes):
    return market.simulate(name, set={"horizon": "1d", "sites.count": 60} | changes)


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("city", {"capacity.minimum": 1e6}, "No site's load ever passed its capacity"),
        ("city", {"handoff.retune_cost": 100}, "worth a handoff"),
        ("city", OUT, "Every operator stays out"),
        ("city", {"supply.operators": 0}, "no provider has a channel"),
        ("city", {"sites.operators": 1}, "only Operator A has channels"),
        ("city", {"supply.price": 0.001}, "no channel was to be had"),
        ("city", {"supply.price": 1000}, "seldom covered the price of up to 1,000 a lot"),
        ("downtown", {"capacity.plan": "measured"}, "only sells, and its congested sites may not bid"),
        ("downtown", {"sites.conflict_range": "1m", "sites.operators": 1}, "60 conflict with no other"),
        ("downtown", {"supply.lessors": 1, "supply.operators": 0}, "the dearest seller never sells"),
        ("downtown", {"auction.reserve": 0.001}, "above auction.reserve"),
    ],
)
def test_a_quiet_market_says_why(name, changes, words):
    assert words in why_quiet(run(name, changes))


@pytest.mark.parametrize("name", ["city", "downtown"])
def test_a_market_that_trades_needs_no_explaining(name):
    assert why_quiet(run(name, {})) is None
