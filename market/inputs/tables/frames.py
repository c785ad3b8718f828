"""Data frames in place of files. Each is saved as Parquet, so that a run can keep a copy as of any file."""

import atexit
import hashlib
import shutil
import sys
import tempfile
from collections.abc import Iterable, Mapping
from functools import cache
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from market.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

FRAME_KEYS = ("sites.file", "sites.interference", "trace.file")
_PREFIX = "market-frames-"


@cache
def _folder() -> Path:
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def is_frame(value: object) -> bool:
    # Whoever holds a frame has imported pandas, and the others need not wait for it.
    pandas = sys.modules.get("pandas")
    is_pandas = pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)
    return is_pandas or hasattr(type(value), "to_pandas")  # As those of Polars and Arrow have.


def _title(label: object) -> str:
    return "/".join(str(part) for part in label if part != "") if isinstance(label, tuple) else str(label)


def _column(cells: "pd.Series | pd.Index") -> "pa.Array":
    import pandas as pd
    import pyarrow as pa

    cells = pd.Series(cells)
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.start_time
    if pd.api.types.is_timedelta64_dtype(cells):
        raise InputError(f"The data frame's {cells.name!r} holds durations. Add them to a starting date.")
    plain = pd.api.types.is_numeric_dtype(cells) or pd.api.types.is_datetime64_any_dtype(cells)
    if plain or isinstance(cells.dtype, pd.StringDtype):
        return pa.array(cells, from_pandas=True)
    # Mixed cells, and shapes, whose text is WKT.
    return pa.array(
        [None if gap else str(cell) for cell, gap in zip(cells, cells.isna(), strict=True)], "str"
    )


def _arrow(frame: "pd.DataFrame") -> "pa.Table":
    import json

    import pandas as pd
    import pyarrow as pa

    titles = [_title(label) for label in frame.columns]
    columns = [_column(frame.iloc[:, number]) for number in range(len(titles))]
    for level in reversed(range(frame.index.nlevels)):
        index = frame.index.get_level_values(level)
        # Row numbers say nothing, and neither does an index that was kept as a column too.
        if (index.name is not None or not pd.api.types.is_integer_dtype(index)) and index.name not in titles:
            timed = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
            titles.insert(0, _title(index.name or ("time" if timed else f"name{level or ''}")))
            columns.insert(0, _column(index))
    if twice := [
        title for title, repeat in zip(titles, pd.Index(titles).duplicated(), strict=True) if repeat
    ]:
        raise InputError(f"The data frame has two columns called {twice[0]!r}. Rename one.")
    if not titles or not len(frame):
        raise InputError("The data frame is empty.")
    table = pa.table(columns, names=titles)
    if hasattr(type(frame), "set_crs") and frame.crs is not None:  # A GeoDataFrame.
        shapes = str(frame.geometry.name)
        geo = {"primary_column": shapes, "columns": {shapes: {"crs": frame.crs.to_json_dict()}}}
        table = table.replace_schema_metadata({"geo": json.dumps(geo)})
    return table


def as_file(given: "str | PathLike[str] | pd.DataFrame", name: str = "frame") -> Path:
    """A path as it is, or a file that holds the frame until the program ends."""
    if isinstance(given, str | PathLike):
        return Path(given)
    if not is_frame(given):
        raise InputError(f"Give a file's path or a pandas DataFrame, not a {type(given).__name__}.")
    import pandas as pd
    import pyarrow as pa
    import pyarrow.parquet as pq

    frame = given.to_pandas() if hasattr(type(given), "to_pandas") else given
    buffer = pa.BufferOutputStream()
    pq.write_table(_arrow(frame.to_frame() if isinstance(frame, pd.Series) else frame), buffer)
    data = buffer.getvalue()
    # Named by content, so that a frame used in a loop is saved once, and a changed one anew.
    path = _folder() / hashlib.sha256(data).hexdigest()[:16] / f"{name}.parquet"
    if not path.is_file():
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as draft:
            draft.write(data)
        Path(draft.name).replace(path)
    return path


def frames_as_files(settings: Any, key: str = "") -> Any:
    """Tables or dotted keys, with a file's path in place of each data frame of sites or traffic.

    Those in a list are numbered, since a study labels its variants by their files' names.
    """
    if isinstance(settings, Mapping) and any(wanted.startswith(key) for wanted in FRAME_KEYS):
        prefix = key and f"{key}."
        return {name: frames_as_files(value, f"{prefix}{name}") for name, value in settings.items()}
    if key not in FRAME_KEYS:
        return settings
    if is_frame(settings):
        return as_file(settings)
    if isinstance(settings, str | Mapping) or not isinstance(settings, Iterable):
        return settings
    return [as_file(one, f"frame-{n}") if is_frame(one) else one for n, one in enumerate(settings, 1)]


def shown_name(path: Path) -> str:
    """What messages call a file."""
    if not path.parent.parent.name.startswith(_PREFIX):
        return str(path)
    return "The data frame" if path.stem == "frame" else f"Data {path.stem.replace('-', ' ')}"
