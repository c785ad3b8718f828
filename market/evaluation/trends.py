"""The paper's findings that are directions rather than figures, and whether they hold here."""

from collections.abc import Iterable, Iterator

import pandas as pd

from market.auction.graph import Floats
from market.evaluation.figures import METRICS, Samples, ratio
from market.study.statistics.intervals import estimate

Trend = tuple[str, str, str]
_LEADS = {
    "sellers": ("7", "3", "with 3 sellers than with 7"),
    "range": ("250", "750", "at 750 m than at 250 m"),
    "asks": ("0.5", "1.5", "with dear asks than with cheap ones"),
}


def trends_table(samples: Samples) -> pd.DataFrame:
    trends = [*_rankings(samples), *_leads(samples), *_directions(samples)]
    return pd.DataFrame(trends, columns=["experiment", "finding", "verdict"])


def _rankings(samples: Samples) -> Iterator[Trend]:
    for experiment in ("cities", *_LEADS, "regions"):
        rivals = ("district",) if experiment == "regions" else ("tdsa", "trust")
        pairs = [
            (samples.of(experiment, setting, "da2", metric), samples.of(experiment, setting, rival, metric))
            for setting in samples.settings(experiment)
            for rival in rivals
            for metric in METRICS
        ]
        if pairs:
            beaten = "District" if experiment == "regions" else "TDSA and TRUST"
            yield experiment, f"DA² beats {beaten} on all three metrics in every setting", _exceeds(pairs)


def _leads(samples: Samples) -> Iterator[Trend]:
    for experiment, (easy, hard, words) in _LEADS.items():
        if samples.settings(experiment):
            small, large = (
                ratio(samples.of(experiment, setting, "da2"), samples.of(experiment, setting, "tdsa"))
                for setting in (easy, hard)
            )
            verdict = "holds" if large.low > small.high else "fails" if large.high < small.low else "unclear"
            yield experiment, f"DA²'s lead over TDSA in efficiency is greater {words}", verdict


def _directions(samples: Samples) -> Iterator[Trend]:
    prior = "da2 with prior"
    for finding, more, less in (
        ("More sellers raise DA²'s efficiency", ("sellers", "7", "da2"), ("sellers", "3", "da2")),
        ("Dearer asks lower DA²'s efficiency", ("asks", "0.5", "da2"), ("asks", "1.5", "da2")),
        ("Local sellers lower DA²'s efficiency", ("sellers", "5", "da2"), ("regions", "10", "da2")),
        ("A prior that is up to 50% out still helps", ("prior", "50", prior), ("prior", "50", "da2")),
        ("A prior that is up to 10% out helps more", ("prior", "10", prior), ("prior", "50", prior)),
    ):
        if more in samples.groups and less in samples.groups:
            yield less[0], finding, _exceeds([(samples.of(*more), samples.of(*less))])


def _exceeds(pairs: Iterable[tuple[Floats, Floats]]) -> str:
    """Whether the first of every pair has the higher mean, judged draw by draw."""
    gaps = [estimate(more - less) for more, less in pairs]
    if any(gap.high < 0 for gap in gaps):
        return "fails"
    return "holds" if all(gap.low > 0 for gap in gaps) else "unclear"
