import numpy as np
import pytest
from pytest import approx

import market
from market import InputError, MarketError, Outcome, Status
from market.auction.da2.mechanism import DA2
from market.simulation.conduct.reputation import Beta
from tests.simulation.worlds import assert_same_results, small, steady

HERE = "tests.simulation.test_plugins"
PAIR = ({"a": 16, "b": 18}, ["ab"])
TRUE_BIDS = {"output.detail": "bids", "bidding.count_handoffs": False}


class EveryoneWins:
    def clear(self, round):
        outcome = Outcome.no_trade(round)
        outcome.status[round.bidding], outcome.channel[round.bidding], outcome.sold[0] = Status.WON, 0, True
        return outcome


class Fixed:
    def __init__(self, amount):
        self.amount = float(amount)

    def bid(self, situation):
        return np.full(len(situation.sites), self.amount)

    def ask(self, cost):
        return self.amount

    def start(self, participants):
        return np.zeros(0)

    def update(self, evidence, hours, clean_hours, verdicts):
        return np.full(len(verdicts), self.amount)


def test_shading_lowers_bids_and_raises_asks():
    shade = {"strategy": "shade", "options": {"by": 0.25}}
    run = steady(*PAIR, TRUE_BIDS | {"providers.Op": shade, "providers.Lessor 1.strategy": "shade"})
    assert run.bids.bid.head(2).tolist() == approx([3, 1.5])
    assert run.asks.ask.head(2).tolist() == approx([0.3, 0.5])


def test_a_users_strategy_and_rule_are_used():
    strategy = {"strategy": f"{HERE}:Fixed", "options": {"amount": 7}}
    rule = {"rule": f"{HERE}:Fixed", "options": {"amount": 0.5}}
    last = steady(*PAIR, TRUE_BIDS | {"providers.Op": strategy, "reputation": rule}).bids.iloc[-1]
    assert (last.bid, last.weight) == (7, 0.5)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"auction.mechanism": f"{HERE}:EveryoneWins"}, "round 0: .* interference: buyer 'a' and buyer 'b'"),
        ({"providers.Op": {"strategy": f"{HERE}:Fixed", "options": {"amount": -1}}}, "strategy of Op must"),
        ({"reputation": {"rule": f"{HERE}:Fixed", "options": {"amount": 1.5}}}, "must return one score"),
    ],
)
def test_a_faulty_plugin_stops_the_run(changes, words):
    with pytest.raises(MarketError, match=words):
        steady(*PAIR, changes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"reputation.rule": "beat"}, "reputation.rule: .*Did you mean 'beta'"),
        (
            {"reputation.rule": f"{HERE}:EveryoneWins"},
            "reputation.rule: .*needs the methods start and update",
        ),
        ({"providers.Lessor 1.strategy": "beta:Beta"}, "providers.Lessor 1.strategy: "),
        ({"providers.Lessor 1": {"strategy": "shade", "options": {"by": 3}}}, "between -1 and 1"),
        ({"auction.options.speed": 1}, "auction.mechanism: .*no option 'speed'"),
    ],
)
def test_a_plugin_that_cannot_load_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        small(changes)


class Wrapped:
    supports_lots = True

    def __init__(self):
        self.inner = DA2(merge="random", partition="balanced")

    def clear(self, round):
        return self.inner.clear(round)


class Scribbler(Wrapped):
    def clear(self, round):
        outcome = super().clear(round)
        round.held[:] = outcome.channel
        for figures in round.bids, round.asks, round.buyer_weights, round.seller_weights:
            figures[:] = 0
        return outcome


class Vandal:
    supports_lots = True

    def clear(self, round):
        for lasting in round.graph.indices, round.lots.indices, round.prior.bids:
            lasting.flags.writeable = True
            lasting[:] = 0
        return Outcome.no_trade(round)


class Doubler(Wrapped):
    def clear(self, round):
        round.bids *= 2
        return super().clear(round)


class ScribblingRule(Beta):
    kept = ()
    caches = ("kept",)

    def update(self, evidence, hours, clean_hours, verdicts):
        for earlier in self.kept:
            earlier[:] = 9
        object.__setattr__(self, "kept", (evidence, verdicts))
        return super().update(evidence, hours, clean_hours, verdicts)


class OnlyLots(Wrapped):
    needs_lots = True

    def clear(self, round):
        assert round.lots is not None
        return super().clear(round)


def city(**changes):
    changes = {key.replace("_", "."): value for key, value in changes.items()}
    return market.simulate("city", set={"horizon": "3d", "sites.count": 80} | changes)


def test_what_a_mechanism_writes_into_its_round_changes_nothing():
    assert_same_results(city(auction_mechanism=Scribbler), city(auction_mechanism=Wrapped))
    assert city(auction_mechanism=Vandal).conflicts.equals(city().conflicts)
    assert "round.held" in market.audit(HeldScribbler, rounds=60).finding.description


class HeldScribbler(Wrapped):
    def clear(self, round):
        outcome = super().clear(round)
        if round.held is not None:
            round.held[:] = outcome.channel
        return outcome


def test_an_outcome_is_checked_against_the_bids_as_they_were_made():
    with pytest.raises(MarketError, match=r"loss: buyer 'site-\d+' bid [\d.]+, yet pays"):
        city(auction_mechanism=Doubler)


def test_what_a_rule_keeps_and_writes_to_later_changes_nothing():
    assert_same_results(city(reputation_rule=ScribblingRule), city())


def test_a_mechanism_sees_the_same_graph_prior_and_lots_from_round_to_round():
    seen = []

    class Caching(Wrapped):
        def clear(self, round):
            seen.append((round.graph, round.prior, round.lots))
            return super().clear(round)

    city(auction_mechanism=Caching)
    assert len(seen) == 18 and len(set(seen)) == 1


def test_a_mechanism_that_takes_only_lots_is_tested_on_lots_and_refused_elsewhere():
    audit = market.audit(OnlyLots, rounds=20)
    assert audit.passed and list(audit.searched.index) == ["lots", "operators"]
    assert "Only lots were tried" in str(audit)
    conformance = market.conform(mechanism=OnlyLots)
    assert conformance.passed and conformance.worlds == ["lots by site", "a term and rounds in between"]
    with pytest.raises(InputError, match="takes only lots"):
        small({"auction.mechanism": f"{HERE}:OnlyLots"})
