"""OpenStreetMap's nodes, of which only the masts are sites."""

from collections.abc import Iterable, Iterator

from market.inputs.account import Account, Options
from market.inputs.maps.points import Feature, PointTable
from market.inputs.tables.archives import Source
from market.inputs.tables.documents import elements, whole_text
from market.inputs.tables.table import OtherTableError
from market.wording import counted


def _is_mast(tags: dict[str, str]) -> bool:
    """Bell towers and floodlights are towers and masts too."""
    if tags.get("communication:mobile_phone", "no") != "no" or tags.get("telecom") == "antenna":
        return True
    built = tags.get("man_made") in ("mast", "antenna", "communications_tower")
    use = tags.get("tower:type")
    return (built if use is None else "communication" in use) and tags.get(
        "communication:mobile_phone"
    ) != "no"


def masts(features: Iterable[Feature], name: str, account: Account) -> Iterator[Feature]:
    kept = others = 0
    for point, tags in features:
        if _is_mast(tags):
            kept += 1
            yield point, tags
        else:
            others += 1
    if not kept:
        raise OtherTableError(
            f"{name}: no node is tagged as a mast, as by man_made=mast or tower:type=communication."
        )
    if others:
        account.note(f"Passed over {counted(others, 'feature')} not tagged as a mast or an antenna.")


class OsmTable(PointTable):
    def __init__(self, source: Source, options: Options) -> None:
        super().__init__(source.name, source.member, options)
        self._source = source

    def features(self) -> Iterator[Feature]:
        return masts(self._all(), self.name, self.account)

    def _all(self) -> Iterator[Feature]:
        for element in elements(whole_text(self._source, self), self.name, {"node", "way", "relation"}):
            # Overpass gives an outline's middle when asked for it.
            place = element if element.tag == "node" else element.find("center")
            point = None if place is None else f"POINT ({place.get('lon')} {place.get('lat')})"
            tags = {tag.get("k", ""): tag.get("v", "") for tag in element.findall("tag")}
            if element.get("action") != "delete" and element.get("visible") != "false":
                yield point, {"id": element.get("id", "")} | tags
