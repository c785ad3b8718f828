"""Compiled kernels on disk: one file each, named for its fingerprint, that opens with its own checksum."""

import hashlib
import importlib
import os
import pickle
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

from market import version
from market.kernels.fingerprint import fingerprint

KEPT_FOR_EACH_KERNEL = 24  # Room for each kind of argument, in several versions that share a folder.
KEPT_UNUSED_SECONDS = 30 * 24 * 3600
_SETTINGS = ("BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE")
_CHECKSUM_BYTES = 32


class KernelCache(NullCache):
    """Stands in for Numba's cache, which misses changes in other files and fails on a damaged one."""

    def __init__(self, function: Callable[..., object]) -> None:
        self._function = function
        self._name = f"{function.__module__}.{function.__name__}".replace("<", "").replace(">", "")

    def load_overload(self, signature: Any, context: Any) -> CompileResult | None:
        name = self._file_name(signature, context)
        for folder in _folders(self._function):
            if payload := _read(folder / name):
                # Numba would first import all that it can compile. Loading needs only these two's symbols.
                with suppress(TypeError, AttributeError):  # Another Numba may rebuild it in another way.
                    rtsys.initialize(context)
                    if b"_numba_hashsecret" in payload:
                        importlib.import_module("numba.cpython.hashing")
                    return CompileResult._rebuild(context, *pickle.loads(payload))
            if _is_writable(folder):
                break
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        folder = writable_folder(self._function)
        if folder is None or compiled.library.has_dynamic_globals:  # Addresses hold in one process only.
            return
        payload = dumps(compiled._reduce())
        draft = folder / f"{uuid.uuid4().hex}.kernel"
        with suppress(OSError):  # A full disk costs only another compiling.
            try:
                draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                draft.replace(folder / self._file_name(signature, compiled.target_context))
            finally:
                draft.unlink(missing_ok=True)
            _remove_old(folder, self._name)

    def _file_name(self, signature: Any, context: Any) -> str:
        versions = version.__version__, numba.__version__, llvmlite.__version__, np.__version__, sys.version
        settings = [getattr(numba.config, name, None) for name in _SETTINGS]
        arguments = numba.core.sigutils.normalize_signature(signature)
        key = fingerprint(self._function, arguments, versions, settings, context.codegen().magic_tuple())
        return f"{self._name}-{key[:24]}.kernel"


def writable_folder(function: Callable[..., object]) -> Path | None:
    return next(filter(_is_writable, _folders(function)), None)


def _folders(function: Callable[..., object]) -> Iterator[Path]:
    """Where a kernel may be kept, the best first. Those before the first writable one are still read."""
    if chosen := getattr(numba.config, "CACHE_DIR", ""):
        yield Path(chosen, "spectrum-market")
    package = sys.modules.get(function.__module__.partition(".")[0])
    if source := getattr(package, "__file__", None):
        yield Path(source).parent / "__pycache__" / "kernels"
    yield Path(AppDirs("spectrum-market", appauthor=False).user_cache_dir, "kernels")


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _read(path: Path) -> bytes | None:
    """A file's contents if they are whole. Damaged machine code could crash, or compute something else."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    if hashlib.sha256(payload).digest() != checksum:
        return None
    with suppress(OSError):
        os.utime(path)  # Marks it as still in use.
    return payload


def _remove_old(folder: Path, kernel: str) -> None:
    used = {path: path.stat().st_mtime for path in folder.glob("*.kernel")}
    own = sorted((path for path in used if path.name.startswith(f"{kernel}-")), key=used.__getitem__)
    unused = [path for path in used if used[path] < time.time() - KEPT_UNUSED_SECONDS]
    for path in [*own[:-KEPT_FOR_EACH_KERNEL], *unused]:
        path.unlink(missing_ok=True)
