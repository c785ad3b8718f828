"""Where a figure says more about the horizon than about the market."""

from collections.abc import Collection, Iterator

import pandas as pd

from market.reports.studies.wording import spoken
from market.scenario.units import HOUR
from market.study.paired.figures import PER_DAY

WAIT_FIGURES = ("starved_share", "p99_wait_hours", "max_wait_hours")
NEARLY_ALL = 0.99  # The first round may come a little after the start.


def horizon_cautions(runs: pd.DataFrame, threshold: int, figures: Collection[str]) -> Iterator[str]:
    """`runs` has each run's `hours` and figures, unless all failed. `threshold` is that of starvation."""
    if "hours" not in runs:
        return
    hours = runs.hours.dropna()
    if (hours[hours < 7 * 24] % 24).any() and any(PER_DAY in figure for figure in figures):
        yield (
            "The horizon is not a whole number of days, so the figures per day give some hours of the "
            "daily cycle more weight than others."
        )
    if hours.max() <= threshold / HOUR and any("starved" in figure for figure in figures):
        yield "The horizon is no longer than starvation.threshold, so it leaves no time to starve."
    for figure in (name for name in WAIT_FIGURES[1:] if name in figures):
        if count := int((runs[figure] >= NEARLY_ALL * runs.hours).sum()):
            where = "" if len(runs) == 1 else f" in {count:,} of {len(runs):,} runs"
            yield (
                f"The {spoken(figure).removesuffix(' (hours)')} is as long as the horizon{where}. "
                "Such waits were cut short, so the true figure may be higher."
            )
            return
