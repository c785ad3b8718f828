from dataclasses import astuple

import numpy as np
import pytest
from pytest import approx

from market import MarketError
from market.scenario.units import HOUR
from tests.simulation.strategic.schemers import CITY, HERE, Spy, playing
from tests.simulation.worlds import assert_same_results, small, steady

SPYING = playing(f"{HERE}:Spy", "Operator B")
MODULE = "tests.simulation.strategic.test_situation"


def spied(changes):
    Spy.seen.clear()
    return small(CITY | SPYING | changes), dict(Spy.seen)


def leaves(value):
    if isinstance(value, tuple):
        return [leaf for part in value for leaf in leaves(part)]
    return [value]


def same(one, other):
    return all(map(np.array_equal, leaves(astuple(one)), leaves(astuple(other))))


@pytest.fixture(scope="module")
def watched():
    return spied({"output.detail": "bids"})


def test_looking_changes_nothing(watched):
    assert_same_results(watched[0], small(CITY | {"output.detail": "bids"}))


def test_it_sees_its_own_bids_wins_and_payments_and_what_is_published(watched):
    run, seen = watched
    own = run.sites[run.sites.provider == "Operator B"]
    bids = run.bids[run.bids.site.isin(own.site)]
    asks = run.asks[run.asks.provider == "Operator B"]
    assert (bids.outcome == "won").sum() > 20 and asks.sold.sum() > 20
    for number in range(1, 96):
        situation, before = seen[number], run.rounds.iloc[number - 1]
        now, last, sold = bids[bids["round"] == number], *(t[t["round"] == number - 1] for t in (bids, asks))
        assert situation.own.sites.tolist() == own.index.tolist()
        assert situation.values.tolist() == now.bid.tolist()
        assert situation.lots.costs.tolist() == asks.ask[asks["round"] == number].tolist()
        assert situation.own.bids[situation.own.bids > 0].tolist() == last.bid.tolist()
        assert situation.own.leased.sum() == (last.outcome == "won").sum()
        assert situation.own.paying.sum() == approx(last.payment.sum())
        assert set(situation.lots.asked) <= {*sold.ask, np.inf}
        assert situation.lots.earning.sum() <= sold.payment.sum() + 1e-9
        published = situation.published
        assert (published.leases, published.lots_sold) == (before.leases, before.lots)
        assert published.leases * published.mean_price == approx(before.revenue)
        assert published.lots_sold * published.mean_pay == approx(before.seller_payments)
        assert published.lot_price == run.summary["lot_price"]


def test_its_gain_is_that_of_a_run_that_ends_there(watched):
    situation = watched[1][42]
    shorter = small(CITY | {"horizon": f"{situation.time}s"})
    own = shorter.providers.set_index("provider").loc["Operator B"]
    assert (situation.gain, situation.paid, situation.received) == approx((own.gain, own.paid, own.received))
    assert situation.own.gain == approx(shorter.sites.gain[situation.own.sites].to_numpy())


class LateLiar:
    """Truthful until noon."""

    def bid(self, situation):
        return situation.values * (3 if situation.time >= 12 * HOUR else 1)

    def ask_lots(self, situation):
        return situation.lots.costs * (3 if situation.time >= 12 * HOUR else 1)


@pytest.mark.parametrize(
    "change",
    [
        playing(f"{MODULE}:LateLiar", "Operator A", "Operator C"),
        {"events": [{"kind": "crowd", "at": "12h", "position": [0, 0], "radius": "9km"}]},
    ],
    ids=["rivals' bids", "future demand"],
)
def test_a_round_shows_nothing_of_its_rival_bids_or_of_the_load_to_come(watched, change):
    seen, other = watched[1], spied(change)[1]
    assert all(same(seen[number], other[number]) for number in range(49))
    assert not all(same(seen[number], other[number]) for number in (49, 50))


def test_a_rivals_bids_that_change_no_outcome_are_never_seen():
    # No lot is to be had at this price, so only the bids differ between the two runs.
    barred = {"supply.price": 0.0}
    (one, seen), (two, other) = spied(barred), spied(barred | playing("shade", "Operator A", bids=0.5))
    assert one.summary["bids"] > 100 and two.summary["wins"] == 0
    assert all(same(seen[number], other[number]) for number in range(96))


def test_it_holds_only_copies_and_not_the_runs_seed(watched):
    situation = watched[1][50]
    fields = [getattr(situation, name) for name in situation.__slots__]
    for leaf in leaves(tuple(fields)):
        assert type(leaf) in (bool, int, float, str, dict) or leaf.base is None, leaf
    assert situation.seed not in (watched[0].scenario.seed, spied({"seed": 2})[1][0].seed)


class Answers:
    def __init__(self, bids=None, asks=None):
        self.bids, self.asks = bids, asks

    def bid(self, situation):
        return situation.values if self.bids is None else [float(bid) for bid in self.bids]

    def ask_lots(self, situation):
        return [float(ask) for ask in self.asks]


@pytest.mark.parametrize(
    ("provider", "options", "words"),
    [
        ("Op", {"bids": [1]}, r"one bid for each site that it is shown. It was shown 2, .*shape \(1,\)"),
        ("Op", {"bids": [1, "nan"]}, "bids that are finite and not negative. It gave nan"),
        ("Op", {"bids": [1, "inf"]}, "bids that are finite and not negative. It gave inf"),
        ("Lessor 1", {"asks": ["nan"]}, "asks that are not negative. It gave nan"),
        ("Lessor 1", {"asks": [1, 2]}, "one ask for each lot"),
    ],
)
def test_an_unsound_answer_is_refused_by_name(provider, options, words):
    with pytest.raises(MarketError, match=f"round 0: the strategy of {provider} must give {words}"):
        steady({"a": 16, "b": 18}, ["ab"], playing(f"{MODULE}:Answers", provider, **options))
