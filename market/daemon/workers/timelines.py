"""A run's timeline in spans of equal length, to draw a fork against its parent."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from market.daemon.refusals import Refusal
from market.daemon.settings import Settings
from market.results.recording import Recording
from market.results.tables import recent_hours
from market.scenario.units import HOUR

SPANS = 240
_COLUMNS = ["time", "hours", "welfare", "traffic_gained", "lease_hours", "handoffs"]


def sum_spans(settings: Settings, id: str, until: int, recording: Recording | None = None) -> dict[str, Any]:
    """The sums in each span before `until`. `hours` says how much of it the run still has on record.

    Without the open `recording`, it knows only what is on disk.
    """
    try:
        files = sorted(settings.folder("run", id).glob("timeline.parquet/part-*"))
        parts = [pq.ParquetFile(file).read(_COLUMNS, use_threads=False) for file in files]
    except (OSError, pa.ArrowInvalid) as error:
        raise Refusal(409, f"the timeline changed while it was read, or is damaged: {error}") from None
    if recording:
        market = recording.simulation.market
        parts += [recording.held["timeline"]] if "timeline" in recording.held else []
        parts.append(recent_hours(market, len(market.journal.rows["timeline"])))
    rows = {name: np.concatenate([np.zeros(0), *(part[name] for part in parts)]) for name in _COLUMNS}
    length = HOUR * max(-(-until // (SPANS * HOUR)), 1)
    starts, within = np.arange(0, until, length), rows["time"] + (rows["hours"] * HOUR).round() <= until
    span = (rows.pop("time")[within] // length).astype(int)
    sums = {name: np.bincount(span, values[within], len(starts)) for name, values in rows.items()}
    return {"time": starts.tolist()} | {name: values.tolist() for name, values in sums.items()}
