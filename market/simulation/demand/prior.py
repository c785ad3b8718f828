"""What the auctioneer believes: sample rounds from the demand model or trace, never from past bids."""

from collections.abc import Iterator

import numpy as np

from market.auction.graph import Floats
from market.auction.round import Prior
from market.scenario.scenario import Scenario
from market.scenario.units import WEEK
from market.simulation.demand.load import expected_load, settled_noise
from market.simulation.streams import stream
from market.simulation.world.world import World

DRAWS = 96  # Spread evenly over a week, they fall at 96 different times of day.


def draw_prior(world: World, policy: Scenario) -> Prior:
    bids, asks = np.empty((DRAWS, world.sites)), np.empty((DRAWS, world.sellers))

    def by_seller(amounts: np.ndarray) -> np.ndarray:
        return np.bincount(world.provider, amounts, minlength=len(world.providers))[: world.sellers]

    capacity = by_seller(world.capacity)
    error = policy.auction.prior_error * stream(policy.seed, "prior error").uniform(-1, 1, world.sites)
    believed = world.value * (1 + error)
    for draw, load in enumerate(_sample_loads(world)):
        offering = (by_seller(load) < policy.bidding.spare_below * capacity) | (capacity == 0)
        loss = world.value * np.clip(load - world.capacity + world.lends, 0, world.lends)
        asks[draw] = np.where(offering, world.holding_cost + by_seller(loss), np.inf)
        bids[draw] = believed * np.clip(load - world.capacity, 0, policy.capacity.channel)
        bids[draw, np.isin(world.provider, np.flatnonzero(offering))] = 0
    return Prior(float(believed.max() * policy.capacity.channel), bids.mean(axis=0), bids, asks)


def _sample_loads(world: World) -> Iterator[Floats]:
    demand, shares = world.scenario.demand, (np.arange(DRAWS) + 0.5) / DRAWS
    if world.replay:
        for time in shares * min(world.replay.period, WEEK):
            yield world.replay.loads(int(time), demand.step, 1)[0] * world.load_factor
        return
    for draw, load in enumerate(expected_load(world, shares * WEEK)):
        noise, burst_until = settled_noise(world, "prior", draw)
        yield load * (np.exp(noise - demand.noise**2 / 2) * np.where(burst_until > 0, demand.burst_factor, 1))
