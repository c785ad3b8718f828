"""The operators' process: review the sites, order capacity, and put it into service a lead time later."""

import numpy as np
import simpy

from market.scenario.units import HOUR
from market.simulation.instants import At, Process, Stage
from market.simulation.market import Market
from market.simulation.state import REAL, TWIN
from market.simulation.trading.building import deliver, next_steps, place_orders


def invest(env: simpy.Environment, market: Market) -> Process:
    state, world, settings = market.state, market.world, market.world.scenario.investment
    while True:
        due, review = state.plans["due"], state.last_review + settings.review
        now = int(due[due > 0].min(initial=review))
        yield At(env, now, Stage.INVESTMENT)
        market.settle(now)
        _deliver(market, now)
        if now == review:
            for sites, plans in zip((state.sites, state.twin), state.plans, strict=True):
                place_orders(world, sites, plans, settings.review / HOUR, now + settings.lead_time)
            state.last_review = now
            market.journal.log.info("review", time=now, on_order=int((due[REAL] > 0).sum()))


def _deliver(market: Market, now: int) -> None:
    state, world = market.state, market.world
    steps = next_steps(world, state.sites["steps_built"])
    deliver(world, state.twin, state.plans[TWIN], now)
    sites = np.flatnonzero(deliver(world, state.sites, state.plans[REAL], now)).tolist()
    state.deliveries += len(sites)
    state.hour["built"][0] += len(sites)
    for site in sites:
        kind, name = "carrier" if steps.is_carrier[site] else "site", world.network.sites[site]
        market.journal.log.info("built", time=now, site=name, step=kind, capacity=float(steps.size[site]))
