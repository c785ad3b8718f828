"""What the auctioneer believes: sample rounds from the demand model, never from past bids."""

import numpy as np

from market.auction.round import Prior
from market.scenario.scenario import Scenario
from market.scenario.units import WEEK
from market.simulation.demand import expected_load, settled_noise
from market.simulation.streams import stream
from market.simulation.world import World

DRAWS = 96  # Spread evenly over a week, they fall at 96 different times of day.


def draw_prior(world: World, policy: Scenario) -> Prior:
    demand = policy.demand
    loads = expected_load(world, (np.arange(DRAWS) + 0.5) * WEEK / DRAWS)
    bids, asks = np.empty((DRAWS, world.sites)), np.empty((DRAWS, world.sellers))

    def by_seller(amounts: np.ndarray) -> np.ndarray:
        return np.bincount(world.provider, amounts, minlength=len(world.providers))[: world.sellers]

    capacity = by_seller(world.capacity)
    for draw, load in enumerate(loads):
        noise, burst_until = settled_noise(world, "prior", draw)
        load *= np.exp(noise - demand.noise**2 / 2) * np.where(burst_until > 0, demand.burst_factor, 1)
        offering = (by_seller(load) < policy.bidding.spare_below * capacity) | (capacity == 0)
        loss = world.value * np.clip(load - world.capacity + world.lends, 0, world.lends)
        asks[draw] = np.where(offering, world.holding_cost + by_seller(loss), np.inf)
        bids[draw] = world.value * np.clip(load - world.capacity, 0, policy.capacity.channel)
        bids[draw, np.isin(world.provider, np.flatnonzero(offering))] = 0

    error = policy.auction.prior_error * stream(policy.seed, "prior error").uniform(-1, 1, world.sites)
    top_value = float(world.value.max() * policy.capacity.channel)
    return Prior(top_value, bids.mean(axis=0) * (1 + error), bids, asks)
