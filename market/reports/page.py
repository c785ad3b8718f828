"""A report: an answer in words, then figures and tables. Pages, notebooks and exports all show it."""

import logging
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import jinja2
import orjson
import pandas as pd

from market.errors import InputError, MarketError, suggestion
from market.inputs.account import is_warning
from market.reports.charts.chart import COLUMN, PAGE, Chart
from market.reports.charts.engine import CannotDraw
from market.reports.charts.script import vega_script
from market.reports.terms import Glossary, without_flags
from market.results.folders import csv_text, replacing
from market.version import __version__
from market.wording import number

MAX_SHOWN_ROWS = 200
PICTURES = (".svg", ".pdf", ".png")


@dataclass(frozen=True, repr=False)
class Figure:
    """A chart with its title. A notebook shows it."""

    title: str
    chart: Chart
    caption: str
    """How to read it, for someone who has only the page."""
    small: bool = False
    """Small figures stand up to three abreast on a wide page."""

    def __post_init__(self) -> None:
        if not self.caption.strip():
            raise ValueError(f"the figure {self.title!r} needs a caption that says how to read it")

    @property
    def labels(self) -> str:
        """The names of its rows and series."""
        names = (
            each["value"] for each in self.chart.layout(PAGE).get("params", ()) if "_names" in each["name"]
        )
        return ", ".join(name if isinstance(name, str) else " ".join(name) for name in chain(*names))

    def spec(self, width: float = 7.5) -> dict[str, Any]:
        """The chart in Vega-Lite, with its data. `width` is in inches."""
        return self.chart.spec(pixels(width))

    def save(self, *paths: str | PathLike[str], width: float = COLUMN / 96) -> None:
        """Write .svg, .pdf or .png files, `width` inches wide. The title is left for a caption to give."""
        import vl_convert

        for path in (path for path in map(Path, paths) if path.suffix.lower() not in PICTURES):
            raise InputError(f"{path}: a figure's file name ends in one of {', '.join(PICTURES)}")
        svg = self.chart.svg(pixels(width))

        def sized(scale: float, unit: str = "") -> str:
            size = r'width="([\d.]+)" height="([\d.]+)"'
            return re.sub(
                size,
                lambda m: f'width="{float(m[1]) * scale:g}{unit}" height="{float(m[2]) * scale:g}{unit}"',
                svg,
                count=1,
            )

        for path in map(Path, paths):
            if path.suffix.lower() == ".svg":
                write_file(path, svg)
            elif path.suffix.lower() == ".pdf":  # The converters take a pixel for a point, of 72 to the inch.
                write_file(path, vl_convert.svg_to_pdf(sized(72 / 96)))
            else:
                write_file(path, vl_convert.svg_to_png(sized(72 / 96), ppi=300))

    def _repr_svg_(self) -> str:
        return self.chart.svg(PAGE, self.title)

    def __repr__(self) -> str:
        return f"<Figure: {self.title}>"


@dataclass(frozen=True)
class Table:
    title: str
    frame: pd.DataFrame
    caption: str = ""

    @property
    def labels(self) -> str:
        """The names of its columns, and of the figures that its rows give."""
        rows = self.frame.loc[:, self.frame.columns.isin(["measure", "figure"])].to_numpy().ravel()
        return ", ".join(map(str, [*self.frame.columns, *rows]))


@dataclass(frozen=True)
class Listing:
    """Text to copy, such as settings."""

    text: str


