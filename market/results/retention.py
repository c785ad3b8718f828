"""Keeping an endless run's folder within a size, by dropping its oldest rows and log lines."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from market.results import appending
from market.results.appending import Mark
from market.results.folders import replacing
from market.scenario.units import DAY

CUTS = 16  # Places to cut at, within the retained size. Every checkpoint would be too many to remember.


def with_cut(cuts: Sequence[Mark], mark: Mark, retain: int) -> list[Mark]:
    """The places where the past may be cut off, with `mark` if it is far enough from the last."""
    near = cuts and mark.size - cuts[-1].size < retain // CUTS
    return [*cuts] if near else [*cuts, mark]


def drop_oldest(folder: Path, cuts: Sequence[Mark], newest: Mark, retain: int) -> list[Mark]:
    """Once past `retain` bytes, go down to about half, and return the cuts that are left.

    The newest part always stays, so the checkpoint before it can still be resumed.
    """
    floor = appending.read_floor(folder)
    usable = [cut for cut in cuts if floor.parts < cut.parts < newest.parts]
    if usable and newest.size - floor.size > retain:
        cut = next((cut for cut in usable if newest.size - cut.size <= retain // 2), usable[-1])
        with replacing(folder / appending.LOG) as new, (folder / appending.LOG).open("rb") as old:
            new.write(appending.floor_line(cut))
            old.seek(appending.log_offset(cut, floor))
            shutil.copyfileobj(old, new)
        for number, path in appending.parts(folder):
            if number <= cut.parts:
                path.unlink()
        floor = cut
    return [cut for cut in cuts if cut.parts > floor.parts]


def retention_notes(folder: Path) -> list[str]:
    """For the manifest and the report, whose tables would otherwise pass for the whole run's."""
    floor = appending.read_floor(folder)
    note = (
        f"Retention dropped the rows and log lines of the first {floor.time / DAY:,.1f} days. The summary "
        "and the tables of sites and providers cover the whole run; other tables and their figures do not."
    )
    return [note] if floor.parts else []
