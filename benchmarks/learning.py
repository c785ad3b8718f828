"""What stepping the market costs, and what a strategy adds to a round."""

import time
from collections.abc import Callable
from typing import Any

import market
from benchmarks.measuring import Row
from market.scenario.loading import load_scenario
from market.scenario.units import WEEK
from market.simulation.simulation import Simulation
from market.simulation.world.world import build_world

_WEEK = {"horizon": "7d", "auction.interval": "15min"}  # Frequent rounds are cheap, so a step looks dearest.
_REPEATS = 5


def measure() -> list[Row]:
    round, step = _round("metro", {}), _step("metro")
    rows = [
        Row("A round of `metro`, in memory", round * 1e6, "µs"),
        Row("A step of its environment, with four agents", step / round, "rounds", "5", step <= 5 * round),
    ]
    for strategy in ("shade", "learn"):
        everyone = {f"providers.Operator {letter}.strategy": strategy for letter in "ABCD"}
        rows.append(Row(f"A round in which all four {strategy}", _round("metro", everyone) / round, "rounds"))
    return rows


def _least(prepare: Callable[[], Callable[[], int]]) -> float:
    """CPU seconds for each of the things that the work counts."""
    seconds = []
    for _ in range(_REPEATS):
        work, began = prepare(), time.process_time()
        count = work()
        seconds.append((time.process_time() - began) / count)
    return min(seconds)


def _round(town: str, changes: dict[str, Any]) -> float:
    world = build_world(load_scenario(town, _WEEK | changes))

    def prepare() -> Callable[[], int]:
        simulation = Simulation(world, logged=False)
        simulation.advance(1)  # The first round chooses the price.
        return lambda: simulation.advance(WEEK) or simulation.state.rounds - 1

    return _least(prepare)


def _step(town: str) -> float:
    env = market.environment(town, set=_WEEK)
    actions = {agent: env.truthful_action(agent) for agent in env.possible_agents}

    def play() -> int:
        steps = 0
        while env.agents:
            env.step(actions)
            steps += 1
        return steps

    return _least(lambda: env.reset(seed=1) and play)
