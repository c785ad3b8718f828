"""A market in motion: the state, and what the processes derive from it and share."""

from dataclasses import dataclass

import numpy as np

from market.auction.graph import Floats
from market.auction.round import NO_CHANNEL, Round
from market.scenario.units import DAY
from market.simulation.demand.forecast import usual_at_start
from market.simulation.demand.load import Day, settled_noise
from market.simulation.demand.prior import draw_prior
from market.simulation.journal import Journal
from market.simulation.policy import Policy
from market.simulation.state import BOOKS, PROVIDER, SITE, WAIT, State
from market.simulation.trading.accounts import settle
from market.simulation.world.world import World


@dataclass(slots=True, eq=False)
class Market:
    """All but `state` can be made again from the scenario and `state`."""

    world: World
    state: State
    journal: Journal
    policy: Policy
    round: Round
    today: Day

    def settle(self, now: int) -> None:
        """Make up the accounts. Call it before a lease changes, and nowhere that depends on the wall clock:
        where a sum is split shows in its last digits."""
        state = self.state
        if now > state.settled:
            loads, terms = self.today.loads, self.policy.terms
            settle(state.sites, state.providers, state.channel, loads, state.settled, now, state.hour, terms)
            state.settled = now

    def load_at(self, time: int) -> Floats:
        """Each site's load at a time today, or in the last step of yesterday."""
        step = (time - self.state.day * DAY) // self.world.scenario.demand.step
        return self.today.loads[step] if step >= 0 else self.state.last_load

    def participant(self, number: int) -> str:
        world = self.world
        return (
            world.network.sites[number]
            if number < world.sites
            else world.provider_names[number - world.sites]
        )


def blank_round(world: World, policy: Policy, state: State) -> Round:
    """The one Round into which each round's figures are written."""
    sites, sellers = world.sites, world.sellers
    return Round(
        world.network.graph,
        bids=np.zeros(sites),
        bidding=np.zeros(sites, dtype=np.bool_),
        asks=np.zeros(sellers),
        offering=np.zeros(sellers, dtype=np.bool_),
        # Without the credit, a view that follows the scores by itself.
        buyer_weights=np.ones(sites) if policy.settings.starvation.credit else state.scores[:sites],
        seller_weights=state.scores[sites:],
        prior=draw_prior(world, policy.settings),
        reserve=policy.settings.auction.reserve,
        seed=policy.settings.seed,
        regions=world.regions,
        present=None if state.sites["up"].all() else state.sites["up"].copy(),
        subgraphs=state.subgraphs if len(state.subgraphs) else None,
    )


def partition(market: Market) -> None:
    """Ask the mechanism for its subgraphs, if it has any, and keep them: a resumed run needs the same."""
    find = getattr(market.policy.mechanism, "subgraphs", None)
    market.round.subgraphs = None
    if find:
        market.round.subgraphs = np.array(find(market.round), dtype=np.int32)
    market.state.subgraphs = (
        np.zeros(0, np.int32) if market.round.subgraphs is None else market.round.subgraphs
    )


def first_state(world: World, policy: Policy) -> State:
    sites = np.zeros(world.sites, SITE)
    for name in ("provider", "capacity", "lends", "value"):
        sites[name] = getattr(world, name)
    sites["next_channel"], sites["up"] = NO_CHANNEL, True
    providers = np.zeros(len(world.providers), PROVIDER)
    providers["can_sell"][: world.sellers] = True
    providers["holding_rate"][: world.sellers] = world.holding_cost
    noise, burst_until = settled_noise(world)
    usual, days_seen, last_load = usual_at_start(world)
    careless = world.draw_careless()
    return State(
        sites=sites,
        providers=providers,
        channel=np.full(world.sites, NO_CHANNEL, dtype=np.int32),
        waits=np.zeros(world.sites, WAIT),
        hour=np.zeros(1, BOOKS),
        totals=np.zeros(1, BOOKS),
        noise=noise,
        burst_until=burst_until,
        last_load=last_load,
        usual=usual,
        days_seen=days_seen,
        careless=careless,
        ever_careless=careless.copy(),
        scores=np.ones(len(careless)),
        evidence=np.array(policy.rule.start(len(careless)), dtype=np.float64),
        verdicts=np.zeros(len(careless)),
        subgraphs=np.zeros(0, dtype=np.int32),
        congestion=np.zeros(world.sites),
    )
