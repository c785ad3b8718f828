"""The ratios that the paper states, and whether ours agree with them."""

from math import inf, isnan
from typing import NamedTuple

import numpy as np
import pandas as pd

from market.auction.graph import Floats
from market.evaluation.figures import METRICS, Ratio, Samples, ratio

PAPER_DRAWS = 20
_RESAMPLES = 4000
Span = tuple[float, float]


class Claim(NamedTuple):
    experiment: str
    setting: str | None
    """None for every setting of the experiment."""
    rival: str
    spans: tuple[Span, ...]
    """The stated ratio for each metric in turn. Infinity is a rival that sold nothing."""
    mechanism: str = "da2"


def _exactly(*ratios: float) -> tuple[Span, ...]:
    return tuple((each, each) for each in ratios)


CLAIMS = (
    Claim("cities", None, "tdsa", ((1.51, 2.01), (1.57, 2.15), (1.47, 1.93))),
    Claim("cities", None, "trust", ((22, 62), (27, 126), (42, 65))),
    Claim("sellers", "3", "tdsa", _exactly(3, 3, 3)),
    Claim("sellers", "7", "tdsa", _exactly(1.85, 1.97, 1.86)),
    Claim("sellers", "3", "trust", _exactly(inf, inf, inf)),
    Claim("sellers", "7", "trust", _exactly(28, 72, 24)),
    Claim("range", "250", "tdsa", _exactly(1.29, 1.55, 1.30)),
    Claim("range", "750", "tdsa", _exactly(2.52, 2.72, 2.73)),
    # One figure is given for three ranges. We read it as the least.
    *(Claim("range", metres, "trust", ((14, inf), (22, inf), (13, inf))) for metres in ("250", "500", "750")),
    Claim("asks", "1.5", "tdsa", _exactly(4, 4, 4)),
    Claim("asks", "1.5", "trust", _exactly(inf, inf, inf)),
    Claim("regions", None, "district", ((3.5, 13), (1.62, 5.5), (5.5, 21.5))),
    Claim("prior", "10", "da2", _exactly(1.16), "da2 with prior"),
    Claim("prior", "50", "da2", _exactly(1.06), "da2 with prior"),
)
COLUMNS = [
    "experiment",
    "setting",
    "mechanism",
    "rival",
    "metric",
    "ratio",
    "low",
    "high",
    "paper",
    "verdict",
]


def ratios_table(samples: Samples) -> pd.DataFrame:
    rows = []
    for claim in CLAIMS:
        for setting in samples.settings(claim.experiment):
            if claim.setting not in (None, setting):
                continue
            for metric, span in zip(METRICS, claim.spans, strict=False):
                pair = claim.mechanism, claim.rival
                above, below = (samples.of(claim.experiment, setting, name, metric) for name in pair)
                found = *ratio(above, below), _stated(span), verdict(above, below, span)
                rows.append((claim.experiment, setting, *pair, metric, *found))
    return pd.DataFrame(rows, columns=COLUMNS)


def verdict(above: Floats, below: Floats, stated: Span) -> str:
    """`agrees` if our interval meets the stated span, and `compatible` if one of 20 draws could.

    Otherwise ours is `lower` or `higher`, or `unclear` if the rival trades too seldom for an interval.
    """
    ours = ratio(above, below)
    if ours.ratio == inf == stated[1]:
        return "agrees"
    if isnan(ours.low):
        return "unclear"
    if _meets(ours, stated):
        return "agrees"
    if _meets(_small_study(above, below), stated):
        return "compatible"
    return "lower" if ours.ratio < stated[0] else "higher"


def _meets(ours: Ratio, stated: Span) -> bool:
    return ours.low <= stated[1] and ours.high >= stated[0]


def _small_study(above: Floats, below: Floats) -> Ratio:
    """The middle 95% of the ratios that the paper's 20 draws would give on our towers."""
    picked = np.random.default_rng(0).integers(len(above), size=(_RESAMPLES, PAPER_DRAWS))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = above[picked].sum(axis=1) / below[picked].sum(axis=1)
    return Ratio(*np.quantile(ratios[~np.isnan(ratios)], [0.5, 0.025, 0.975], method="nearest"))


def _stated(span: Span) -> str:
    low, high = span
    if high == inf:
        return "sold nothing" if low == inf else f"at least {low:g}"
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"
