"""Bytes to text, however the file was saved. This is the one place that decodes."""

import codecs
import re
from pathlib import Path
from typing import BinaryIO

from market.errors import InputError

MAX_TEXT_BYTES = 256 * 2**20

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp932", "gb18030", "cp949", "cp950"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def unicode_encoding(start: bytes) -> str | None:
    """The form of Unicode that a file which starts so is in, or None for a legacy code page."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by a zero in every other byte.
    even, odd = start[:4096:2], start[1:4096:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return None
    return "utf-8"


def guess_code_page(data: bytes) -> str:
    """The likeliest legacy code page. Western European wins unless it reads worse than another."""
    from charset_normalizer import from_bytes

    telling = [line for line in data[: 2**22].splitlines() if not line.isascii()]
    matches = from_bytes(b"\n".join(telling)[: 2**16], cp_isolation=_CODE_PAGES, threshold=0.5)
    best = matches.best()
    western = [match for match in matches if "cp1252" in match.could_be_from_charset]
    if best is None or (western and western[0].chaos <= best.chaos + 0.1):
        return "cp1252"
    return best.encoding


def refuse_binary(start: str, name: str) -> None:
    if _CONTROL.search(start, 0, 4096):
        raise InputError(f"{name}: this is not a text file, or not of a kind that can be read here.")


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Text without a byte-order mark, with every line ended by a plain newline."""
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(f"{name}: the text is past the limit of {MAX_TEXT_BYTES // 2**20} MiB.")
    encoding = encoding or unicode_encoding(data) or guess_code_page(data)
    refuse_binary(data[:8192].decode(encoding, errors="replace"), name)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}, line {line}: the text is not valid {encoding}. Save the file as UTF-8."
        ) from None
    # Old Windows tools end a file with Ctrl-Z.
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def open_file(path: str | Path) -> BinaryIO:
    try:
        return Path(path).open("rb")
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder. Name a file in it.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}).") from None


def read_text(path: str | Path) -> str:
    with open_file(path) as file:
        if Path(path).stat().st_size > MAX_TEXT_BYTES:
            raise InputError(f"{path}: the file is past the limit of {MAX_TEXT_BYTES // 2**20} MiB.")
        return decode(file.read(MAX_TEXT_BYTES + 1), str(path))
