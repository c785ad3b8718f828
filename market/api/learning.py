"""`market.environment`, whose libraries come with the extra `learning`."""

from collections.abc import Mapping
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from market.errors import MarketError
from market.scenario.loading import ScenarioLike, load_scenario
from market.simulation.world.world import build_world

if TYPE_CHECKING:
    from market.learning.parallel import MarketEnv


def environment(scenario: ScenarioLike = "city", *, set: Mapping[str, Any] | None = None) -> "MarketEnv":
    """The simulation as a PettingZoo `ParallelEnv`: an agent for each operator, and a step for each round.

    A reward is the operator's real gain, and an action of zeros is truthful. Beside PettingZoo's methods it
    has `view(agent)`, a Gymnasium environment for one operator; `truthful_action(agent)`,
    `observation_labels(agent)` and `action_labels(agent)`; and `run()`, the episode that has ended as a Run.

    >>> env = market.environment("metro")
    >>> observations, infos = env.reset(seed=1)
    >>> actions = {agent: env.truthful_action(agent) for agent in env.agents}
    >>> observations, rewards, terminated, truncated, infos = env.step(actions)
    """
    if not (find_spec("pettingzoo") and find_spec("gymnasium")):
        raise MarketError("market.environment needs PettingZoo: pip install 'spectrum-market[learning]'")
    from market.learning.parallel import MarketEnv

    return MarketEnv(build_world(load_scenario(scenario, set)))
