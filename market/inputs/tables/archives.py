"""The files inside a file. Kinds are told by their first bytes, never by their names."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO, cast

from market.errors import InputError
from market.inputs import limits
from market.inputs.tables.frames import shown_name
from market.inputs.tables.text import open_file

_COMPRESSIONS: dict[bytes, Callable[[BinaryIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DAMAGE = (OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, NotImplementedError)


@dataclass(frozen=True)
class Source:
    name: str
    """For messages: the path, and the member's name if it is in an archive."""
    open: Callable[[], AbstractContextManager[BinaryIO]]
    member: str = ""

    def start(self) -> bytes:
        with self.open() as stream:
            return stream.read(8)

    def whole(self) -> bytes:
        # Measured first, so that a refusal takes no memory.
        with self.open() as stream:
            size = 0
            while part := stream.read(2**22):
                size += len(part)
                if size > limits.MAX_WHOLE_BYTES:
                    raise limits.too_large(self.name, limits.MAX_WHOLE_BYTES)
            stream.seek(0)
            return stream.read()


class _Unpacking(io.RawIOBase):
    """Stops a small archive from unpacking without end, and words the errors of a damaged one."""

    def __init__(self, stream: BinaryIO, name: str, limit: int) -> None:
        self._stream, self._name, self._limit = stream, name, limit

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._stream.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        with _unharmed(self._name):
            data = self._stream.read(len(buffer))
        if self._stream.tell() > self._limit:
            raise _too_packed(self._name, self._limit)
        buffer[: len(data)] = data
        return len(data)


def _too_packed(name: str, limit: int) -> InputError:
    return InputError(
        f"{name}: unpacks to more than {limit // 2**20:,} MiB, the limit for an archive of its size. "
        "If it is sound, unpack it first."
    )


@contextmanager
def _unharmed(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(f"{name}: the archive is damaged or cut short ({error}).") from None


def _guarded(stream: BinaryIO, name: str, limit: int) -> BinaryIO:
    return cast(BinaryIO, io.BufferedReader(_Unpacking(stream, name, limit), 2**16))


def _decompressed(source: Source, decompress: Callable[[BinaryIO], Any], limit: int) -> Source:
    @contextmanager
    def open_inner() -> Iterator[BinaryIO]:
        with source.open() as outer, decompress(outer) as inner:
            yield _guarded(inner, source.name, limit)

    return Source(source.name, open_inner, source.member)


def _member(source: Source, entry: zipfile.ZipInfo, limit: int) -> Source:
    name = f"{source.name}, member {entry.filename!r}"
    if entry.flag_bits & 1:
        raise InputError(f"{name}: is protected by a password. Unpack it first.")
    if entry.file_size > limit:
        raise _too_packed(name, limit)

    @contextmanager
    def open_inner() -> Iterator[BinaryIO]:
        with source.open() as outer, _unharmed(name), zipfile.ZipFile(outer).open(entry) as inner:
            yield _guarded(cast(BinaryIO, inner), name, limit)

    return Source(name, open_inner, entry.filename)


def _is_clutter(entry: zipfile.ZipInfo) -> bool:
    return entry.is_dir() or any(
        part.startswith(("._", ".DS_", "__MACOSX")) for part in PurePosixPath(entry.filename).parts
    )


def _unpack(source: Source, limit: int, depth: int) -> Iterator[Source]:
    start = source.start()
    inside = [
        _decompressed(source, decompress, limit)
        for mark, decompress in _COMPRESSIONS.items()
        if re.match(mark, start)
    ]
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with source.open() as stream, _unharmed(source.name):
            entries = [entry for entry in zipfile.ZipFile(stream).infolist() if not _is_clutter(entry)]
        if not entries:
            raise InputError(f"{source.name}: the archive is empty.")
        if _WORKBOOK_PARTS.isdisjoint(entry.filename for entry in entries):
            limits.check_count(source.name, len(entries), "files in one archive", limits.MAX_MEMBERS)
            inside = [_member(source, entry, limit) for entry in entries]
    if not inside:
        yield source
        return
    limits.check_count(source.name, depth + 1, "archives inside one another", limits.MAX_ARCHIVE_DEPTH)
    for inner in inside:
        yield from _unpack(inner, limit, depth + 1)


def sources(path: Path) -> list[Source]:
    """The file itself, or each file in it if it is an archive."""
    with open_file(path) as file:
        if not path.is_file():
            raise InputError(f"{path}: is read more than once, so it must be a file and not a pipe.")
        size = file.seek(0, io.SEEK_END)
    if size > limits.MAX_FILE_BYTES:
        raise limits.too_large(str(path), limits.MAX_FILE_BYTES)
    limit = min(limits.MAX_FILE_BYTES, 2**26 + limits.MAX_PACKING * size)
    found = []
    for source in _unpack(Source(shown_name(path), lambda: open_file(path)), limit, 0):
        found.append(source)
        limits.check_count(str(path), len(found), "files in one archive", limits.MAX_MEMBERS)
    return found
