"""A state on disk: a zip of NumPy arrays and one JSON text, with no pickle."""

import json
import zipfile
import zlib
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from market.errors import InputError
from market.results.folders import replacing
from market.simulation.state import BOOKS, PROVIDER, SITE, WAIT, Anomaly, Fault, State

FORMAT = 1
_RECORDS = {"sites": SITE, "providers": PROVIDER, "waits": WAIT, "hour": BOOKS, "totals": BOOKS}


class DamagedCheckpoint(Exception):
    pass


@dataclass(frozen=True)
class Checkpoint:
    state: State
    parts: int
    """The tables' parts up to this number belong to the state; later ones must go."""
    log_size: int
    """Likewise the bytes of the event log."""


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    values = {field.name: getattr(checkpoint.state, field.name) for field in fields(State)}
    arrays: dict[str, Any] = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    plain = {name: value for name, value in values.items() if name not in arrays}
    header = {"format": FORMAT, "parts": checkpoint.parts, "log_size": checkpoint.log_size, "state": plain}
    with replacing(path) as file:
        np.savez(file, header=np.frombuffer(json.dumps(header, default=asdict).encode(), np.uint8), **arrays)


def read_checkpoint(path: Path) -> Checkpoint:
    """The zip's checksums reveal damage."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = {name: archive[name] for name in archive.files}
        header = json.loads(arrays.pop("header").tobytes())
        if header["format"] <= FORMAT:
            return Checkpoint(_state(arrays, header["state"]), header["parts"], header["log_size"])
    except (
        OSError,
        ValueError,
        KeyError,
        TypeError,
        EOFError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise DamagedCheckpoint(str(error)) from error
    raise InputError(f"{path}: format {header['format']} is from a later release. Upgrade spectrum-market")


def _state(arrays: dict[str, Any], plain: dict[str, Any]) -> State:
    for name, record in _RECORDS.items():
        # A stored record loses its alignment flag, and Numba would compile everything again for it.
        stored, arrays[name] = arrays[name], np.zeros(len(arrays[name]), record)
        for column in stored.dtype.names:
            arrays[name][column] = stored[column]
    plain["faults"] = [Fault(**fault) for fault in plain["faults"]]
    plain["reports"] = [Anomaly(**anomaly) for anomaly in plain["reports"]]
    return State(**arrays, **plain)
