from itertools import groupby

import pytest
from pytest import approx

from tests.simulation.worlds import STEADY, small, steady

PAIR = ({"a": 16, "b": 18}, ["ab"])


@pytest.fixture(scope="module")
def run():
    return small({"output.detail": "bids", "horizon": "42h"})


def plain_waits(run):
    rounds, waits = len(run.rounds), []
    for site, bids in run.bids.groupby("site"):
        outcomes = [
            dict(zip(bids["round"], bids.outcome, strict=True)).get(r, "given_up") for r in range(rounds)
        ]
        outcomes.append("open")
        for waiting, numbers in groupby(range(rounds), lambda r, o=outcomes: o[r] not in ("won", "given_up")):
            first, *_, last = [*numbers] * 2
            if waiting:
                causes = outcomes[first : last + 1]
                counts = [
                    causes.count(cause)
                    for cause in ("outbid", "priced_out", "dropped", "no_trade", "no_supply")
                ]
                waits.append((site, first * 900, len(causes) / 4, len(causes), outcomes[last + 1], *counts))
    return sorted(waits)


def test_waits_agree_with_a_plain_count_from_the_bids(run):
    assert set(run.waits.ended) == {"won", "given_up", "open"}
    assert sorted(run.waits.drop(columns="cause").itertuples(index=False, name=None)) == plain_waits(run)
    assert run.summary["open_waits"] == (run.waits.ended == "open").sum()
    assert run.summary["longest_wait"] == run.waits.rounds.max()


def test_each_sites_counts_and_fairness_agree_with_the_bids(run):
    sites = run.sites.set_index("site").query("rounds_bid > 0")
    outcomes = run.bids.groupby(["site", "outcome"]).size().unstack(fill_value=0)
    assert sites.rounds_bid.tolist() == outcomes.sum(axis=1).tolist()
    assert sites.drop_share.tolist() == approx(
        (outcomes.dropped / (outcomes.dropped + outcomes.won)).tolist(), nan_ok=True
    )
    rates = outcomes.won / outcomes.sum(axis=1)
    assert run.summary["fairness"] == approx(rates.mean() ** 2 / (rates**2).mean())
    assert sites.starved.sum() == run.waits[run.waits.hours >= 6].site.nunique() > 0


def test_a_wait_still_open_at_the_end_counts():
    run = steady(*PAIR)
    assert run.waits.iloc[0][["site", "rounds", "hours", "ended", "cause"]].tolist() == [
        "b",
        96,
        24,
        "open",
        "outbid",
    ]
    assert (run.summary["longest_wait"], run.summary["starved_sites"], run.summary["fairness"]) == (
        96,
        1,
        0.5,
    )


def test_a_site_that_the_degree_merge_always_drops_sometimes_wins_under_the_random_one():
    settings = STEADY | {"capacity.headroom": 0.9, "demand.value_spread": 0.3}
    degree, random = (small(settings | {"auction.merge": merge}).sites for merge in ("degree", "random"))
    starved = degree.merge_drops == 96
    assert starved.any()
    assert random.rounds_won[starved].between(1, 95).all()


def test_the_credit_grows_with_the_wait_until_the_waiting_site_wins():
    changes = {"starvation.credit": 2, "starvation.credit_after": "0s", "starvation.credit_time": "3h"}
    changes |= {"bidding.count_handoffs": False, "output.detail": "bids"}
    bids = steady({"a": 15.9, "b": 18}, ["ab"], changes).bids
    b = bids[bids.site == "b"].head(9)
    assert b.weight.tolist() == approx([1 + 2 * k / 12 for k in range(8)] + [1])
    assert b.outcome.tolist().index("won") == 7
    assert b.payment.iloc[7] == approx(4.1 / b.weight.iloc[7])


def test_the_credit_is_bounded():
    assert steady(*PAIR, {"starvation.credit": 0.5, "output.detail": "bids"}).bids.weight.max() == 1.5
