"""Adding replications until the intervals are narrow enough.

Stopping as soon as they look narrow picks the moments when the spread happens to be low, and a 95% interval
then covers about 90% of the time. So each batch is sized from the runs before it, and the study stops only
at a size that those earlier runs had already called enough.
"""

import math
from collections.abc import Callable

LEAST_BATCH = 5


def replicate_until_precise(excess_after: Callable[[int], float], first: int, most: int) -> tuple[int, bool]:
    """The number of replications made, and whether they reached the precision.

    `excess_after(n)` brings the study to n replications and gives its widest margin over the wanted one.
    """
    count, foreseen = first, False
    while True:
        excess = excess_after(count)
        if count >= most or (foreseen and excess <= 1):
            return count, excess <= 1
        needed = count * excess**2 if math.isfinite(excess) else math.inf
        count = min(math.ceil(min(max(needed, count + max(LEAST_BATCH, count // 4)), 3 * count)), most)
        foreseen = count >= needed
