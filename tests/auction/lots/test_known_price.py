from dataclasses import replace

from market.auction.lots import price
from market.simulation.simulation import Simulation
from market.simulation.world.world import build_world
from tests.simulation.worlds import scenario


def test_a_price_is_chosen_once_for_each_prior(monkeypatch):
    round = Simulation(build_world(scenario({"format": 2, "sites.count": 40}))).market.round
    dearer = replace(round, prior=replace(round.prior, asks=round.prior.asks * 3))
    choose, chosen = price._best_level, []
    monkeypatch.setattr(price, "_levels", {})
    monkeypatch.setattr(price, "_best_level", lambda *given: chosen.append(choose(*given)) or chosen[-1])
    posted = [price.Poster(False).posting(each).highest for each in (round, dearer, round, dearer)]
    assert posted == chosen * 2 and chosen[0] != chosen[1]
