"""KML, as Google Earth writes it. Links to other files and addresses are never followed."""

import html
import re
from collections import Counter
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from market.inputs.account import Options
from market.inputs.maps.points import Feature, PointTable
from market.inputs.tables.archives import Source
from market.inputs.tables.documents import elements, whole_text

# No possessive group: on Python 3.11.2 it runs on into the closing tag.
_CELL = re.compile(r"(?is)<t[dh]\b[^<>]*>([^<]*(?:<(?!/?t[dh]\b)[^<]*)*)")
"""ArcGIS and others keep a point's columns only as a table in its balloon."""


def _point(placemark: Element) -> str | None:
    """A mast is often drawn as one point with its sectors around it."""
    points = placemark.findall(".//Point")
    if not points:
        return None if placemark.find(".//coordinates") is not None else ""
    places = [re.sub(r"\s*,\s*", ",", point.findtext("coordinates", "").strip()) for point in points]
    # Anything but two or three numbers is left to fail as a position, and is then counted.
    pairs = dict.fromkeys(re.sub(r"^([^,]+),([^,]+)(,[^,]*)?$", r"(\1 \2)", place) for place in places)
    return f"POINT {next(iter(pairs))}" if len(pairs) == 1 else f"MULTIPOINT ({', '.join(pairs)})"


def _properties(placemark: Element) -> dict[str, str]:
    found = {"name": placemark.findtext("name", "")}
    for row in re.split(r"(?i)<tr\b", placemark.findtext("description", "")):
        if len(cells := _CELL.findall(row)) == 2:
            title, text = (html.unescape(re.sub(r"<[^<>]*>", "", cell)).strip() for cell in cells)
            found[title] = "" if text == "<Null>" else text
    found |= {data.get("name", ""): data.findtext("value", "") for data in placemark.iter("Data")}
    return found | {data.get("name", ""): data.text or "" for data in placemark.iter("SimpleData")}


class KmlTable(PointTable):
    def __init__(self, source: Source, options: Options) -> None:
        super().__init__(source.name, source.member, options)
        self._source = source

    def features(self) -> Iterator[Feature]:
        folders: list[Element] = []
        seen: Counter[str] = Counter()
        text = whole_text(self._source, self)
        for element in elements(text, self.name, {"Placemark", "Folder", "NetworkLink"}, {"Folder"}):
            seen[element.tag] += 1
            if element.tag == "Placemark":
                folder = {"folder": folders[-1].findtext("name", "")} if folders else {}
                yield _point(element), folder | _properties(element)
            elif element.tag == "Folder":
                folders = folders[:-1] if folders and folders[-1] is element else [*folders, element]
        if seen["NetworkLink"]:
            self.account.warn("The file links to others, whose sites were not read.")
