"""The settings that the kernels read: the terms of trade, and not the `auction.term` of a lease."""

from functools import cache
from typing import Any

import numpy as np

from market.kernels import record_type
from market.scenario.scenario import Scenario
from market.scenario.units import HOUR
from market.simulation.state import Records
from market.simulation.world.world import World

Terms = Any
"""One NumPy record."""


def terms_of(policy: Scenario, world: World, for_term: bool = False) -> Records:
    """Packed in an array of one, which enters a kernel five times faster than a bare record or a tuple."""
    auction, bidding, handoff = policy.auction, policy.bidding, policy.handoff
    integers = {
        "step": policy.demand.step,
        "first_weekday": world.first_weekday,
        "by_site": world.supply.by_site,
        "slots": world.slots,
        # How many channels' worth of traffic a site may have to put a value on, above or below its capacity.
        "bands": max(world.slots, *(provider.channels for provider in world.providers if provider.has_sites)),
        "both_sides": bidding.sides == "both",
        "between_terms": bool(auction.term) and not for_term,
        "looks_ahead": policy.looks_ahead,
        "count_handoffs": bidding.count_handoffs,
        "expected_lease": bidding.expected_lease,
        "delay": auction.delay,
        "memory": policy.forecast.memory or policy.demand.noise_time,
        "credit_after": policy.starvation.credit_after,
        "credit_time": policy.starvation.credit_time,
    }
    floats = {
        "error": policy.demand.noise if policy.forecast.error is None else policy.forecast.error,
        "channel": policy.channel_capacity,
        "spare_below": bidding.spare_below,
        "trend": 1 + policy.demand.growth * policy.looks_ahead,  # The yearly growth that bidders expect.
        "roaming_share": policy.roaming.share,
        "roaming_price": policy.roaming.price,
        "credit": policy.starvation.credit,
        "retune_cost": handoff.retune_cost,
        "cost_per_load": handoff.user_cost / handoff.user_load,
        "interruption_hours": handoff.interruption / HOUR,
        "severity": policy.faults.severity,
        "fixed_cost": auction.fixed_cost,
        "participant_cost": auction.participant_cost,
    }
    return np.array([(*integers.values(), *floats.values())], _record(tuple(integers), tuple(floats)))


@cache
def _record(integers: tuple[str, ...], floats: tuple[str, ...]) -> np.dtype[Any]:
    """One object for all. Numba would compare an equal one with it field by field, at every call."""
    return record_type([(name, "i8") for name in integers] + [(name, "f8") for name in floats])


def short_window(policy: Scenario) -> int:
    """How far ahead a bidder looks for a lease of one round: until the round that it expects next."""
    auction = policy.auction
    if auction.trigger == "periodic":
        return auction.interval
    expected = max(policy.bidding.expected_lease, auction.min_gap)
    return min(expected, auction.max_gap) if auction.trigger == "hybrid" else expected
