"""What has happened since the tables and the event log were last taken away."""

from collections import defaultdict
from typing import Any

import numpy as np
import orjson

from market.simulation.state import Records
from market.simulation.trading.waits import ENDED_WAIT


class _Log:
    """Lines of JSON. They gather in memory, so that the file is written only along with a checkpoint."""

    def __init__(self, kept: bool) -> None:
        self.lines = bytearray()
        self._kept = kept

    def info(self, event: str, /, **fields: Any) -> None:
        if self._kept:
            fields["event"] = event
            self.lines += orjson.dumps(fields, repr, orjson.OPT_APPEND_NEWLINE)


class Journal:
    def __init__(self, sites: int, logged: bool) -> None:
        self.rows: dict[str, list[Any]] = defaultdict(list)
        """Single rows, by table."""
        self.blocks: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
        """Many rows at once, as a time or round and then arrays, by table."""
        self.block_rows = 0
        self.waits: Records = np.zeros(2 * sites, ENDED_WAIT)
        self.ended_waits = 0
        self._sites = sites
        self.log = _Log(logged)

    def __len__(self) -> int:
        return sum(map(len, self.rows.values())) + self.block_rows + self.ended_waits

    def add_block(self, table: str, *columns: Any) -> None:
        self.blocks[table].append(columns)
        self.block_rows += len(columns[-1])

    def room_for_waits(self) -> Records:
        """The buffer of ended waits, with room for every site's."""
        if self.ended_waits + self._sites > len(self.waits):
            self.waits = np.concatenate([self.waits, np.zeros_like(self.waits)])
        return self.waits

    def take_log(self) -> bytes:
        text = bytes(self.log.lines)
        self.log.lines.clear()
        return text

    def clear_tables(self) -> None:
        self.rows.clear()
        self.blocks.clear()
        self.block_rows = self.ended_waits = 0
