"""One operator's part in the market, as a Gymnasium environment."""

from typing import Any

import gymnasium

from market.learning.observations import Observation
from market.learning.parallel import MarketEnv
from market.results.run import Run


class OperatorEnv(gymnasium.Env[Any, Any]):
    def __init__(self, market: MarketEnv) -> None:
        self._market, (self.agent,) = market, market.possible_agents
        self.observation_space = market.observation_space(self.agent)
        self.action_space = market.action_space(self.agent)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Observation, dict[str, Any]]:
        observations, infos = self._market.reset(seed)
        super().reset(seed=seed if seed is None else int(seed))
        return observations[self.agent], infos[self.agent]

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        observations, rewards, _, truncations, infos = self._market.step({self.agent: action})
        return (
            observations[self.agent],
            rewards[self.agent],
            False,
            truncations[self.agent],
            infos[self.agent],
        )

    def run(self) -> Run:
        """The episode that has just ended, as `market.simulate` gives a run."""
        return self._market.run()
