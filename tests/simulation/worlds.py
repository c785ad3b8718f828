"""Small markets for tests."""

import numpy as np
import pandas as pd

from market.auction.graph import ConflictGraph
from market.network.network import Network
from market.results.run import run_in_memory
from market.scenario.loading import load_scenario
from market.simulation.demand.load import draw_day, settled_noise
from market.simulation.world.world import build_world

SMALL = {"horizon": "2d", "sites.count": 80}

# Every site has a load of 20 GB/h for ever, a GB is worth 1, and nothing goes wrong.
STEADY = {
    "horizon": "1d",
    "demand.profile": "flat",
    "demand.spread": 0,
    "demand.noise": 0,
    "demand.burst_rate": 0,
    "demand.value_spread": 0,
    "faults.careless_rate": 0,
    "faults.careful_rate": 0,
    "faults.false_report_rate": 0,
    "supply.operators": 0,
    "supply.lessors": 2,
    "providers.Lessor 1.holding_cost": 0.25,
    "providers.Lessor 2.holding_cost": 0.5,
    "auction.merge": "degree",
}


def scenario(*changes):
    return load_scenario({}, {key: value for change in changes for key, value in change.items()})


def small(changes=None):
    return run_in_memory(scenario(SMALL, changes or {}))


def network(capacities, conflicts, positions=None):
    """One operator's sites, by name, with the given capacities."""
    names = list(capacities)
    edges = [(names.index(one), names.index(other)) for one, other in conflicts]
    return Network(
        sites=names,
        operators=["Op"],
        operator=np.zeros(len(names), dtype=np.int32),
        graph=ConflictGraph.from_edges(len(names), edges),
        positions=None if positions is None else np.array(positions, dtype=float),
        capacity=np.array(list(capacities.values()), dtype=float),
    )


def steady(capacities, conflicts, changes=None):
    return run_in_memory(scenario(STEADY, changes or {}), network(capacities, conflicts))


def loads(settings, days):
    """Steps × sites, straight from the demand model."""
    world = build_world(settings)
    start, blocks = settled_noise(world), []
    for day in range(days):
        block, *start = draw_day(world, day, *start)
        blocks.append(block)
    return np.concatenate(blocks)


def assert_same_results(one, other):
    assert one.summary == other.summary
    assert one.tables == other.tables
    for name in one.tables:
        pd.testing.assert_frame_equal(one.table(name), other.table(name), check_exact=True, obj=name)
