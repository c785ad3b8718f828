"""A worker's part in downloads: a report, or a table's parts as one file."""

from pathlib import Path

import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from market.daemon.refusals import Refusal
from market.daemon.settings import Settings


def write_report(settings: Settings, kind: str, id: str) -> None:
    from market.api.stored import report

    folder = settings.folder(kind, id)
    if not (folder / "report.html").exists():
        report(folder)


def export(settings: Settings, table: str, out: str) -> None:
    """A batch at a time, since a table may be larger than memory. `out` ends in .csv or .parquet."""
    try:
        rows = ds.dataset(table, format="parquet")
        (_write_csv if out.endswith(".csv") else _write_parquet)(rows, Path(out))
    except (FileNotFoundError, pa.ArrowInvalid) as error:
        raise Refusal(409, f"the table changed while it was read, or is damaged: {error}") from None


def _write_parquet(rows: ds.Dataset, out: Path) -> None:
    with pq.ParquetWriter(out, rows.schema) as writer:
        for batch in rows.to_batches():
            writer.write_batch(batch)


def _write_csv(rows: ds.Dataset, out: Path) -> None:
    from market.results.folders import csv_text

    header = csv_text(rows.schema.empty_table().to_pandas())
    with out.open("w", encoding="utf-8-sig", newline="") as file:  # The mark is for spreadsheets.
        file.write(header)
        for batch in rows.to_batches():
            file.write(csv_text(batch.to_pandas(integer_object_nulls=True)).removeprefix(header))
