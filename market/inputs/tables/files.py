"""From a path to the one table in it that the user means."""

import re
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import TypeVar

from market.errors import InputError, suggestion
from market.inputs.account import Options, listed
from market.inputs.tables.archives import Source, sources
from market.inputs.tables.delimited import DelimitedTable
from market.inputs.tables.geojson import FeatureTable
from market.inputs.tables.parquet import ParquetTable
from market.inputs.tables.table import OtherTableError, Table
from market.inputs.tables.workbooks import sheets

Layout = TypeVar("Layout")
_TABLE_ENDINGS = (".csv", ".tsv", ".xlsx", ".parquet", ".geojson", ".gz")


def _tables(source: Source, options: Options) -> list[Table]:
    with source.open() as stream:
        start = stream.read(512)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return sheets(source, options)
    if start.startswith(b"PAR1"):
        return [ParquetTable(source, options)]
    letters = re.sub(rb"[^!-~]", b"", start)
    if re.match(rb'\{["}]|\[[\[{\]]', letters):
        return [FeatureTable(source, options)]
    if letters.startswith(b"version") and b"git-lfs" in letters:
        raise InputError(
            f"{source.name}: this is a Git LFS pointer, not the data. Fetch it with git lfs pull."
        )
    if re.match(rb"<(\?xml|!doctype|html|kml)", letters.lower()):
        raise InputError(f"{source.name}: this is a web page or XML. Export the data as CSV or GeoJSON.")
    return [DelimitedTable(source, options)]


def _is_named(member: str, name: str) -> bool:
    path = PurePosixPath(member.casefold())
    return name.strip().casefold() in (member.strip().casefold(), path.name, path.stem)


def _all_tables(path: Path, options: Options) -> list[Table]:
    found = sources(path)
    named = [source for source in found if options.member and _is_named(source.member, options.member)]
    endings = {PurePosixPath(source.member.lower()).suffix for source in named or found}
    if ".shp" in endings and endings.isdisjoint(_TABLE_ENDINGS):
        raise InputError(f"{path}: this is a shapefile. Export it as GeoJSON or CSV.")
    tables = []
    for source in named or found:
        try:
            tables += _tables(source, options)
        except InputError:
            # An archive's other files, such as a PDF of its terms, are no fault.
            if len(named or found) == 1 or source.member.lower().endswith(_TABLE_ENDINGS):
                raise
    if options.member and not named:
        members = [table.member for table in tables if table.member]
        tables = [table for table in tables if _is_named(table.member, options.member)]
        if not tables:
            hint = suggestion(options.member, members) if members else "It is not an archive or a workbook."
            raise InputError(
                f"{path}: {options.setting('member')} names {options.member!r}, which is not in it. {hint}"
            )
    return tables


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
    understood, questions = [], []
    for table in tables:
        try:
            understood.append((table, understand(table)))
        except OtherTableError:
            continue
        except InputError as error:
            questions.append((table, error))
    best = max((certainty(layout) for _, layout in understood), default=0)
    rivals = [table for table, layout in understood if certainty(layout) == best]
    if best == 0:
        rivals += [table for table, _ in questions]
    if len(rivals) != 1:
        problem = "several tables could be meant" if rivals else "none of its tables could be understood"
        members = listed([table.member for table in rivals or tables])
        raise InputError(f"{path}: {problem}: {members}. Name one with {options.setting('member')}.")
    if not understood:
        raise questions[0][1]
    others = listed([table.member for table in tables if table is not rivals[0]])
    rivals[0].account.note(
        f"Read {rivals[0].member!r} and not {others}; {options.setting('member')} picks another."
    )
    return next(layout for table, layout in understood if table is rivals[0])
