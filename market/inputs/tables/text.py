"""Bytes to text, however the file was saved. This is the one place that decodes."""

import codecs
import io
import logging
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from market.errors import InputError
from market.inputs.limits import MAX_LINE_BYTES, MAX_WHOLE_BYTES, too_large

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_EAST_ASIAN = ["cp932", "gb18030", "cp949", "cp950"]
_CODE_PAGES += _EAST_ASIAN
_COMMON_HANGUL = frozenset(
    "가간감강개거건경계고곡공과관광교구국군권귀규금기길김나남내널노논는다단달담당대더덕데도독동두드들등디라락랑래량러레력"
    "로록롱료룡류륜르를릉리린림링마만망매면명모목무문물미민바박반발방배백번법변별보복본봉부북분비빌사산삼상새서석선설성세"
    "센소속송수순스승시식신실심아악안암압앙야약양어업에엘여역연영예오옥온와완왕외요용우운울원월위유육율은을음읍의이익인일"
    "임입자작잠장재저적전점정제조종좌주죽중지직진차창처천철청초촌최추춘충치카케코콤크타탄탑태터텔토통트티파판평포표풍프플"
    "하학한함합항해행향현형호홍화황회효흥희"
)
_BLOCK = 2**21
# Signs that Windows-1252 is the wrong reading: Polish and Czech letters turn into these, and other
# scripts into runs of accents.
_CENTRAL = re.compile(r"[³¹£¥¯Ÿ\ufffd][a-zó]|[A-Za-z][³¹¿Ÿ\ufffd]|œæ")
_NOT_WESTERN = re.compile(_CENTRAL.pattern + r"|[^\x00-\x7f]{4}")
_UNDECODED = re.compile("[\udc80-\udcff]")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def _unicode_form(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by a zero in every other byte.
    even, odd = start[::2], start[1::2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    return "utf-8"


def guess_code_page(data: bytes) -> str:
    """Western European wins unless it reads clearly worse than another."""
    from charset_normalizer import from_bytes

    # Katakana are pairs that start with one byte, and many end in ASCII, so they pass for Western text.
    if re.search(rb"(\x83[\x40-\x96]){3}", data):
        return "cp932"
    western = data.decode("cp1252", errors="replace")
    if not _NOT_WESTERN.search(western):
        return "cp1252"
    if not re.search(rb"[\x80-\xff]{4}", data) and _CENTRAL.search(western):
        return "cp1250"
    best = from_bytes(data, cp_isolation=_CODE_PAGES, threshold=0.5).best()
    guess = best.encoding if best else "cp1252"
    return _chinese_or_korean(data, guess) or guess


def _chinese_or_korean(data: bytes, guess: str) -> str | None:
    """The two use the same pairs of bytes, and a few names are too little for statistics of letters."""
    runs = re.findall(rb"[\x80-\xff]+", data)
    pairs = {run[at : at + 2] for run in runs for at in range(0, len(run), 2)}
    letters = [pair for pair in pairs if pair[0] >= 0xB0]
    if not letters or any(len(pair) < 2 or min(pair) < 0xA1 for pair in pairs):
        return None
    # Capitals in Cyrillic or Greek can fall into pairs too, but all lie in one narrow range.
    if guess not in _EAST_ASIAN and (
        len(letters) < 2 or all(0xC0 <= min(p) <= max(p) <= 0xDF for p in letters)
    ):
        return None
    if sum(pair.decode("cp949", errors="replace") in _COMMON_HANGUL for pair in letters) > 0.6 * len(letters):
        return "cp949"
    # The commonest 3,755 characters come first in the Chinese code.
    return "gb18030" if sum(pair[0] <= 0xD7 for pair in letters) >= 0.8 * len(letters) else None


def _as_western(byte: re.Match[str]) -> str:
    return byte[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


class Decoder:
    """Reads a stream as blocks of whole lines, so that a large file is never held at once."""

    def __init__(self, name: str, encoding: str | None = None, longest_line: int = MAX_LINE_BYTES) -> None:
        self.name, self.encoding, self.longest_line = name, encoding, longest_line
        self.code_page: str | None = None
        """The legacy code page that had to be guessed, if any."""

    def blocks(self, stream: BinaryIO) -> Iterator[str]:
        start = stream.read(4096)
        stream.seek(0)
        form = _unicode_form(start)
        marked = form != "utf-8"
        encoding = form if marked else self.encoding or form
        if len(_CONTROL.findall(start.decode(encoding, errors="replace"))) > 1 + len(start) / 50:
            raise InputError(f"{self.name}: this is not text, nor another kind of file that can be read.")
        guessing = self.encoding is None and encoding.startswith("utf-8")
        text = io.TextIOWrapper(stream, encoding, errors="surrogateescape" if guessing else "strict")
        try:
            while block := text.read(_BLOCK):
                rest = text.readline(self.longest_line)
                if len(rest) == self.longest_line:
                    raise too_large(f"{self.name}: a line", self.longest_line)
                # Old Windows tools end a file with Ctrl-Z.
                yield self._mend(block + rest).lstrip("\ufeff").removesuffix("\x1a")
        except UnicodeError:
            raise InputError(f"{self.name}: the text is not valid {encoding}. Save it as UTF-8.") from None
        finally:
            text.close()

    def _mend(self, block: str) -> str:
        """Decode again the lines that were not UTF-8. The others stay, for files pasted together."""
        if block.isascii() or not _UNDECODED.search(block):
            return block
        lines = block.split("\n")
        legacy = {
            number: line.encode(errors="surrogateescape")
            for number, line in enumerate(lines)
            if _UNDECODED.search(line)
        }
        self.code_page = self.code_page or guess_code_page(b"\n".join(legacy.values())[: 2**16])
        for number, line in legacy.items():
            if self.code_page == "cp1252":
                # Western text is hardly ever valid UTF-8 by chance, so what is valid stays as it is.
                lines[number] = _UNDECODED.sub(_as_western, lines[number])
            else:
                lines[number] = line.decode(self.code_page, errors="replace")
        return "\n".join(lines)


def decode(data: bytes, name: str) -> str:
    """Text without a byte-order mark, with every line ended by a plain newline."""
    if len(data) > MAX_WHOLE_BYTES:
        raise too_large(name, MAX_WHOLE_BYTES)
    decoder = Decoder(name, longest_line=MAX_WHOLE_BYTES)
    text = "".join(decoder.blocks(io.BytesIO(data)))
    if decoder.code_page:
        logging.getLogger("market").warning(
            "%s is not UTF-8, and was read as %s. If names look wrong, save it as UTF-8.",
            name,
            decoder.code_page,
        )
    return text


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
        if Path(path).stat().st_size > MAX_WHOLE_BYTES:
            raise too_large(str(path), MAX_WHOLE_BYTES)
        # In parts, since a pipe has no size and one large read would reserve all that it asks for.
        parts = islice(iter(lambda: file.read(_BLOCK), b""), MAX_WHOLE_BYTES // _BLOCK + 1)
        return decode(b"".join(parts), str(path))
