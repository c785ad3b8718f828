"""What a band of capacity is worth: the traffic that it carries, between its floor and its top.

Accounts ask that of the load that came, and bids and asks of a load that is still uncertain.
"""

import numpy as np

from market.auction.graph import Floats
from market.kernels import allocating_step, kernel, step
from market.scenario.units import DAY, HOUR


@step
def in_band(load: float, floor: float, width: float) -> float:
    """The GB/h that a band of this width above `floor` carries."""
    return min(max(load - floor, 0.0), width)


@kernel
def in_bands(excess: Floats, width: float, count: int) -> Floats:
    """Sites × bands: the same for several bands, one on top of the other, of each site's excess load."""
    each = np.empty((len(excess), count))
    for site in range(len(excess)):
        for band in range(count):
            each[site, band] = in_band(excess[site], width * band, width)
    return each


@step
def carried(loads: Floats, site: int, first: int, spans: Floats, floor: float, width: float) -> float:
    """The GB that a band carries over a period, as `steps_of` gives it."""
    total = 0.0
    for k in range(len(spans)):
        total += in_band(loads[first + k, site], floor, width) * spans[k]
    return total


@allocating_step
def steps_of(start: int, end: int, length: int) -> tuple[int, Floats]:
    """The first of today's steps that a period touches, and the hours that it spends in each."""
    first = start // length
    spans = np.empty((end - 1) // length + 1 - first if end > start else 0)
    for k in range(len(spans)):
        spans[k] = (min(end, (first + k + 1) * length) - max(start, (first + k) * length)) / HOUR
    return first % (DAY // length), spans


@step
def expected_in_band(over_floor: float, over_top: float, error: float, curve: float) -> float:
    """What a band is expected to carry, of a load that is forecast to pass its floor and its top by so much.

    The load is taken as uniform within `error` of that, for a closed form. `curve` is 1 / (4 × error).
    """
    return _expected_excess(over_floor, error, curve) - _expected_excess(over_top, error, curve)


@step
def _expected_excess(mean: float, error: float, curve: float) -> float:
    inside = min(max(mean + error, 0.0), 2 * error)
    return inside * inside * curve + max(mean - error, 0.0)
