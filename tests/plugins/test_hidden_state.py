import functools
import logging
import random
from typing import ClassVar

import numpy as np
import pytest

import market
from market.auction.da2.mechanism import DA2
from market.plugins.hidden_state import snapshot
from market.results.recording import Recording
from market.scenario.loading import load_scenario
from market.simulation.trading.strategies import Truthful
from tests.simulation.strategic.schemers import CITY, PayAsBid
from tests.simulation.worlds import small

KEY = "providers.Operator A.strategy"
TINY = {"horizon": "3h", "sites.count": 40, "providers.Operator A.load": 3}
LEDGER = {}
logger = logging.getLogger(__name__)


def remember(time):
    LEDGER[len(LEDGER)] = time


@functools.cache
def halved(number):
    return number / 2


def bidding(effect, **attributes):
    def bid(self, situation):
        effect(self, situation)
        return situation.values

    return type("Mine", (Truthful,), {"bid": bid, **attributes})


class Counter(Truthful):
    calls = 0

    def bid(self, situation):
        self.calls += 1
        return situation.values


class Slotted:
    __slots__ = ("table",)

    def __init__(self):
        self.table = {"deep": [np.zeros(3)]}

    def bid(self, situation):
        self.table["deep"][0][1] += 1
        return situation.values

    def ask(self, cost):
        return cost


class Shared(Truthful):
    times: ClassVar[list] = []

    def bid(self, situation):
        self.times.append(situation.time)
        return situation.values


class Dice(Truthful):
    def __init__(self):
        self.dice = np.random.default_rng(1)

    def bid(self, situation):
        return situation.values * self.dice.random()


def closing_over_a_list():
    seen = []
    return bidding(lambda self, situation: seen.append(1))


@pytest.mark.parametrize(
    ("strategy", "place"),
    [
        (Counter, "`self.calls`"),
        (Counter(), "`self.calls`"),
        (Slotted, "`self.table`"),
        (Shared, "`Shared.times`"),
        (Dice, "`self.dice`"),
        (bidding(lambda self, situation: next(self.turns), turns=(n for n in range(999))), "`Mine.turns`"),
        (bidding(lambda self, situation: remember(situation.time)), "the global `LEDGER`"),
        (closing_over_a_list(), "the variable `seen`"),
        (bidding(lambda self, situation, seen=[]: seen.append(1)), "a default argument of `<lambda>`"),
        (bidding(lambda self, situation: np.random.random()), "the global generator of `numpy.random`"),
        (bidding(lambda self, situation: random.gauss()), "the global generator of `random`"),
    ],
)
def test_a_strategys_hidden_state_is_named(strategy, place, caplog):
    (note,) = small(TINY | {KEY: strategy}).notes
    assert f"of Operator A keeps hidden state: {place} changed" in note and "situation.memory" in note
    assert note.startswith("Warning: The strategy ") and note in caplog.text


class Forgetful:
    def start(self, participants):
        return np.zeros(participants)

    def update(self, evidence, hours, clean_hours, verdicts):
        self.hours = getattr(self, "hours", 0) + hours
        return np.ones(len(verdicts))


class Moody(PayAsBid):
    def clear(self, round):
        self.last = round.bids.sum()
        return super().clear(round)


def test_so_is_a_rules_and_a_mechanisms_even_under_an_earlier_policy():
    back = {"kind": "policy", "at": "2h", "set": {"auction.mechanism": "da2"}}
    one, other = small(
        TINY | {"auction.mechanism": Moody, "reputation.rule": Forgetful, "events": [back]}
    ).notes
    assert "mechanism" in one and "Moody" in one and "`self.last`" in one
    assert "reputation rule" in other and "Forgetful" in other and "`self.hours`" in other


class Caching(PayAsBid):
    seen = None

    def clear(self, round):
        if self.seen is not round.present:
            self.seen, self.absent = round.present, None if round.present is None else (~round.present).sum()
        self.degrees = round.graph.degrees
        return super().clear(round)


class Derived(DA2):
    pass


class Tidy(Truthful):
    caches = ("calls",)

    @functools.cached_property
    def share(self):
        return halved(1)

    def bid(self, situation):
        self.calls = situation.memory["calls"] = situation.memory.get("calls", 0) + 1
        logger.debug("%s", halved(situation.round))
        return (
            situation.values * self.share * np.random.default_rng([situation.seed, situation.round]).random()
        )


@pytest.mark.parametrize("mechanism", [Caching, Derived])
def test_memories_and_caches_raise_no_alarm(mechanism):
    outage = {"horizon": "6h", "events": [{"kind": "site_down", "at": "2h", "site": "site-07"}]}
    outage["bidding.sides"] = "both"  # Or there would be a note on that.
    assert small(CITY | outage | {KEY: Tidy, "auction.mechanism": mechanism}).notes == []


def test_a_resume_and_a_study_warn_too(tmp_path, caplog):
    with Recording.create(load_scenario({}, TINY | {KEY: Counter}), tmp_path / "run") as run:
        run.simulation.advance(7200)
        run.checkpoint()
    caplog.clear()
    with Recording.open(tmp_path / "run"):
        assert "`self.calls`" in caplog.text
    assert len(market.resume(tmp_path / "run", report=False).notes) == 1
    study = market.compare(
        set=TINY | {KEY: Counter}, replications=2, workers=1, out=tmp_path / "s", report=False
    )
    assert sum("`self.calls`" in warning for warning in study.warnings) == 1


def test_looking_disturbs_nothing_that_a_plugin_holds(tmp_path):
    class Hostile(dict):
        def items(self):
            raise OSError

    with (tmp_path / "log").open("w") as log:
        waiting = iter([1, 2])
        held = {"log": log, "waiting": waiting, "odd": Hostile(), "big": np.zeros((3000, 1000))}
        mine = bidding(lambda self, situation: print(situation.round, file=self.log), **held)
        assert (
            snapshot(mine()) == snapshot(mine()) and {"`Mine.log`", "`Mine.big`"} <= snapshot(mine()).keys()
        )
        log.write("still open")
    assert list(waiting) == [1, 2] and (tmp_path / "log").read_text() == "still open"
