"""Gathers what an export holds, and writes it."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from market.errors import InputError
from market.evaluation.results import Evaluation
from market.inputs.account import WARNING, is_warning
from market.network.build import build_network
from market.network.network import Network
from market.reports.charts.engine import CannotDraw
from market.reports.export import latex, layer, methods
from market.reports.page import PICTURES, Report, Section, Table, write_csv, write_file
from market.reports.runs.report import shareable
from market.results.folders import new_manifest, read_manifest
from market.results.run import Run
from market.scenario.loading import read_stored
from market.scenario.scenario import Scenario
from market.study.folder import variant_file
from market.study.results import Study

_OWN_FILES = ("methods", "report")


@dataclass(frozen=True, eq=False)
class Export:
    report: Report
    methods: str
    scenario: Scenario | None = None
    sites: pd.DataFrame | None = None

    def write(self, folder: Path, width: float, progress: Callable[[int, int], object]) -> list[str]:
        """Returns notes on what the files lack. `report.tex` comes last, so a folder with it has the rest."""
        figures, tables = self.report.figures, self.report.named(Table, _OWN_FILES)
        notes: list[str] = []
        try:
            for done, (name, figure) in enumerate(figures.items()):
                progress(done, len(figures))
                figure.save(*(folder / f"{name}{ending}" for ending in PICTURES), width=width)
        except CannotDraw as error:
            figures = {}
            notes.append(f"The figures are left out: {error}.")
        texts = {name: latex.table(name, table) for name, table in tables.items()}
        for name, text in (texts | {"methods": latex.paragraphs([self.methods])}).items():
            write_file(folder / f"{name}.tex", latex.fragment(text))
        for name, table in tables.items():
            write_csv(folder / f"{name}.csv", table.frame)
        for name, frame in self.report.data.items():
            write_csv(folder / "data" / f"{name}.csv", frame)
        write_file(folder / "methods.txt", f"{self.methods}\n")
        if self.scenario:
            write_file(folder / "scenario.toml", shareable(self.scenario).toml())
        if self.sites is not None:
            points, note = layer.geojson(self.sites)
            write_file(folder / "sites.geojson", points)
            notes += filter(None, [note])
        pieces = {id(figure): latex.figure(name, figure) for name, figure in figures.items()}
        pieces |= {id(table): rf"\input{{{name}.tex}}" for name, table in tables.items()}
        write_file(folder / "report.tex", whole := self._document(pieces))
        if any(
            f"{latex.OTHER_LETTER}{{" in text
            for text in (whole, *texts.values(), latex.escaped(self.methods))
        ):
            notes.append(
                "pdfLaTeX shows some letters only as numbers. XeLaTeX or LuaLaTeX can set them, given a font."
            )
        return notes

    def _document(self, pieces: Mapping[int, str]) -> str:
        def body(section: Section) -> str:
            shown = [block for block in section.blocks if id(block) in pieces or methods.is_prose(block)]
            return "\n\n".join(pieces.get(id(block)) or latex.paragraphs([str(block)]) for block in shown)

        opening = latex.paragraphs(self.report.answer) + "\n\n\\section*{Methods}\n\\input{methods.tex}"
        parts = [(section.title, text) for section in self.report.sections if (text := body(section))]
        return latex.document(self.report.title, [("Answer", opening), *parts])


def gather(result: Run | Study | Evaluation) -> Export:
    report: Report = result._report()
    manifest = _manifest(result)
    if isinstance(result, Evaluation):
        told = [methods.software(manifest), *methods.of_paper(result, report), *report.notes]
        return Export(report, " ".join(told))
    scenario = result.scenario if isinstance(result, Run) else _first_variant(result)
    network = _network(scenario)
    if isinstance(result, Run):
        told, sites, drawn = methods.of_run(result, manifest), result.sites, {}
    else:
        told = methods.of_study(result, scenario, report, manifest)
        sites, drawn = layer.study_sites(result, network), methods.varied(result)
    assumed = methods.assumptions(scenario, network, drawn)
    warnings = [
        note for note in result.notes if is_warning(note) and note.removeprefix(WARNING) not in " ".join(told)
    ]
    told = [methods.software(manifest), *told, *result.provenance, methods.of_assumptions(assumed), *warnings]
    text = " ".join(told).replace("From your files:", "From the input files:")
    report = replace(report, sections=[*report.sections, Section("Assumptions", [assumed])])
    return Export(report, text, scenario, None if sites is None else layer.located(sites, network))


def _first_variant(study: Study) -> Scenario:
    file = study.path / variant_file(0)
    scenario = Scenario.from_tables(read_stored(file), str(file))
    return scenario.with_files({key: file.parent / path for key, path in scenario.files().items()})


def _manifest(result: Run | Study | Evaluation) -> dict[str, Any]:
    if result.path is not None:
        return read_manifest(result.path)
    files = result.scenario.files() if isinstance(result, Run) else {}
    return new_manifest("run", Path(), {key: file for key, file in files.items() if file.is_file()})


def _network(scenario: Scenario) -> Network | None:
    with suppress(InputError):  # A folder may be passed on without its inputs.
        return build_network(scenario.sites)
    return None
