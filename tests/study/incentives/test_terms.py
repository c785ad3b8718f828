from typing import ClassVar

import pytest

import market
from market.scenario.units import DAY, HOUR
from market.simulation.trading.strategies import Truthful
from market.study.incentives.plays import TRUTH, Play, Player, settings_of
from market.study.plan import plan_study
from tests.simulation.strategic.schemers import playing

SMALL = {"horizon": "2d", "sites.count": 60, "capacity.utilisation": 0.45, "auction.term": "1d"}
A = "Operator A"


def played(play, **changes):
    scenario = plan_study({"scenario": "metro"}).scenarios[0]
    own = settings_of(scenario, [Player(A, {})], (play,))
    return market.simulate("metro", set=SMALL | {"output.detail": "bids"} | own | changes)


def own_bids(run):
    return run.bids[run.bids.site.isin(run.sites.site[run.sites.provider == A])]


class Watcher(Truthful):
    seen: ClassVar[dict] = {}

    def ask_lots(self, situation):
        self.seen[situation.time // HOUR] = situation.for_term, situation.lasts // HOUR
        return situation.lots.costs


def test_a_strategy_knows_the_kind_of_round_and_how_long_it_leases():
    market.simulate("metro", set=SMALL | {"auction.interval": "10h"} | playing(f"{__name__}:Watcher", A))
    day = {0: (True, 24), 10: (False, 10), 20: (False, 4)}
    assert Watcher.seen == day | {hour + 24: seen for hour, seen in day.items()}


def test_one_who_loses_the_term_on_purpose_buys_only_in_between():
    truthful, half, out = (played(Play(term_bids=share)) for share in (0, 0.5, 1))
    first = [own_bids(run).query("round == 0").bid.tolist() for run in (truthful, half)]
    assert first[0] and first[1] == [bid / 2 for bid in first[0]]
    assert set(out.rounds.trigger[own_bids(out)["round"]]) == {"periodic"}
    assert out.sites.lease_hours[out.sites.provider == A].sum() > 0


def test_one_side_offers_what_the_older_rule_does():
    def offered(run):
        return run.asks.query("round == 0 and provider == @A")[["site", "channel"]].to_numpy().tolist()

    older = offered(played(TRUTH, **{"bidding.sides": "one"}))
    assert offered(played(Play(one_side=True))) == older != offered(played(TRUTH))
    with pytest.raises(market.InputError, match="one_side"):
        market.simulate("metro", set=SMALL | playing("withhold", A, one_side="no"))


def test_the_new_plays_are_tried_only_where_they_can_act():
    def tried(name, **changes):
        player = Player.able_to(A, True, 3, 1.0, plan_study({"scenario": name, "set": changes}).scenarios[0])
        return {player.changed(TRUTH, step) for step in player.steps(TRUTH, wide=True)}

    losing = {Play(term_bids=0.5), Play(term_bids=1)}
    together = {Play(one_side=True), Play(bids=0.2, one_side=True), Play(bids=0.2, channels=1)}
    assert tried("metro") - tried("city") == losing | together
    assert tried("metro", **{"auction.interval": "7d"}) - tried("city") == together


def test_the_search_holds_several_terms_or_says_that_it_cannot():
    def plan(**changes):
        return plan_study({"kind": "incentives", "scenario": "metro", "set": changes})

    for changes, days in ({}, 21), ({"auction.term": "14d"}, 42), ({"horizon": "365d"}, 365):
        assert (made := plan(**changes)).search_horizon(made.scenarios[0]) == days * DAY
    assert any("under 3 terms" in note for note in plan(horizon="14d").check())
