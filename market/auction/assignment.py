"""The assignment problem, by the Hungarian method. SciPy's solver cannot be called from a kernel."""

from market.auction.jit import step
from market.auction.reordering import Words

ROWS = 5
"""The working table has one column more than the costs, and these rows."""
_ROW_PRICE, _COLUMN_PRICE, _OWNER, _SLACK, _PREVIOUS = range(ROWS)
_FREE, _FAR = -1, 1 << 60


@step
def assign(costs: Words, rows: int, table: Words, chosen: Words) -> None:
    """Choose a column of its own for each row whose bit is set, at the least total cost."""
    size = len(costs)
    for column in range(size + 1):
        table[_ROW_PRICE, column], table[_COLUMN_PRICE, column], table[_OWNER, column] = 0, 0, _FREE
    for row in range(size):
        if rows >> row & 1:
            table[_OWNER, size] = row  # The spare column holds the row until a path to a free one is found.
            column = _cheapest_path(costs, table)
            while column != size:
                table[_OWNER, column] = table[_OWNER, table[_PREVIOUS, column]]
                chosen[table[_OWNER, column]] = column
                column = table[_PREVIOUS, column]


@step
def _cheapest_path(costs: Words, table: Words) -> int:
    """Search from the spare column as Dijkstra would, adjusting the prices. Returns the free column found."""
    size = len(costs)
    for column in range(size):
        table[_SLACK, column] = _FAR
    current, reached = size, 0
    while table[_OWNER, current] != _FREE:
        row, least, nearest = table[_OWNER, current], _FAR, size
        for column in range(size):
            if not reached >> column & 1:
                slack = costs[row, column] - table[_ROW_PRICE, row] - table[_COLUMN_PRICE, column]
                if slack < table[_SLACK, column]:
                    table[_SLACK, column], table[_PREVIOUS, column] = slack, current
                if table[_SLACK, column] < least:
                    least, nearest = table[_SLACK, column], column
        table[_ROW_PRICE, table[_OWNER, size]] += least
        for column in range(size):
            if reached >> column & 1:
                table[_ROW_PRICE, table[_OWNER, column]] += least
                table[_COLUMN_PRICE, column] -= least
            else:
                table[_SLACK, column] -= least
        current = nearest
        reached |= 1 << current
    return current
