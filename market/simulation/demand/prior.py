"""What the auctioneer believes: sample rounds from the demand model or trace, never from past bids or asks.

It does know what is built, and building depends a little on the leases that a site has won.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from market.auction.graph import Floats
from market.auction.round import Prior
from market.scenario.scenario import Scenario
from market.scenario.units import DAY, HOUR, WEEK, YEAR
from market.simulation.demand.forecast import learning_noise, modelled_usual
from market.simulation.demand.load import expected_load, growth, settled_noise
from market.simulation.streams import stream
from market.simulation.terms import short_window, terms_of
from market.simulation.trading.leases import no_leases, no_sales
from market.simulation.trading.valuation import make_bids
from market.simulation.trading.worth import in_bands
from market.simulation.world.world import World

DRAWS = 96  # Spread evenly over a week, they fall at 96 different times of day.
TERM_DRAWS = 24  # With terms. One is much like another, and the rounds in between have little at stake.
DRIFT = 1.05
"""The prior is drawn again before demand has grown by this factor, and at least every quarter."""
LOWEST_WEIGHT = 0.5
"""One seller that is shut out closes a channel to all around it, which costs more than its faults would."""
_QUARTER, _FOUR_WEEKS = 91, 28  # Days.
_SHUFFLE = 37  # Shares no factor with the number of draws.


def period_of(world: World, policy: Scenario, day: int) -> range:
    """The days for which one prior serves, unless something is built."""
    rate = abs(math.log1p(policy.demand.growth))
    if policy.auction.prior != "full" or not (rate or (policy.looks_ahead and world.replay)):
        return range(_FOUR_WEEKS)
    days = _FOUR_WEEKS
    if policy.looks_ahead:
        days = min(7 * max(int(math.log(DRIFT) / (rate or 1e-9) * YEAR / WEEK), 1), _QUARTER)
    return range(day - day % days, day - day % days + days)


def draw_prior(world: World, policy: Scenario, days: range, built: Floats, for_term: bool = False) -> Prior:
    """It depends on nothing else that has happened, so a resumed run draws the same."""
    (sites, providers), lots, slots = world.blank_records(), world.supply.lots, world.slots
    full, terms, channel = (
        policy.auction.prior == "full",
        terms_of(policy, world, for_term),
        policy.channel_capacity,
    )
    window = policy.auction.term if for_term else short_window(policy)
    if not full:
        terms["error"], terms["count_handoffs"], window = 0.0, False, 1
    seasonal = full and policy.forecast.method == "seasonal" and (policy.looks_ahead or not world.replay)
    error = 1 + policy.auction.prior_error * stream(policy.seed, "prior error").uniform(-1, 1, world.sites)
    believed, sites["built"] = world.value * error, built
    if policy.looks_ahead:  # It is as wrong about a site's asks as about its bids.
        sites["value"], error = believed, np.ones(world.sites)
    leases, sales, held = (
        no_leases(world.sites * slots),
        no_sales(len(lots)),
        np.empty(world.sites * slots, np.int32),
    )
    draws = TERM_DRAWS if policy.auction.term and full else DRAWS
    bids, asks = np.empty((draws, world.sites * slots)), np.empty((draws, len(lots)))
    bidding, offering = np.empty(world.sites * slots, np.bool_), np.empty(len(lots), np.bool_)
    for draw, (time, usual, load) in enumerate(_samples(world, policy, days, draws, for_term and full)):
        sheet = bids[draw], bidding, asks[draw], offering
        make_bids(
            sites, providers, lots, leases, sales, usual, load, time, window, seasonal, terms, *sheet, held
        )
        asks[draw, ~offering] = np.inf
        if full:
            bids[draw] *= error.repeat(slots)
        else:  # The bids just made differ from these by rounding, which would break format 1's ties anew.
            bids[draw] = (believed[:, None] * in_bands(load - built, channel, slots)).ravel() * bidding
    prior = Prior(float(believed.max() * channel), bids.mean(axis=0), bids, asks)
    if not (policy.looks_ahead and world.supply.by_site):
        return prior
    # The last draw again, with every lot sold.
    sales["sold"], again = True, np.empty(len(lots))
    sheet = np.empty(len(bidding)), bidding, again, offering
    make_bids(sites, providers, lots, leases, sales, usual, load, time, window, seasonal, terms, *sheet, held)
    first = asks[-1, offering].sum()
    renewal = float(np.clip(again[offering].sum() / first, prior.renewal, 1)) if first else prior.renewal
    return replace(prior, lots=world.supply.covers, renewal=renewal, lowest_weight=LOWEST_WEIGHT)


def _samples(
    world: World, policy: Scenario, days: range, draws: int, for_term: bool
) -> Iterator[tuple[int, Floats, Floats]]:
    """For each draw, a time of the week, the usual load that bidders have learnt, and the load just then."""
    shares, term = (np.arange(draws) + 0.5) / draws, policy.auction.term
    times = shares * min(world.replay.period if world.replay else WEEK, WEEK)
    dates = (days.start + len(days) * shares[np.arange(draws) * _SHUFFLE % draws]) * DAY
    if for_term:
        dates = np.maximum(dates // term, -(-days.start * DAY // term)) * term
        times = dates % WEEK
    if policy.auction.prior != "full":
        dates[:] = 0
    elif not policy.looks_ahead:
        dates[:] = (days.start + len(days) / 2) * DAY
    usual, grown = _known_usual(world, policy, days), growth(world, dates)[:, 0]
    first = days.start * DAY * policy.looks_ahead
    for draw, (time, load) in enumerate(zip(times, _loads(world, times, first), strict=True)):
        learnt = usual * grown[draw]
        if policy.looks_ahead:
            learnt *= learning_noise(policy, stream(policy.seed, "prior learning", draw), world.sites)
        yield int(time), learnt, load * grown[draw]


def _known_usual(world: World, policy: Scenario, days: range) -> Floats:
    """Of a trace, that of the four weeks before the period, or at first of its own first week."""
    if not world.replay:
        return modelled_usual(world, policy)
    known = np.arange(max(days.start - _FOUR_WEEKS, 0), max(days.start, 7))
    hourly = world.replay.loads(int(known[0]) * DAY, HOUR, 24 * len(known)).reshape(len(known), 24, -1)
    weekend = (known + world.first_weekday) % 7 >= 5
    return np.concatenate([hourly[~weekend].mean(axis=0), hourly[weekend].mean(axis=0)]) * world.load_factor


def _loads(world: World, times: Floats, period_start: int) -> Iterator[Floats]:
    demand = world.scenario.demand
    if world.replay:
        for time in times:
            yield (
                world.replay.loads(max(period_start - WEEK, 0) + int(time), demand.step, 1)[0]
                * world.load_factor
            )
        return
    for draw, load in enumerate(expected_load(world, times)):
        noise, burst_until = settled_noise(world, "prior", draw)
        yield load * (np.exp(noise - demand.noise**2 / 2) * np.where(burst_until > 0, demand.burst_factor, 1))
