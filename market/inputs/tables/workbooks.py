"""The sheets of a spreadsheet."""

import io
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from datetime import timedelta

from python_calamine import CalamineError, CalamineWorkbook

from market.errors import InputError
from market.inputs import limits
from market.inputs.account import Options
from market.inputs.tables.archives import Source
from market.inputs.tables.header import Record
from market.inputs.tables.table import Table


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return unicodedata.normalize("NFC", str(cell).strip())


class Sheet(Table):
    def __init__(self, source: Source, workbook: CalamineWorkbook, title: str, options: Options) -> None:
        super().__init__(f"{source.name}, sheet {title!r}", title, options)
        self._workbook = workbook

    def records(self) -> Iterator[Record]:
        try:
            sheet = self._workbook.get_sheet_by_name(self.member)
        except CalamineError as error:
            raise InputError(f"{self.name}: the sheet is damaged ({error}).") from None
        # A cell merged downwards, such as an operator's name beside its sites, belongs to each of its rows.
        merges: dict[int, list[tuple[int, int]]] = {}
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
            merges.setdefault(top, []).append((left - (sheet.start or (0, 0))[1], bottom))
        running: dict[int, tuple[str, int]] = {}
        for number, row in enumerate(sheet.iter_rows() if sheet.start else []):
            cells = [_text(cell) for cell in row]
            if any(cells):
                for column, (text, bottom) in running.items():
                    cells[column] = text if number <= bottom else cells[column]
                yield number + 1, cells
            for column, bottom in merges.get(number, ()):
                if 0 <= column < len(cells):
                    running[column] = (cells[column], bottom)


def _check_size(data: bytes, name: str) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell could take all the memory."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "xl/workbook.xml" not in archive.namelist():
        # The size of an ods or xlsb sheet is not known until it is loaded.
        raise InputError(f"{name}: this kind of workbook is not read. Save it as xlsx or CSV.")
    if sum(entry.file_size for entry in archive.infolist()) > limits.MAX_WHOLE_BYTES:
        raise limits.too_large(f"{name}: the unpacked workbook", limits.MAX_WHOLE_BYTES)
    for entry in archive.namelist():
        if entry.startswith("xl/worksheets/") and entry.endswith(".xml"):
            sheet = archive.read(entry)
            letters = {found[1] for found in re.finditer(rb'\br="([A-Z]+)\d', sheet)}
            rows = max((int(found[1]) for found in re.finditer(rb'\br="[A-Z]+(\d{1,9})', sheet)), default=0)
            last = max(letters, key=lambda column: (len(column), column), default=b"")
            columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))
            limits.check_count(
                name, rows * columns, "cells in a sheet", limits.MAX_SHEET_CELLS, "Save it as CSV."
            )


def sheets(source: Source, options: Options) -> list[Table]:
    data = source.whole()
    try:
        if data.startswith(b"PK"):
            _check_size(data, source.name)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{source.name}: the workbook cannot be opened ({error}).") from None
    return [Sheet(source, workbook, title, options) for title in workbook.sheet_names]
