"""A state on disk: a zip of NumPy arrays and one JSON text, with no pickle."""

import io
import json
import lzma
import zipfile
import zlib
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from market.errors import InputError
from market.results.appending import Mark
from market.results.folders import replacing
from market.results.older_states import UPGRADES, as_record
from market.simulation.state import (
    BOOKS,
    LEASE,
    PLAN,
    PROVIDER,
    SALE,
    SITE,
    TRADE,
    WAIT,
    Anomaly,
    Fault,
    RoundResult,
    State,
    Visit,
)
from market.simulation.strategic.memories import pack_memories, unpack_memories

FORMAT = 3
_RECORDS = {
    "sites": SITE,
    "providers": PROVIDER,
    "leases": LEASE,
    "sales": SALE,
    "pending_leases": LEASE,
    "pending_sales": SALE,
    "trades": TRADE,
    "waits": WAIT,
    "twin": SITE,
    "plans": PLAN,
    "hour": BOOKS,
    "totals": BOOKS,
}


class DamagedCheckpoint(Exception):
    pass


@dataclass(frozen=True)
class Checkpoint:
    state: State
    mark: Mark
    """The rows and log lines up to here belong to the state; later ones must go."""
    events_sha256: str
    """Of the scenario's events that had happened."""
    cuts: list[Mark]
    """Where retention may cut the past off."""


def checkpoint_path(folder: Path, mark: Mark) -> Path:
    return folder / "checkpoints" / f"{mark.parts:08}.npz"


def checkpoint_paths(folder: Path) -> list[Path]:
    """The newest first."""
    found = [path for path in folder.glob("checkpoints/*.npz") if path.stem.isdecimal()]
    return sorted(found, key=lambda path: int(path.stem), reverse=True)


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    values = {field.name: getattr(checkpoint.state, field.name) for field in fields(State)}
    arrays: dict[str, Any] = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    plain = {name: value for name, value in values.items() if name not in arrays}
    plain["memories"] = pack_memories(checkpoint.state.memories)
    header = {
        "format": FORMAT,
        "mark": checkpoint.mark._asdict(),
        "events_sha256": checkpoint.events_sha256,
        "cuts": [cut._asdict() for cut in checkpoint.cuts],
        "state": plain,
    }
    path.parent.mkdir(exist_ok=True)
    with replacing(path) as file:
        np.savez(file, header=np.frombuffer(json.dumps(header, default=asdict).encode(), np.uint8), **arrays)


def read_checkpoint(path: Path) -> Checkpoint:
    """The zip's checksums reveal damage."""
    try:
        with zipfile.ZipFile(path) as archive:
            # Each member is read whole: NumPy would stop at the array's end, short of the checksum.
            members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
        arrays = {name: np.load(io.BytesIO(data), allow_pickle=False) for name, data in members.items()}
        header = json.loads(arrays.pop("header").tobytes())
        for upgrade in UPGRADES[header["format"] - 1 :]:
            upgrade(arrays, header["state"])
        if header["format"] <= FORMAT:
            state, cuts = _state(arrays, header["state"]), [Mark(**cut) for cut in header["cuts"]]
            return Checkpoint(state, Mark(**header["mark"]), header["events_sha256"], cuts)
    except (
        OSError,
        ValueError,
        KeyError,
        TypeError,
        EOFError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
    ) as error:
        raise DamagedCheckpoint(str(error)) from error
    raise InputError(f"{path}: format {header['format']} is from a later release. Upgrade spectrum-market")


def _state(arrays: dict[str, Any], plain: dict[str, Any]) -> State:
    for name, record in _RECORDS.items():
        # A stored record loses its alignment flag, and Numba would compile everything again for it.
        if name in arrays:
            arrays[name] = as_record(arrays[name], record)
    for name in "pending", "last_result":
        plain[name] = RoundResult(*plain[name]) if plain.get(name) else None
    plain["faults"] = [Fault(**fault) for fault in plain["faults"]]
    plain["reports"] = [Anomaly(**anomaly) for anomaly in plain["reports"]]
    plain["visits"] = [Visit(**visit) for visit in plain.get("visits", ())]
    plain["memories"] = unpack_memories(plain.get("memories", {}))
    return State(**arrays, **plain)
