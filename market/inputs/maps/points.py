"""A map's features as a table: their properties, and their points as WKT."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property

from market.inputs import limits
from market.inputs.account import Options
from market.inputs.tables.header import Record
from market.inputs.tables.table import OtherTableError, Table
from market.wording import counted

Feature = tuple[str | None, dict[str, str]]
"""Its point as WKT, or None if it is a line or an area, and its properties."""


class PointTable(Table):
    """A feature's place in the file stands in for its line."""

    geometry, last_resort = 0, True

    def __init__(self, name: str, member: str, options: Options) -> None:
        super().__init__(name, member, options)
        self._start = (0, True)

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

    def records(self) -> Iterator[Record]:
        titles = list(dict.fromkeys(title for _, _, properties in self._points for title in properties))
        limits.check_count(self.name, len(titles), "columns", limits.MAX_COLUMNS)
        yield 0, ["geometry", *titles]
        for number, point, properties in self._points:
            yield number, [point, *(properties.get(title, "").strip() for title in titles)]
