"""The urban path losses of 3GPP TR 38.901, table 7.4.1-1.

Each is the greatest of three straight lines in the log of distance: in sight before the break point, in sight
beyond it, and out of sight. So it is as easy to turn a loss into a distance as a distance into a loss.
"""

import numpy as np

from market.auction.graph import Flags, Floats

USER_HEIGHT = 1.5
NEAREST, FARTHEST = 10.0, 5000.0
"""The metres over ground between which the formulas hold. Anything nearer is taken to be at the first."""
MICRO_HEIGHT, MACRO_HEIGHT = 10.0, 25.0
_LIGHT = 3e8


def loss_lines(macro: Flags, hertz: float, height: Floats, line_of_sight: bool) -> tuple[Floats, Floats]:
    """Antennas × 3, twice: each line's dB at one metre, and what it adds with tenfold distance."""
    band = np.log10(hertz / 1e9)
    break_point = 4 * (height - 1) * (USER_HEIGHT - 1) * hertz / _LIGHT
    near = np.where(macro, 28.0, 32.4) + 20 * band
    far = near - np.where(macro, 9.0, 9.5) * np.log10(break_point**2 + (height - USER_HEIGHT) ** 2)
    hidden = np.where(macro, 13.54 + 20 * band, 22.4 + 21.3 * band)
    at_one_metre = np.column_stack([near, far, hidden - (np.inf if line_of_sight else 0.0)])
    return at_one_metre, np.where(macro[:, None], [22.0, 40.0, 39.08], [21.0, 40.0, 35.3])


def shadowing_sigma(macro: Flags, line_of_sight: bool) -> Floats:
    """In dB."""
    return np.full(len(macro), 4.0) if line_of_sight else np.where(macro, 6.0, 7.82)
