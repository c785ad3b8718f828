"""The rule by which operators build, which the sites and their twin with no market both follow.

A site orders its next step if, on the loads since the last review grown to when the step would be in service,
it would have saved more than it costs: in lost traffic, in leases and in roaming fees.
"""

from typing import NamedTuple

import numpy as np

from market.auction.graph import Flags, Floats
from market.kernels import kernel
from market.scenario.units import DAY, HOUR, YEAR
from market.simulation.state import PLAN, REAL, TWIN, Records, State
from market.simulation.trading.capacity import build, capacity, given_up
from market.simulation.trading.roaming import SENT, roam
from market.simulation.trading.worth import in_band, steps_of
from market.simulation.world.world import World


class Steps(NamedTuple):
    """What each site would build next."""

    is_carrier: Flags
    size: Floats
    """In GB/h."""
    rate: Floats
    """Its cost per hour."""


def next_steps(world: World, steps_built: np.ndarray) -> Steps:
    """After so many steps. A site first adds its operator's spare carriers, and then new sites."""
    own, scenario = world.scenario.investment, world.scenario
    share, is_carrier = own.yearly_share(scenario.discount_rate), steps_built < world.spare_carriers
    size = np.where(is_carrier, own.carrier_capacity, own.site_capacity) * world.capacity_factor
    yearly = np.where(is_carrier, own.carrier_cost * share, own.site_cost * share + own.site_upkeep)
    return Steps(is_carrier, size, yearly * HOUR / YEAR)


def first_plans(world: World) -> Records:
    if not world.scenario.investment.enabled:
        return np.zeros((2, 0), PLAN)
    plans = np.zeros((2, world.sites), PLAN)
    plans["next_step"] = next_steps(world, np.zeros(world.sites)).size
    return plans


def place_orders(world: World, sites: Records, plans: Records, hours: float, due: int) -> None:
    """Review the last so many hours. A site has one order at a time."""
    steps = next_steps(world, sites["steps_built"])
    ordering = (plans["due"] == 0) & (steps.size > 0) & (plans["saving"] > steps.rate * hours)
    plans["ordered"][ordering], plans["due"][ordering] = steps.size[ordering], due
    plans["next_step"][ordering] = next_steps(world, sites["steps_built"] + 1).size[ordering]
    plans["saving"] = 0.0


def deliver(world: World, sites: Records, plans: Records, now: int) -> Flags:
    """Put what is due into service, and say where."""
    arriving = plans["due"] == now
    sites["build_rate"] += next_steps(world, sites["steps_built"]).rate * arriving
    sites["steps_built"] += arriving
    build(sites, plans["ordered"] * arriving)
    plans["ordered"][arriving], plans["due"][arriving] = 0.0, 0
    return arriving


def add_savings(world: World, state: State, loads: Floats, now: int, terms: Records) -> None:
    """Work the time since the accounts were settled into what each site's next step would save."""
    own, start, roamed = world.scenario.investment, state.settled, None
    ahead = state.last_review + own.review + own.lead_time - (state.day + 0.5) * DAY
    grown = (1 + world.scenario.demand.growth) ** (ahead / YEAR)
    if (hosts := world.hosts) is not None:
        roamed = roam(state.sites, state.twin, hosts.indptr, hosts.indices, loads, grown, start, now, terms)
    _add_savings(state.sites, state.twin, state.plans, state.leases, loads, grown, roamed, start, now, terms)


@kernel
def _add_savings(
    sites: Records,
    twin: Records,
    plans: Records,
    leases: Records,
    loads: Floats,
    grown: float,
    roamed: Floats | None,
    start: int,
    end: int,
    packed: Records,
) -> None:
    terms = packed[0]
    first, spans = steps_of(start, end, terms.step)
    peak = np.zeros(len(sites))  # Most sites are far from full, and can be passed over.
    for k in range(len(spans)):
        for i in range(len(sites)):
            peak[i] = max(peak[i], loads[first + k, i])
    for world in REAL, TWIN:
        for i in range(len(sites)):
            site, plan = sites[i] if world == REAL else twin[i], plans[world, i]
            own = capacity(site) - given_up(site) + plan.ordered
            leased = 0 if plan.due else site.leased  # The step on order will take their place.
            for row in range(i * terms.slots, i * terms.slots + leased):
                plan.saving += leases[row].rate * (end - start) / HOUR
            for k in range(len(spans) if sites[i].up and peak[i] * grown > own else 0):
                load = loads[first + k, i] * grown
                without = in_band(load, own + leased * terms.channel, np.inf)
                with_step = in_band(load, own + plan.next_step, np.inf)
                saved = site.value * (without - with_step)
                if roamed is not None:  # What would have roamed saves only its fee.
                    sent = roamed[world, SENT, k, i]
                    saved -= (site.value - terms.roaming_price) * (min(sent, without) - min(sent, with_step))
                plan.saving += saved * spans[k]
