"""Which columns tell apart the rows of one time, judged by their values and not by their titles."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from market.auction.graph import Indices

STEADY = 0.7
"""The share of readings that the next time must have too, for their ids to be those of series."""
_SAMPLE_ROWS, _MOST_COLUMNS, _MOST_FOR_THREE = 20_000, 16, 8


def combined(columns: Iterable[Indices], rows: int) -> np.ndarray:
    """A number for each distinct row."""
    codes = np.zeros(rows, dtype=np.int64)
    for column in columns:
        codes = pd.factorize(codes * (int(column.max()) + 1) + column)[0]
    return codes


def settles(series: np.ndarray, column: np.ndarray) -> bool:
    """Whether each series has one value in the column."""
    value = np.zeros(int(series.max()) + 1, dtype=column.dtype)
    value[series] = column
    return bool((value[series] == column).all())


@dataclass(frozen=True, eq=False)
class Split:
    """Rows, split into series by some columns."""

    columns: tuple[int, ...]
    series: np.ndarray
    told_apart: int
    """The number of distinct series and times."""
    steadiness: float
    """The share of those whose series has a reading at the next time too."""

    @property
    def count(self) -> int:
        return int(self.series.max()) + 1


class Rows:
    """`moment` numbers the times in their order, and `codes` the values of each column."""

    def __init__(self, moment: Indices, codes: dict[int, Indices]) -> None:
        self.moment, self.codes = moment, codes

    def __len__(self) -> int:
        return len(self.moment)

    def early(self) -> "Rows":
        """All the rows of the first few times, which is enough to try many columns on."""
        last = max(3, int(np.searchsorted(np.bincount(self.moment).cumsum(), _SAMPLE_ROWS)))
        kept = self.moment <= last
        return Rows(self.moment[kept], {column: codes[kept] for column, codes in self.codes.items()})

    def split(self, columns: Iterable[int]) -> Split:
        columns, last = tuple(columns), int(self.moment.max())
        series = combined((self.codes[column] for column in columns), len(self))
        places = np.sort(pd.unique(series * (last + 2) + self.moment))
        followed = (np.diff(places) == 1).sum() / max(1, (places % (last + 2) < last).sum())
        return Split(columns, series, len(places), float(followed))

    def separators(self, columns: list[int], shunned: Iterable[int] = ()) -> list[Split]:
        """The sets of up to three columns that make the most rows into steady series, the simplest first."""
        splits = [
            split for n in columns if (split := self.split([n])).steadiness >= STEADY and split.count > 1
        ]
        steady = [split.columns[0] for split in splits][:_MOST_COLUMNS]
        splits.append(self.split([]))
        for size, among in ((2, steady), (3, steady[:_MOST_FOR_THREE])):
            if size == 2 or max(split.told_apart for split in splits) < 0.95 * len(self):
                tried = map(self.split, combinations(among, size))
                splits += [split for split in tried if split.steadiness >= STEADY]
        most, shunned = max(split.told_apart for split in splits), set(shunned)
        # A few rows that repeat, as when the clocks go back, are no reason for another column.
        best = [split for split in splits if split.told_apart >= 0.95 * most]
        return sorted(best, key=lambda s: (s.count, len(shunned.intersection(s.columns)), len(s.columns)))
