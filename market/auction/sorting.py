"""The sort that the kernels share."""

from market.auction.graph import Floats, Indices
from market.kernels import step


@step
def sort_falling(keys: Floats, items: Indices, start: int, stop: int) -> None:
    """Sort a stretch of both arrays by falling key, the lower item first on a tie.

    Shell's sort is an insertion sort on the usual handful, stays quick on thousands, allocates nothing,
    and compiles in a fraction of the time that NumPy's sorts take.
    """
    gap = 1
    while 9 * gap < stop - start:
        gap = 3 * gap + 1
    while gap:
        for unsorted in range(start + gap, stop):
            key, item, place = keys[unsorted], items[unsorted], unsorted
            while place - gap >= start and (
                keys[place - gap] < key or (keys[place - gap] == key and items[place - gap] > item)
            ):
                keys[place], items[place] = keys[place - gap], items[place - gap]
                place -= gap
            keys[place], items[place] = key, item
        gap //= 3
