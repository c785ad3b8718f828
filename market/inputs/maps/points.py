"""A map's features as a table: their properties, and their points as WKT."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property

from market.inputs import limits
from market.inputs.tables.table import KeyedTable, OtherTableError
from market.wording import counted

Feature = tuple[str | None, dict[str, str]]
"""Its point as WKT, or None if it is a line or an area, and its properties."""


class PointTable(KeyedTable):
    geometry, last_resort = 0, True

    @abstractmethod
    def features(self) -> Iterator[Feature]: ...

    @cached_property
    def _points(self) -> list[tuple[int, str, dict[str, str]]]:
        points, others = [], 0
        for number, (point, properties) in enumerate(self.features(), start=1):
            others += point is None
            if point is not None:
                points.append((number, point, properties))
                limits.check_count(self.name, len(points), "points", limits.MAX_KEPT_ROWS)
        if not any(point for _, point, _ in points):
            raise OtherTableError(f"{self.name}: there are no points in it. Give each site as one point.")
        if others:
            self.account.note(f"Passed over {counted(others, 'line or area', 'lines or areas')}.")
        return points

    def keys(self) -> list[str]:
        titles = list(dict.fromkeys(title for _, _, properties in self._points for title in properties))
        limits.check_count(self.name, len(titles), "columns", limits.MAX_COLUMNS)
        return ["geometry", *titles]

    def keyed_rows(self) -> Iterator[tuple[int, dict[int, str]]]:
        columns = {title: column for column, title in enumerate(self.keys()) if column}
        for number, point, properties in self._points:
            yield number, {0: point} | {columns[title]: text.strip() for title, text in properties.items()}
