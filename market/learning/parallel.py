"""The market as a PettingZoo parallel environment."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from market.errors import InputError, MarketError, suggestion
from market.learning.actions import checked_action, markups_of
from market.learning.observations import Observation, Observer
from market.results.run import Run, finished_run
from market.scenario.scenario import Scenario
from market.simulation.processes.script import Script
from market.simulation.simulation import Simulation
from market.simulation.strategic.situation import Numbers
from market.simulation.streams import stream
from market.simulation.trading.accounts import provider_gains
from market.simulation.trading.bidding import gather_bids
from market.simulation.world.world import World, build_world

if TYPE_CHECKING:
    from market.learning.single import OperatorEnv

ByAgent = dict[str, Any]

logger = logging.getLogger("market")


@dataclass(frozen=True)
class _Seat:
    provider: int
    names: list[str]
    """Of its sites, and then its own."""
    observed: Numbers
    moved: Numbers


class MarketEnv(ParallelEnv[str, Observation, Any]):
    """A step is a round. An operator that the scenario gives a strategy, or keeps out, is no agent."""

    metadata = {"name": "spectrum_market_v0", "render_modes": []}  # noqa: RUF012
    render_mode = None

    def __init__(self, world: World, only: str | None = None) -> None:
        scenario = world.scenario
        if scenario.horizon is None:
            raise InputError('horizon: an episode needs an end, such as "7d"')
        Script(scenario, world)
        self._world, self._observer = world, Observer(world)
        self._seats = {
            provider.name: self._seat(number)
            for number, provider in enumerate(world.providers)
            if provider.has_sites and provider.settings.takes_part
            if provider.settings.strategy == "truthful" and only in (None, provider.name)
        }
        if not self._seats:
            raise InputError("providers: every operator has a strategy or stays out, so none can be an agent")
        self.possible_agents = list(self._seats)
        self.agents: list[str] = []
        most = np.finfo(np.float32).max
        self.observation_spaces = {a: Box(0, most, seat.observed.shape) for a, seat in self._seats.items()}
        self.action_spaces = {agent: Box(-1, 1, seat.moved.shape) for agent, seat in self._seats.items()}
        self._seed: int | None = None
        self._episodes = 0
        self._simulation: Simulation | None = None
        self._run: Run | None = None

    def _seat(self, provider: int) -> _Seat:
        world = self._world
        sites = np.flatnonzero(world.provider == provider)
        participants = np.append(sites, world.sites + provider)
        names = [*(world.network.sites[site] for site in sites), world.provider_names[provider]]
        moved = np.concatenate([sites, world.sites + participants])
        return _Seat(provider, names, self._observer.places(participants), moved)

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[self._known(agent)]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[self._known(agent)]

    def truthful_action(self, agent: str) -> Observation:
        """All zeros."""
        return np.zeros(self.action_space(agent).shape, np.float32)

    def observation_labels(self, agent: str) -> pd.MultiIndex:
        """For each entry, whom it is of (a site, the agent, or "" for the market) and what it is."""
        labels = self._observer.labels(self._seats[self._known(agent)].names)
        return pd.MultiIndex.from_tuples(labels, names=["of", "what"])

    def action_labels(self, agent: str) -> pd.MultiIndex:
        names = self._seats[self._known(agent)].names
        labels = [(site, "bid") for site in names[:-1]] + [(keeper, "ask") for keeper in names]
        return pd.MultiIndex.from_tuples(labels, names=["of", "what"])

    def view(self, agent: str) -> "OperatorEnv":
        """A Gymnasium environment of its own for one operator. The others play as the scenario says."""
        from market.learning.single import OperatorEnv

        return OperatorEnv(MarketEnv(self._world, only=self._known(agent)))

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[ByAgent, ByAgent]:
        """The episode is the run with that seed. Without one, it has a new seed that follows from the last
        one given. If none was, the first is drawn afresh; before format 3 it is the scenario's."""
        first, episodes = (self._seed, self._episodes) if seed is None else (seed, 0)
        if first is None:
            first = self._first_seed()
        own = int(stream(first, "episode", episodes).integers(10**15)) if episodes else first
        scenario: Scenario = self._world.scenario.changed({"seed": own})
        self._simulation = Simulation(build_world(scenario, self._world.network), logged=False)
        self._seed, self._episodes, self._run = first, episodes + 1, None
        self.agents, self._gains = list(self.possible_agents), [0.0] * len(self._world.providers)
        self._moves = np.zeros(2 * self._world.sites + len(self._gains))
        if not self._simulation.advance_to_round():
            self.agents = []
            raise InputError("horizon: it ends before the first round, so an episode would have no step")
        return self._observe(self._simulation)

    def _first_seed(self) -> int:
        scenario = self._world.scenario
        if scenario.format >= 3:
            return int(np.random.default_rng().integers(10**15))
        logger.warning(
            "reset() has had no seed, so it takes the scenario's, %s, and every such copy plays the same "
            "episodes. Give each its own with reset(seed=...), or use format 3.",
            scenario.seed,
        )
        return scenario.seed

    def __getstate__(self) -> dict[str, Any]:
        """For `copy` and `pickle`, which cannot take a running simulation's processes."""
        if self.agents:
            raise MarketError(
                "an environment cannot be copied during an episode. Copy it before reset() or after the last "
                "step. To branch off, reset a copy with the same seed and repeat the actions"
            )
        return vars(self) | {"_simulation": None, "_run": None}

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        """Clear the round, and play on until the next opens. A refused action changes nothing."""
        simulation, seats = self._simulation, self._seats
        if simulation is None or not self.agents:
            raise MarketError("no episode is under way. Call reset() first")
        if not isinstance(actions, Mapping):
            raise InputError(f"actions must be a dict by agent, not a {type(actions).__name__}")
        if actions.keys() != seats.keys():
            missing = seats.keys() - set(map(self._known, actions))
            raise InputError(f"there is no action for {min(missing)}. Zeros are truthful")
        for agent, seat in seats.items():
            self._moves[seat.moved] = checked_action(agent, actions[agent], len(seat.moved))
        market = simulation.market
        markups_of(market.world, self._moves).apply(market.round)
        ended = not simulation.advance_to_round()
        if ended:
            gather_bids(market, simulation.state.now)  # For the last observation, from which to bootstrap.
        before, self._gains = self._gains, provider_gains(*market.accounts_at(simulation.state.now)).tolist()
        observations, infos = self._observe(simulation)
        rewards = {agent: self._gains[seat.provider] - before[seat.provider] for agent, seat in seats.items()}
        if ended:
            self.agents = []
        return observations, rewards, dict.fromkeys(seats, False), dict.fromkeys(seats, ended), infos

    def run(self) -> Run:
        """The episode that has just ended, as `market.simulate` gives a run."""
        if self._simulation is None or self.agents:
            raise MarketError("the episode has not ended, so it is not a run yet")
        self._run = self._run or finished_run(self._simulation)
        return self._run

    def _observe(self, simulation: Simulation) -> tuple[ByAgent, ByAgent]:
        table, seats = self._observer.observe(simulation.market), self._seats
        infos = {agent: {"time": simulation.state.now} for agent in seats}
        return {agent: table.take(seat.observed) for agent, seat in seats.items()}, infos

    def _known(self, agent: str) -> str:
        if agent in self._seats:
            return agent
        if agent in self._world.provider_names:
            raise InputError(f"{agent} is no agent: it has no sites, has a strategy already, or stays out")
        raise InputError(f"there is no agent {agent!r}. {suggestion(str(agent), self._seats)}")
