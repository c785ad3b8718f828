"""Reordering a subgraph's channels: a matching of groups to channels, in place of trying N! orders.

A set of channels is one word, with a bit for each seller.
"""

import numpy as np
from numpy.typing import NDArray

from market.kernels import step, trailing_zeros

Words = NDArray[np.int64]
ROWS = 4
"""A table has a column for each group, and these rows."""
ALLOWED, CHOSEN, _QUEUE, _PARENT = range(ROWS)


@step
def count_channels(channels: int) -> int:
    count = 0
    while channels:
        channels &= channels - 1
        count += 1
    return count


@step
def reorder(table: Words, groups: int) -> bool:
    """Choose for each group a channel of its own among those allowed, if that can be done.

    The choice is the first that a search through all orders would find.
    """
    taken = 0
    for group in range(groups):  # Usually each group can simply take the lowest channel left.
        free = table[ALLOWED, group] & ~taken
        if not free:
            return _reorder_with_care(table, groups)
        table[CHOSEN, group] = trailing_zeros(free)
        taken |= 1 << table[CHOSEN, group]
    return True


@step
def _reorder_with_care(table: Words, groups: int) -> bool:
    """Give each group in turn the lowest channel that leaves a matching for the rest."""
    taken = 0
    if not _can_match(table, 0, groups, taken):
        return False
    for group in range(groups):
        free = table[ALLOWED, group] & ~taken
        channel = trailing_zeros(free)
        while not _can_match(table, group + 1, groups, taken | 1 << channel):
            free ^= 1 << channel
            channel = trailing_zeros(free)
        table[CHOSEN, group] = channel
        taken |= 1 << channel
    return True


@step
def _can_match(table: Words, first: int, stop: int, barred: int) -> bool:
    """Match the groups from `first` on to channels not barred, by shortest augmenting paths."""
    taken = barred
    for newcomer in range(first, stop):
        group, seen, head, tail = newcomer, barred, 0, 0
        while not table[ALLOWED, group] & ~taken:
            reached = table[ALLOWED, group] & ~seen
            seen |= reached
            for holder in range(first, newcomer):
                if reached >> table[CHOSEN, holder] & 1:
                    table[_QUEUE, tail], table[_PARENT, holder] = holder, group
                    tail += 1
            if head == tail:
                return False
            group = table[_QUEUE, head]
            head += 1
        channel = trailing_zeros(table[ALLOWED, group] & ~taken)
        taken |= 1 << channel
        while group != newcomer:
            table[CHOSEN, group], channel = channel, table[CHOSEN, group]
            group = table[_PARENT, group]
        table[CHOSEN, newcomer] = channel
    return True
