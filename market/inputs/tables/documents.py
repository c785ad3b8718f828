"""Files that are read whole and hold no table: conflict graphs in formats of their own, and XML."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from market.errors import InputError
from market.inputs import limits
from market.inputs.account import Options
from market.inputs.tables.archives import Source
from market.inputs.tables.header import Record
from market.inputs.tables.table import OtherTableError, Table
from market.inputs.tables.text import Decoder

COST_259, GRAPHML = "a COST 259 scenario", "GraphML"
_PART = 2**20


def whole_text(source: Source, table: Table) -> str:
    """An XML file may state its code page. One that says UTF-8 is often wrong, so that is left to show."""
    data, encoding = source.whole(), table.options.encoding
    if stated := re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w-]+)""", data[:200]):
        with suppress(LookupError):
            "a".encode(stated[1].decode())
            encoding = encoding or codecs.lookup(stated[1].decode()).name
    decoder = Decoder(source.name, encoding, limits.MAX_WHOLE_BYTES)
    text = "".join(decoder.blocks(io.BytesIO(data)))
    if decoder.code_page:
        table.note_code_page(decoder.code_page)
    return text


def elements(text: str, name: str, whole: set[str], opened: set[str] | None = None) -> Iterator[Element]:
    """XML elements without their namespaces: the `whole` ones once read, and the `opened` ones as they start.

    Nothing that the text refers to is ever fetched, and each whole element is let go once it has been seen.
    """
    if "<!ENTITY" in text:
        raise InputError(f"{name}: this XML declares entities, which are not read. Save it without them.")
    parser: Any = XMLPullParser(("start", "end"))
    depth = 0
    # Exports often use a prefix such as gx: or xsi: without declaring it.
    text = re.sub(r"(</?)[A-Za-z][\w.-]*:", r"\1", text.strip())
    text = re.sub(r"\sxsi:(\w+=)", r" xsi-\1", text)
    try:
        for start in range(0, len(text), _PART):
            parser.feed(text[start : start + _PART])
            for event, element in parser.read_events():
                depth += 1 if event == "start" else -1
                limits.check_count(name, depth, "levels of nesting", limits.MAX_JSON_DEPTH)
                element.tag = element.tag.rpartition("}")[2]
                if element.tag in (whole if event == "end" else opened or ()):
                    yield element
                    if event == "end":
                        element.clear()
        parser.close()
    except ParseError as error:
        raise InputError(f"{name}: this XML is damaged or cut short ({error}).") from None


class Document(Table):
    last_resort = True

    def __init__(self, source: Source, options: Options, kind: str) -> None:
        super().__init__(source.name, source.member, options)
        self._source, self.kind = source, kind

    def records(self) -> Iterator[Record]:
        raise OtherTableError(f"{self.name}: this is {self.kind}, which lists conflicts and is not a table.")

    def text(self) -> str:
        return whole_text(self._source, self)
