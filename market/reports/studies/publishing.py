"""Writes an analysis's page for `market starvation` and `market reputation`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from market.reports.page import Report, Section


def publish(
    path: Path,
    title: str,
    answer: Sequence[str],
    parts: Sequence[Section],
    tables: Mapping[str, pd.DataFrame],
    notes: Sequence[str] = (),
) -> Path:
    return Report(title, answer, parts, notes=notes, data=tables).publish(path)
