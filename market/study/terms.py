"""Which days to measure when variants differ in their term, so that the horizon favours none.

In a run's first term every lease is new and nobody has a record, which is so in no later one. And a term
pays for its round and its handoffs as it begins. So the first term is cut, and whole terms are kept.
"""

import math
from collections.abc import Collection, Iterator

from market.scenario.units import DAY, format_duration
from market.study.wording import listed

TERM = "auction.term"


def fits(term: int, horizon: int) -> bool:
    """Whether a whole term follows the first."""
    return 2 * term <= horizon


def even_cut(days: int, terms: Collection[int], horizon: int) -> int:
    """The least cut of at least `days` that takes every first term and leaves whole ones; else 0."""
    longest = max(terms)
    least = max(days * DAY, longest)
    for period in (math.lcm(DAY, *terms), math.lcm(DAY, longest)):
        if (kept := (horizon - least) // period * period) > 0:
            return -(-(horizon - kept) // DAY)
    return 0


def term_cautions(terms: Collection[int], horizon: int, cut: int) -> Iterator[str]:
    def named(some: list[int]) -> str:
        return listed([format_duration(term) for term in sorted(some)], 9)

    if long := [term for term in terms if not fits(term, horizon)]:
        yield (
            f"A term of {named(long)} says little in a horizon of {format_duration(horizon)}: it has no "
            "whole term but the first, in which every lease is new and nobody has a record. "
            f"Set a horizon of {format_duration(2 * max(long))} or more."
        )
    elif uneven := [t for t in terms if t > DAY and (cut * DAY < t or (horizon - cut * DAY) % t)]:
        yield (
            f"The days that are measured hold part of a term of {named(uneven)}, or of its first, which is "
            "unlike the rest. That can move its figures per day either way."
        )
