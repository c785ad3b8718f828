"""The promises of DA², TDSA and TRUST, on random rounds."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from market.auction.baselines.grouped import TDSA, TRUST
from market.auction.da2.mechanism import DA2
from market.auction.round import Status
from tests.auction.da2.reference import Reference, with_groups
from tests.auction.markets import (
    as_lists,
    buyer_gain,
    dropped_buyers_who_gain,
    paper_rounds,
    round_of,
    scattered,
    small_market,
)

merges = pytest.mark.parametrize("merge", ["degree", "random"])
kinds = pytest.mark.parametrize("kind", [DA2, TDSA, TRUST])
shapes = pytest.mark.parametrize(
    "shape",
    [{}, {"ties": True}, {"regions": True}, {"regions": True, "ties": True}],
    ids=lambda shape: "+".join(shape) or "plain",
)


def check_outcome(round, outcome):
    """Every promise but truthfulness, with no tolerance."""
    won = outcome.status == Status.WON
    assert (won == (outcome.channel >= 0)).all()
    assert ((outcome.status == Status.NO_BID) == ~round.bidding).all()
    one, other = outcome.channel[round.graph.edges().T]
    assert not ((one == other) & (one >= 0)).any()
    assert outcome.sold[outcome.channel[won]].all()
    assert not (outcome.sold & ~round.offering).any()
    assert (outcome.payments[won] <= round.bids[won]).all()
    assert (outcome.seller_payments[outcome.sold] >= round.asks[outcome.sold]).all()
    assert not outcome.payments[~won].any()
    assert not outcome.seller_payments[~outcome.sold].any()
    assert sum(map(Fraction, outcome.payments)) >= sum(map(Fraction, outcome.seller_payments))
    if round.regions is not None:
        assert round.regions.covered[outcome.channel[won], round.regions.of_buyer[won]].all()


def seller_gain(mechanism, round, seller, lies):
    def utility(ask):
        asks = round.asks.copy()
        asks[seller] = ask
        outcome = mechanism.clear(replace(round, asks=asks))
        return outcome.seller_payments[seller] - outcome.sold[seller] * round.asks[seller]

    return max(map(utility, lies)) - utility(round.asks[seller])


@merges
@kinds
@shapes
def test_the_kernels_agree_with_the_reference_and_keep_the_promises(kind, merge, shape):
    seen = set()
    for seed in range(150 if kind is DA2 else 50):
        round = small_market(seed, **shape)
        mechanism = kind(merge=merge, grouping=["greedy", "prior"][seed % 2], regroup_every=seed % 3)
        outcome = mechanism.clear(round)
        reference = Reference(merge, whole_groups=kind is TRUST)
        assert as_lists(outcome) == as_lists(reference.clear(with_groups(round, mechanism))), seed
        check_outcome(round, outcome)
        seen |= set(outcome.status.tolist())
    town_wide = set(Status) - {Status.NO_SUPPLY}  # Only lots can be missing.
    assert seen >= (town_wide if kind is DA2 else {Status.WON, Status.OUTBID, Status.NO_TRADE})


@merges
@pytest.mark.parametrize("kind", [DA2, TDSA])
def test_the_kernels_agree_with_the_reference_on_a_downtown(kind, merge):
    mechanism = kind(merge=merge)
    for round in paper_rounds(scattered(250)[1], 6, sellers=6):
        assert as_lists(mechanism.clear(round)) == as_lists(
            Reference(merge).clear(with_groups(round, mechanism))
        )


@merges
@kinds
@shapes
def test_no_lie_pays(kind, merge, shape):
    mechanism = kind(merge=merge)
    for seed in range(40 if kind is DA2 else 12):
        round = small_market(1000 + seed, **shape)
        for buyer in np.flatnonzero(round.bidding):
            bid = round.bids[buyer]
            lies = [0, bid / 2, bid * 0.9, bid + 5, bid + 15, bid * 2, 1e4]
            assert buyer_gain(mechanism, round, buyer, lies) < 1e-9, (seed, buyer)
        for seller in np.flatnonzero(round.offering):
            rivals = round.asks / round.seller_weights * round.seller_weights[seller]
            lies = [0, 1e6, *rivals, *rivals * 0.99, *rivals * 1.01]
            assert seller_gain(mechanism, round, seller, lies) < 1e-9, (seed, seller)


@merges
def test_a_dropped_buyer_cannot_escape_by_overbidding(merge):
    gains = list(dropped_buyers_who_gain(DA2(merge=merge), 300))
    assert len(gains) > 2000
    assert not any(gains)


@merges
def test_the_same_search_catches_the_literal_merge(merge):
    assert any(dropped_buyers_who_gain(Reference(merge, literal_merge=True), 300))


def test_breaking_a_tie_between_groups_does_not_pay():
    # The group (3, 5) bids 6 and loses the tie with x. By bidding 7, its second member wins it the channel.
    round = round_of([(0, 1), (0, 2)], [6, 3, 5], [0, 1], subgraphs=[0, 0, 0], groups=[0, 1, 1])
    assert buyer_gain(Reference(literal_ties=True), round, 2, [7]) == 2
    assert buyer_gain(DA2(), round, 2, [7]) == -1


@merges
def test_64_channels(merge):
    points, graph = scattered(600, 260)
    random = np.random.default_rng(0)
    stripes = np.argsort(np.argsort(points[:, 0])) // 150
    round = round_of(graph, random.uniform(50, 100, 600), np.zeros(64), reserve=0.0, subgraphs=stripes)
    outcome = DA2(merge=merge).clear(round)
    check_outcome(round, outcome)
    assert outcome.sold.all()
    assert set(outcome.channel) == set(range(-1, 64))
    assert Status.DROPPED in outcome.status


@pytest.mark.parametrize("sharers", range(1, 30))
def test_shares_of_a_price_buy_a_channel_at_that_price_despite_rounding(sharers):
    edges = [(0, member) for member in range(1, sharers + 1)]
    for price in (0.1, 1, 10, 29.7, 100):
        for weight in (1, 0.7, 1.3):
            round = round_of(
                edges, [price] + [500] * sharers, [0], buyer_weights=np.full(sharers + 1, weight * 1.0)
            )
            round.reserve = price
            outcome = DA2().clear(round)
            check_outcome(round, outcome)
            assert outcome.sold[0] or weight != 1
            assert not DA2().clear(replace(round, reserve=price * (1 + 1e-12))).sold[0]


def test_weighting_and_unweighting_never_crosses_a_bid_or_an_ask():
    random, mechanism = np.random.default_rng(0), DA2()
    round = round_of([(0, 1)], [0, 0], [0, 0])
    for bid, ask, credit, reputation in random.uniform([10, 0, 0.2, 0.2], [100, 1, 3, 1], (500, 4)):
        round.bids[:], round.asks[:], round.buyer_weights[:], round.seller_weights[:] = (
            bid,
            ask,
            credit,
            reputation,
        )
        outcome = mechanism.clear(round)
        assert outcome.sold[0]
        check_outcome(round, outcome)
