"""The files that belong beside a shapefile or a GeoPackage, which whoever copies it must copy too."""

import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

SHAPEFILE_MARK = b"\0\0\x27\x0a"
COMPANIONS = (".shx", ".dbf", ".prj", ".cpg")
"""The index, the columns, the coordinate system and the code page."""
LOG = ".gpkg-wal"
"""Holds what was saved to a GeoPackage that is still open."""


def companions(file: Path) -> list[Path]:
    """Those that exist. A link to another folder is none, so that a shapefile reaches nothing elsewhere."""
    if file.suffix.lower() == ".gpkg":
        log = Path(f"{file.resolve()}-wal")
        return [log] if log.is_file() and not log.is_symlink() and log.stat().st_size else []
    if file.suffix.lower() != ".shp":
        return []
    found = []
    for ending in COMPANIONS:
        spellings = (file.with_suffix(ending), file.with_suffix(ending.upper()))
        found += [
            path for path in spellings if path.is_file() and path.resolve().parent == file.resolve().parent
        ][:1]
    return found


@contextmanager
def as_one_file(path: Path) -> Iterator[tuple[str, IO[bytes]]]:
    """A name and the content, for sending elsewhere. A map is zipped with its companions."""
    beside = companions(path)
    with tempfile.TemporaryFile() if beside else path.open("rb") as file:
        if beside:
            with zipfile.ZipFile(file, "w") as archive:
                for member in (path, *beside):
                    # Without its date, so that the same files make the same upload.
                    archive.writestr(zipfile.ZipInfo(path.stem + member.suffix), member.read_bytes())
            file.seek(0)
        yield path.name + ".zip" * bool(beside), file
