"""The function behind `market export`."""

import logging
from collections.abc import Callable
from os import PathLike
from pathlib import Path

from market.api.stored import load
from market.errors import InputError
from market.evaluation.results import Evaluation
from market.progress import shown_progress
from market.reports.export.files import gather
from market.reports.page import pixels
from market.results.folders import new_folder, refuse_if_used
from market.results.run import Run
from market.study.results import Study


def export(
    folder: str | PathLike[str] | Run | Study | Evaluation,
    out: str | PathLike[str] | None = None,
    *,
    width: float = 3.5,
    progress: Callable[[int, int], object] | None = None,
) -> Path:
    """Write the tables, figures, map layer and methods of a run, a study or the paper's evaluation.

    `folder` is a finished folder, or the result itself. `out` is a new folder, by default one in logs/, and
    is returned. `width` is that of the figures in inches; 3.5 is a journal's column.

    >>> market.export(market.simulate("metro", set={"horizon": "2d"}), "for-the-paper")
    """
    pixels(width)
    refuse_if_used(out)
    result = load(folder) if isinstance(folder, str | PathLike) else folder
    if not isinstance(result, Run | Study | Evaluation):
        raise InputError(
            f"export takes a run, a study, an evaluation or their folder, not {type(result).__name__}"
        )
    contents = gather(result)
    target = new_folder(out, "export")
    with shown_progress(progress, "figures") as shown:
        notes = contents.write(target, width, shown)
    for note in notes:
        logging.getLogger("market").warning("%s", note)
    return target