Block = str | Figure | Table | Listing
"""A string is a paragraph."""
Titled = TypeVar("Titled", Figure, Table)


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Report:
    title: str
    answer: Sequence[str]
    """The paragraphs that open it."""
    sections: Sequence[Section]
    tiles: Mapping[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    """Shown beneath the answer, with the warnings among them first and set apart."""
    data: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """The whole tables behind it, by the names of their CSV files."""
    provenance: Sequence[str] = ()
    """What came from the user's files, and what was invented."""

    @property
    def figures(self) -> dict[str, Figure]:
        return self.named(Figure)

    def named(self, kind: type[Titled], taken: Sequence[str] = ()) -> dict[str, Titled]:
        """Its figures or its tables, by names that suit files."""
        found: dict[str, Titled] = {}
        for block in (b for section in self.sections for b in section.blocks if isinstance(b, kind)):
            stem: str = _stem(block.title)
            names = [stem, *(f"{stem}-{k + 2}" for k in range(len(found) + 1))]
            found[next(name for name in names if name not in (*found, *taken))] = block
        return found

    def figure(self, name: str | None = None) -> Figure:
        """By its name or title, or by a part that only one has. By default, the first."""
        figures = self.figures
        if not figures:
            raise InputError(f"{self.title} has no figure")
        wanted = next(iter(figures)) if name is None else _stem(str(name))
        matches = [wanted] if wanted in figures else [each for each in figures if wanted in each]
        if len(matches) != 1:
            mend = f"Choose from: {', '.join(matches)}." if matches else suggestion(wanted, figures)
            raise InputError(f"there is {'more than one' if matches else 'no'} figure {name!r}. {mend}")
        return figures[matches[0]]

    def write(self, path: Path) -> Path:
        """As a self-contained page, from which the reader can save each figure and table."""
        pool: dict[bytes, int] = {}

        def packed(chart: Chart) -> dict[str, Any]:
            """Each column is stored once in the page, however many charts draw it."""
            data = {
                name: {key: pool.setdefault(values, len(pool)) for key, values in columns.items()}
                for name, columns in chart.columns().items()
            }
            return {"wide": chart.layout(PAGE), "narrow": chart.layout(COLUMN), "data": data}

        def columns() -> list[orjson.Fragment]:
            return [orjson.Fragment(values) for values in pool]

        script, notes = "", self.notes
        try:
            script = vega_script()
        except CannotDraw as error:
            notes = [*notes, _undrawn("The report has its words and tables only", error)]
        write_file(
            path, self._render("page.html", packed=packed, columns=columns, script=script, notes=notes)
        )
        return path

    def publish(self, path: Path) -> Path:
        """The page, with its figures and data beside it. It comes last, so a folder with it has the rest."""
        try:
            for name, figure in self.figures.items():
                picture = figure.chart.svg(PAGE, figure.title)
                write_file(path.parent / "figures" / f"{name}.svg", picture, True)
        except CannotDraw as error:
            _undrawn("The report's figures were not saved as files", error)
        for name, frame in self.data.items():
            write_csv(path.parent / "tables" / f"{name}.csv", frame)
        return self.write(path)

    def summary_html(self) -> str:
        """The opening and the first figure, for a notebook, which may run no scripts."""
        figures, picture = self.figures, ""
        try:
            picture = self.figure().chart.svg() if figures else ""
        except CannotDraw as error:
            _undrawn("No figure is shown", error)
        return self._render("notebook.html", figures=figures, picture=picture)

    def _render(self, template: str, **values: Any) -> str:
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("market.reports"),
            autoescape=True,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters |= {"cell": cell, "csv": csv_text, "numeric": pd.api.types.is_numeric_dtype}
        environment.filters["prose"] = without_flags
        environment.tests["warning"] = is_warning
        environment.policies |= {
            "json.dumps_function": lambda v: orjson.dumps(v).decode(),
            "json.dumps_kwargs": {},
        }
        values |= {"max_rows": MAX_SHOWN_ROWS, "column": COLUMN, "version": __version__}
        values["first_met"] = Glossary().first_met
        return environment.get_template(template).render(vars(self) | values)


def _undrawn(loss: str, error: CannotDraw) -> str:
    note = f"{loss}: {error}. The results are whole, and can be reported on again elsewhere."
    logging.getLogger("market").warning("%s", note)
    return note


def pixels(inches: float) -> int:
    if not (isinstance(inches, Real) and 2.5 <= inches <= 20):
        raise InputError(f"width: give a figure's width in inches, from 2.5 to 20, not {inches!r}")
    return round(inches * 96)


def cell(value: Any) -> str:
    """A table's value as people read it."""
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    return number(value) if isinstance(value, Real) else str(value)  # type: ignore[arg-type]


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    write_file(path, "\ufeff" + csv_text(frame), True)  # The mark tells a spreadsheet that it is UTF-8.


def write_file(path: Path, content: str | bytes, make_folder: bool = False) -> None:
    try:
        if make_folder:
            path.parent.mkdir(exist_ok=True)
        with replacing(path) as file:
            file.write(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise MarketError(f"{path} cannot be written: {error.strerror}") from None


def _stem(title: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", title.lower().replace("'", "")).strip("-")[:100] or "untitled"
