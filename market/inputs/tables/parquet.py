"""Parquet, and GeoParquet."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import shapely

from market.errors import InputError
from market.inputs import limits
from market.inputs.account import Options
from market.inputs.tables.archives import Source
from market.inputs.tables.header import Record
from market.inputs.tables.table import Batch, Table


def _native_points(column: pa.Array) -> pa.Array:
    """GeoParquet may hold a point as its x and y, and a multipoint as a list of those. They become WKT."""
    if isinstance(column, pa.ExtensionArray):
        column = column.storage
    listed = pa.types.is_list(column.type) or pa.types.is_large_list(column.type)
    point = column.type.value_type if listed else column.type
    if not pa.types.is_struct(point) or [field.name for field in point][:2] != ["x", "y"]:
        return column
    if listed:
        rows = column.to_pylist()
        column = pa.array([row[0] if row and len(row) == 1 else None for row in rows], point)
    x, y = (_text(pc.struct_field(column, axis)) for axis in "xy")
    return pc.if_else(pc.equal(x, ""), "", pc.binary_join_element_wise("POINT (", x, " ", y, ")", ""))


def _text(column: pa.Array) -> pa.Array:
    column = _native_points(column)
    if pa.types.is_binary(column.type) or pa.types.is_large_binary(column.type):
        shapes = shapely.from_wkb(column.to_numpy(zero_copy_only=False), on_invalid="ignore")
        if not shapely.is_missing(shapes).all():
            column = pa.array(shapely.to_wkt(shapes, rounding_precision=-1))
    try:
        return pc.utf8_trim_whitespace(column.cast(pa.string()).fill_null(""))
    except pa.ArrowException:
        return pa.array([""] * len(column))


def _code(system: dict[str, Any]) -> str:
    """A PROJJSON system's code, or an empty text if it has none."""
    with suppress(KeyError, TypeError):
        return f"{system['id']['authority']}:{system['id']['code']}"
    return ""


class ParquetTable(Table):
    def __init__(self, source: Source, options: Options) -> None:
        super().__init__(source.name, source.member, options)
        self._source, self._start = source, (0, True)
        with self._file() as file:
            self._names = file.schema_arrow.names
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            # Repeated values take no room in the file, so cells are counted as well as bytes.
            size = sum(group.total_byte_size + group.num_rows * group.num_columns for group in groups)
            if size > limits.MAX_FILE_BYTES:
                raise limits.too_large(f"{self.name}: the unpacked table", limits.MAX_FILE_BYTES)
            with suppress(KeyError, TypeError, ValueError):
                geo = json.loads(file.schema_arrow.metadata[b"geo"])
                self.geometry = self._names.index(geo["primary_column"])
                crs = geo["columns"][geo["primary_column"]]["crs"]
                self.crs = _code(crs) if isinstance(crs, dict) else crs and str(crs)

    @contextmanager
    def _file(self) -> Iterator[pq.ParquetFile]:
        try:
            with self._source.open() as stream:
                yield pq.ParquetFile(stream, pre_buffer=False)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{self.name}: the Parquet file is damaged ({error}).") from None

    def records(self) -> Iterator[Record]:
        yield 0, self._names
        for batch in self._read(list(range(len(self._names))), 2000):
            rows = zip(*(cells.to_pylist() for cells in batch.cells.values()), strict=True)
            yield from zip(batch.lines.tolist(), map(list, rows), strict=True)

    def _batches(self, wanted: list[int]) -> Iterator[Batch]:
        return self._read(wanted, max(1, 2**19 // len(wanted)))

    def _read(self, wanted: list[int], rows: int) -> Iterator[Batch]:
        line = 1
        with self._file() as file:
            for part in file.iter_batches(rows, columns=[self._names[n] for n in wanted], use_threads=False):
                cells = {column: _text(part[self._names[column]]) for column in wanted}
                yield Batch(line + np.arange(len(part)), cells)
                line += len(part)
