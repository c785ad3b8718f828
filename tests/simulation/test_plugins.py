import numpy as np
import pytest
from pytest import approx

from market import InputError, MarketError, Outcome, Status
from tests.simulation.worlds import small, steady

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
