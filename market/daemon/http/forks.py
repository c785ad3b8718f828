"""A fork beside its parent, over the time that both have on record."""

from itertools import accumulate
from typing import Any

from market.daemon.queue.control import Control
from market.daemon.queue.entries import Entry
from market.daemon.refusals import Refusal


async def against_parent(control: Control, fork: Entry) -> dict[str, Any]:
    if not fork.job.parent:
        raise Refusal(404, "the run is no fork")
    try:
        parent = control.queue.find("run", fork.job.parent)
    except Refusal:
        raise Refusal(404, "its parent has been deleted") from None
    until = min(fork.job.time, parent.job.time)
    sums = [await control.sum_spans(entry, until) for entry in (fork, parent)]
    return {"name": parent.job.name, "reached": parent.job.time} | side_by_side(*sums)


def side_by_side(fork: dict[str, list[float]], parent: dict[str, list[float]]) -> dict[str, Any]:
    """Running totals at the ends of the spans that the two cover alike, from zero at the first one's start.

    Retention takes spans from the start of a timeline, and the end may not have been written yet.
    """
    alike = [k for k, hours in enumerate(fork["hours"]) if hours and hours == parent["hours"][k]]
    ends = [fork["time"][k] + round(fork["hours"][k] * 3600) for k in alike]

    def totals(sums: dict[str, list[float]]) -> dict[str, list[float]]:
        figures = [name for name in sums if name not in ("time", "hours")]
        return {name: list(accumulate((sums[name][k] for k in alike), initial=0.0)) for name in figures}

    start = fork["time"][alike[0]] if alike else 0
    return {"time": [start, *ends], "fork": totals(fork), "parent": totals(parent)}
