import numpy as np
from pytest import approx

from market.results.run import finished_run
from market.scenario.units import HOUR
from market.simulation.simulation import Simulation
from market.simulation.trading.capacity import build, capacities
from market.simulation.world.world import build_world
from tests.simulation.worlds import STEADY, network, scenario


def test_what_is_built_in_mid_run_outlasts_an_incumbent():
    incumbent = {"kind": "incumbent", "at": "4h", "duration": "2h"}
    changes = {"supply.operators": 1, "supply.lessors": 0, "providers": {}, "events": [incumbent]}
    simulation = Simulation(build_world(scenario(STEADY, changes), network({"a": 16, "b": 12}, [])))
    seen = []
    for hour in 2, 3, 5, 24:
        simulation.advance(hour * HOUR)
        if hour == 2:
            simulation.market.settle(2 * HOUR)
            build(simulation.state.sites, np.array([6.0, 0.0]))
        seen.append(capacities(simulation.state.sites).tolist())
    assert seen == [[22, 12], [22, 12], [17, 7], [22, 12]]
    assert finished_run(simulation).summary["unserved"] == approx(2 * (4 + 8) + 20 * 8 + 2 * (3 + 13))
