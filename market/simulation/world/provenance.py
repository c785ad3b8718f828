"""What in a world came from the user's files, and what was invented."""

import numpy as np

from market.network.build import build_network
from market.network.network import Network
from market.network.radio.rules import uses_radio
from market.scenario.scenario import Scenario
from market.wording import counted


def provenance(scenario: Scenario, network: Network | None = None) -> list[str]:
    """Two sentences. Pass `network` to spare reading the sites again."""
    given: list[str] = []
    invented: list[str] = []
    capacities = 0.0
    if file := scenario.sites.file:
        network = network or build_network(scenario.sites)
        dealt = network.dealt
        capacities = 0.0 if network.capacity is None else float(np.isfinite(network.capacity).mean())
        antennas = network.antennas if uses_radio(network, scenario.radio) else None
        read = {
            "sites": True,
            "operators": not dealt,
            "conflicts": network.measured and not scenario.sites.interference,
            "powers": bool(antennas and antennas.power is not None),
            "heights": bool(antennas and antennas.height is not None),
            "capacities" if capacities == 1 else "some capacities": capacities > 0,
        }
        given.append(f"{_listed([thing for thing, is_read in read.items() if is_read])} ({file.name})")
        invented += ["which operator has which site"] * dealt
        if measurements := scenario.sites.interference:
            given.append(f"conflicts ({measurements.name})")
        basis = "their distance" if scenario.radio.conflicts == "range" else "a model of propagation"
        invented += [f"which sites conflict, from {basis}"] * (not network.measured)
    else:
        invented += ["the town and its operators"]
    if trace := scenario.trace.file:
        given.append(f"{'traffic' if scenario.trace.scale else 'the course of the traffic'} ({trace.name})")
        invented += ["the level of the loads"] * (not scenario.trace.scale)
    else:
        invented += ["loads", "daily profiles"]
    invented += ["the other capacities" if capacities else "capacities"] * (capacities < 1)
    lessors = {f"Lessor {k + 1}" for k in range(scenario.supply.lessors)}
    lessors |= {name for name, own in scenario.providers.items() if own.lessor}
    invented += [counted(len(lessors), "lessor")] * bool(lessors)
    careless = scenario.faults.careless_share or any(own.careless for own in scenario.providers.values())
    invented += ["what building costs, and when operators build"] * scenario.investment.enabled
    invented += ["how much traffic can roam, and its price"] * scenario.roaming.enabled
    invented += ["values", "costs", "who is careless" if careless else "faults"]
    named = " So a figure beside a real name is no finding about that company." * (bool(file) and not dealt)
    return [
        f"From your files: {'; '.join(given) or 'nothing'}.",
        f"Invented, or taken from the settings: {'; '.join(invented)}.{named}",
    ]


def _listed(things: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(things[:-1]), things[-1]]))
