"""Series of one site that must not be added up, since they hold the same traffic."""

from dataclasses import replace

import numpy as np

from market.inputs.account import listed
from market.inputs.traces.grid import Trace
from market.network.joining.matches import Match

_NO_CELL = ("", "-", "*", "all", "any", "sum", "total")
_ROUNDING = 0.02


def _is_total(trace: Trace, series: int, others: list[int]) -> bool:
    """By its name and its values both, since a third sector may well carry as much as the other two."""
    unnamed = any(
        label.plain[series] in _NO_CELL and not any(label.plain[n] in _NO_CELL for n in others)
        for label in trace.labels
    )
    if not unnamed:
        return False
    own, parts = trace.values[:, series], np.nansum(trace.values[:, others], axis=1)
    return bool(np.nansum(np.abs(own - parts)) <= _ROUNDING * np.nansum(own))


def _successions(trace: Trace, group: list[int]) -> list[tuple[int, int]]:
    """Each series that stops just as another starts, with that other. The latest come first."""
    read = ~np.isnan(trace.values[:, group])
    starts, ends = read.argmax(axis=0), len(read) - read[::-1].argmax(axis=0)
    late = {group[n]: starts[n] for n in np.flatnonzero(starts)}
    found = []
    for n in np.argsort(-ends, kind="stable"):
        if (heir := next((series for series, start in late.items() if start == ends[n]), None)) is not None:
            found.append((group[n], heir))
            del late[heir]
    return found


def without_double_counts(trace: Trace, match: Match) -> tuple[Trace, Match]:
    """Leaves out a station's total beside its cells, and makes one series of a cell that was renamed."""
    groups = [group for group in match.by_site.values() if len(group) > 1]
    totals = {n for group in groups for n in group if _is_total(trace, n, [k for k in group if k != n])}
    renamed = [
        pair for group in groups for pair in _successions(trace, [n for n in group if n not in totals])
    ]
    names, note = trace.names, trace.account.note
    if totals:
        examples = listed([names[n] for n in sorted(totals)], 3)
        note(f"Left out {len(totals):,} series that are the totals of their stations' cells: {examples}.")
    if renamed:
        trace = replace(trace, values=trace.values.copy())
        for old, new in renamed:
            trace.values[:, old] = np.fmax(trace.values[:, old], trace.values[:, new])
        examples = listed([names[new] for _, new in renamed], 3)
        note(
            f"Took {len(renamed):,} series for renamed cells, since each starts as another stops: {examples}."
        )
    dropped = totals | {new for _, new in renamed}
    return trace, replace(
        match, sites_of={n: sites for n, sites in match.sites_of.items() if n not in dropped}
    )
