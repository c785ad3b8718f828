"""A report's page, with its charts beside it as SVG files and its tables as CSV files."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from market.errors import MarketError
from market.reports import page
from market.reports.charts import Chart
from market.reports.svg import svg_text
from market.results.folders import write_text


@dataclass(frozen=True)
class Drawing:
    title: str
    chart: Chart
    caption: str = ""


Block = str | Drawing | page.Table | page.Listing


@dataclass(frozen=True)
class Part:
    title: str
    blocks: Sequence[Block]


def publish(
    path: Path,
    title: str,
    answer: Sequence[str],
    parts: Sequence[Part],
    tables: Mapping[str, pd.DataFrame],
    notes: Sequence[str] = (),
) -> Path:
    """The page is written last, so that a folder that has it has the rest."""
    drawings = [block for part in parts for block in part.blocks if isinstance(block, Drawing)]
    files = {Path("figures", f"{_stem(d.title)}.svg"): svg_text(d.chart, d.title) for d in drawings}
    # The mark tells a spreadsheet that the text is UTF-8.
    files |= {
        Path("tables", f"{name}.csv"): "\ufeff" + page.csv_text(table) for name, table in tables.items()
    }
    try:
        for name, text in files.items():
            (path.parent / name.parent).mkdir(exist_ok=True)
            write_text(path.parent / name, text)
    except OSError as error:
        raise MarketError(f"{path.parent / name} cannot be written: {error.strerror}") from None
    sections = [page.Section(part.title, [_for_page(block) for block in part.blocks]) for part in parts]
    paragraphs = [line for text in answer for line in text.splitlines()]
    return page.write_page(path, title, paragraphs, sections, notes=notes)


def _stem(title: str) -> str:
    return re.sub(r"\W+", "-", title.lower()).strip("-")[:100]


def _for_page(block: Block) -> str | page.Figure | page.Table | page.Listing:
    return (
        page.Figure(block.title, block.chart.plot(), block.caption) if isinstance(block, Drawing) else block
    )
