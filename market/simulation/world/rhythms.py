"""Each site's daily and weekly profile: its provider's, or its district's."""

from typing import NamedTuple

import numpy as np

from market.auction.graph import Floats, Indices
from market.scenario.demand import PROFILES
from market.simulation.world.providers import Provider

LEANS = np.linspace(-1, 1, 17)
"""From wholly residential to wholly business, in steps, so that many sites share one profile."""


class Rhythms(NamedTuple):
    daily: Floats
    """24 hours × profiles."""
    weekly: Floats
    """7 days × profiles."""
    of_site: Indices


def own_rhythms(providers: list[Provider], provider: Indices) -> Rhythms:
    return Rhythms(
        np.array([p.daily for p in providers]).T, np.array([p.weekly for p in providers]).T, provider
    )


def leaning_rhythms(
    providers: list[Provider], provider: Indices, lean: Floats, weekly: tuple[float, ...] | None
) -> Rhythms:
    """`lean` is standard normal at each site. Two standard deviations make a district wholly of one kind."""
    step = np.abs(lean[:, None] / 2 - LEANS).argmin(axis=1)
    rows, of_site = np.unique(provider.astype(np.int64) * len(LEANS) + step, return_inverse=True)
    by_hour, by_day = (
        np.divide(*pair) for pair in zip(PROFILES["business"], PROFILES["residential"], strict=True)
    )
    days, weeks = [], []
    for number, at in zip(*np.divmod(rows, len(LEANS)), strict=True):
        own = providers[number]
        # Half the ratio each way, so that the two extremes differ as the two assumed profiles do.
        power = LEANS[at] / 2 * (own.profile == "places")
        days.append(own.daily * by_hour**power)
        weeks.append(own.weekly * by_day ** (0 if weekly or own.settings.weekly else power))
    return Rhythms(np.array(days).T, np.array(weeks).T, of_site.astype(np.int32))
