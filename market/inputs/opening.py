"""From a path to the one table in it that the user means."""

import re
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import TypeVar

from market.errors import InputError, suggestion
from market.inputs.account import Options, listed
from market.inputs.maps.kml import KmlTable
from market.inputs.maps.layers import layered_format, layers
from market.inputs.maps.osm import OsmTable
from market.inputs.tables.archives import Source, sources
from market.inputs.tables.companions import COMPANIONS, LOG, companions
from market.inputs.tables.delimited import DelimitedTable
from market.inputs.tables.documents import COST_259, GRAPHML, Document
from market.inputs.tables.geojson import FeatureTable
from market.inputs.tables.parquet import ParquetTable
from market.inputs.tables.table import OtherInputError, OtherTableError, Table
from market.inputs.tables.workbooks import sheets

Layout = TypeVar("Layout")
_TABLE_ENDINGS = (".csv", ".tsv", ".xlsx", ".parquet", ".geojson", ".gz")


def _beside(shapefile: Source, path: Path, found: list[Source]) -> dict[str, Source]:
    """A map's companions by their endings, from its archive or from its folder."""
    if not shapefile.member:
        return {file.suffix.lower(): sources(file)[0] for file in companions(path)}
    stem = shapefile.name.lower().rpartition(".")[0]
    return {_ending(each): each for each in found if each.name.lower().rpartition(".")[0] == stem}


def _ending(source: Source) -> str:
    return PurePosixPath(source.member.lower()).suffix


def _xml(source: Source, options: Options, letters: bytes) -> Table:
    root = re.search(rb"<(?:\w+:)?(kml|osm|graphml)", letters)
    if root is None or b"<html" in letters[: root.start()]:
        raise InputError(
            f"{source.name}: this is a web page, or XML other than KML, OSM and GraphML. Export the data "
            "as CSV or GeoJSON."
        )
    if root[1] == b"graphml":
        return Document(source, options, GRAPHML)
    return (KmlTable if root[1] == b"kml" else OsmTable)(source, options)


def _tables(source: Source, options: Options, path: Path, found: list[Source]) -> list[Table]:
    with source.open() as stream:
        start = stream.read(2**14)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return sheets(source, options)
    if start.startswith(b"PAR1"):
        return [ParquetTable(source, options)]
    if kind := layered_format(start):
        return layers(source, options, kind, _beside(source, path, found))
    letters = re.sub(rb"[^!-~]", b"", start)
    if re.match(rb'\{["}]|\[[\[{\]]', letters):
        return [FeatureTable(source, options)]
    if re.match(rb"\W{0,3}(```\w*|(//[^\n]*+\s++)++)\s*[\[{]\s*[\[{\"]", start):
        raise InputError(
            f"{source.name}, line 1: this is not valid JSON. Take out the comment or the ``` above it."
        )
    if letters.startswith(b"version") and b"git-lfs" in letters:
        raise InputError(
            f"{source.name}: this is a Git LFS pointer, not the data. Fetch it with git lfs pull."
        )
    if re.match(rb"<(\?xml|!doctype|!--|html|(\w+:)?(kml|osm|graphml))", letters.lower()):
        return [_xml(source, options, letters.lower())]
    if re.search(rb"FORMAT\{(TYPE|VERSION)|CELL_RELATIONS\{|GENERAL_INFORMATION\{", letters):
        return [Document(source, options, COST_259)]
    return [DelimitedTable(source, options)]


def _is_named(member: str, name: str) -> bool:
    path = PurePosixPath(member.casefold())
    return name.strip().casefold() in (member.strip().casefold(), path.name, path.stem)


def _all_tables(path: Path, options: Options) -> list[Table]:
    found = sources(path)
    named = [source for source in found if options.member and _is_named(source.member, options.member)]
    wanted = named or found
    if any(_ending(source) == ".shp" for source in wanted):
        wanted = [source for source in wanted if _ending(source) not in COMPANIONS]
    wanted = [source for source in wanted if _ending(source) != LOG] or wanted
    tables = []
    for source in wanted:
        try:
            tables += _tables(source, options, path, found)
        except InputError:
            # An archive's other files, such as a PDF of its terms, are no fault.
            if len(wanted) == 1 or source.member.lower().endswith(_TABLE_ENDINGS):
                raise
    if not tables:
        raise InputError(f"{path}: none of its files is a table: {listed([each.member for each in wanted])}.")
    if options.member and not named:
        members = [table.member for table in tables if table.member]
        tables = [table for table in tables if _is_named(table.member, options.member)]
        if not tables:
            hint = suggestion(options.member, members) if members else "It is not an archive or a workbook."
            raise InputError(
                f"{path}: {options.setting('member')} names {options.member!r}, which is not in it. {hint}"
            )
    return tables


def _try_each(
    tables: list[Table], understand: Callable[[Table], Layout]
) -> tuple[list[tuple[Table, Layout]], list[tuple[Table, InputError]], InputError | None]:
    """The tables that are understood, those that may be meant but raise a question, and any mix-up."""
    understood, questions = [], []
    mixed_up: OtherInputError | None = None
    for table in tables:
        try:
            understood.append((table, understand(table)))
        except OtherInputError as error:
            mixed_up = mixed_up or error
        except OtherTableError:
            continue
        except InputError as error:
            questions.append((table, error))
    return understood, questions, mixed_up


def open_table(
    path: Path,
    options: Options,
    understand: Callable[[Table], Layout],
    certainty: Callable[[Layout], int] = lambda layout: 0,
) -> Layout:
    """Of several members or sheets, takes the one that can be understood with the most certainty."""
    tables = _all_tables(path, options)
    if len(tables) == 1:
        return understand(tables[0])
    understood, questions, mixed_up = _try_each(
        [table for table in tables if not table.last_resort], understand
    )
    maps = [table for table in tables if table.last_resort]
    if maps and not understood:
        understood, asked, _ = _try_each(maps, understand)
        questions = asked if understood or asked else questions
    best = max((certainty(layout) for _, layout in understood), default=0)
    rivals = [table for table, layout in understood if certainty(layout) == best]
    if best == 0:
        rivals += [table for table, _ in questions]
    if not understood and len(questions) == 1:
        raise questions[0][1]
    if mixed_up and not rivals:
        raise mixed_up
    if len(rivals) != 1:
        problem = "several tables could be meant" if rivals else "none of its tables could be understood"
        members = listed([table.member for table in rivals or tables])
        raise InputError(f"{path}: {problem}: {members}. Name one with {options.setting('member')}.")
    others = listed([table.member for table in tables if table is not rivals[0]])
    rivals[0].account.note(
        f"Read {rivals[0].member!r} and not {others}; {options.setting('member')} picks another."
    )
    return next(layout for table, layout in understood if table is rivals[0])
