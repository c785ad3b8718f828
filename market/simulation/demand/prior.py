"""What the auctioneer believes: sample rounds from the demand model or trace, never from past bids."""

from collections.abc import Iterator

import numpy as np

from market.auction.graph import Floats
from market.auction.round import Prior
from market.scenario.scenario import Scenario
from market.scenario.units import DAY, WEEK
from market.simulation.demand.forecast import usual_at_start
from market.simulation.demand.load import expected_load, growth, settled_noise
from market.simulation.streams import stream
from market.simulation.terms import terms_of
from market.simulation.trading.leases import no_sales
from market.simulation.trading.valuation import make_bids
from market.simulation.trading.worth import in_bands
from market.simulation.world.world import World

DRAWS = 96  # Spread evenly over a week, they fall at 96 different times of day.
RENEWED_EVERY = 28  # Days. The full prior then looks at the middle of those four weeks.


def is_renewed(policy: Scenario, day: int) -> bool:
    return policy.auction.prior == "full" and policy.demand.growth != 0 and day % RENEWED_EVERY == 0


def draw_prior(world: World, policy: Scenario, day: int) -> Prior:
    """It depends on nothing that has happened, so a resumed run draws the same."""
    (sites, providers), lots = world.blank_records(), world.supply.lots
    sales = no_sales(len(lots))
    full, terms, slots = policy.auction.prior == "full", terms_of(policy, world), world.slots
    grown = (
        growth(world, np.array([(day - day % RENEWED_EVERY + RENEWED_EVERY / 2) * DAY]))[0, 0]
        if full
        else 1.0
    )
    if not full:
        terms["error"], terms["handoffs_per_hour"], terms["window"] = 0.0, 0.0, 1
    seasonal = full and policy.forecast.method == "seasonal" and not world.replay
    usual = usual_at_start(world)[0] * grown
    bids, asks = np.empty((DRAWS, world.sites * slots)), np.empty((DRAWS, len(lots)))
    bidding, offering = np.empty(world.sites * slots, np.bool_), np.empty(len(lots), np.bool_)
    error = 1 + policy.auction.prior_error * stream(policy.seed, "prior error").uniform(-1, 1, world.sites)
    believed, channel = world.value * error, policy.channel_capacity
    for draw, (time, load) in enumerate(_sample_loads(world)):
        make_bids(
            sites,
            providers,
            lots,
            sales,
            usual,
            load * grown,
            time,
            seasonal,
            terms,
            bids[draw],
            bidding,
            asks[draw],
            offering,
        )
        asks[draw, ~offering] = np.inf
        if full:
            bids[draw] *= error.repeat(slots)
        else:  # The bids just made differ from these by rounding, which would break format 1's ties anew.
            bids[draw] = (
                believed[:, None] * in_bands(load - world.capacity, channel, slots)
            ).ravel() * bidding
    return Prior(float(believed.max() * channel), bids.mean(axis=0), bids, asks)


def _sample_loads(world: World) -> Iterator[tuple[int, Floats]]:
    demand, shares = world.scenario.demand, (np.arange(DRAWS) + 0.5) / DRAWS
    if world.replay:
        for time in shares * min(world.replay.period, WEEK):
            yield int(time), world.replay.loads(int(time), demand.step, 1)[0] * world.load_factor
        return
    for draw, load in enumerate(expected_load(world, shares * WEEK)):
        noise, burst_until = settled_noise(world, "prior", draw)
        luck = np.exp(noise - demand.noise**2 / 2) * np.where(burst_until > 0, demand.burst_factor, 1)
        yield int(shares[draw] * WEEK), load * luck
