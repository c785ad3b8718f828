"""The conflict graph: which buyers cannot share a channel."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from market.auction import checks
from market.errors import InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class ConflictGraph:
    """An undirected graph in CSR form: buyer i conflicts with `indices[indptr[i]:indptr[i + 1]]`, sorted."""

    indptr: Indices
    indices: Indices

    def __post_init__(self) -> None:
        indptr, indices = checks.rows("graph", self.indptr, self.indices)
        checks.keep(self, indptr=indptr, indices=indices)
        checks.within("graph.indices", indices, 0, len(self) - 1)
        own, other = self.owners().astype(np.int64), indices.astype(np.int64)
        keys = own * len(self) + other
        if (own == other).any() or (np.diff(keys) <= 0).any():
            raise InputError("graph.indices must list each buyer's rivals in rising order, without itself.")
        if (keys != np.sort(other * len(self) + own)).any():
            raise InputError("graph.indices must list each conflict from both ends. Use from_edges.")

    @classmethod
    def _sound(cls, indptr: Indices, indices: Indices) -> Self:
        """Skips the checks, which cost as much as building a graph."""
        graph = object.__new__(cls)
        checks.keep(graph, indptr=indptr, indices=indices)
        return graph

    @classmethod
    def from_edges(cls, size: int, edges: ArrayLike) -> Self:
        """Build from pairs of buyer numbers. Repeated pairs count once and loops not at all."""
        if not isinstance(size, int | np.integer) or not 0 <= size < 2**31:
            raise InputError(f"size must be a whole number of buyers, not {size!r}.")
        pairs = checks.pairs("edges", edges)
        checks.within(f"edges, which numbers {size} buyers from 0,", pairs, 0, size - 1)
        first, second = pairs[pairs[:, 0] != pairs[:, 1]].T
        keys = np.sort(np.concatenate([first * size + second, second * size + first]))
        keys = keys[np.diff(keys, prepend=-1) != 0]  # np.unique hashes, which is far slower than this.
        indptr = np.searchsorted(keys, np.arange(size + 1) * size)
        return cls._sound(indptr.astype(np.int32), (keys % max(size, 1)).astype(np.int32))

    def __len__(self) -> int:
        return len(self.indptr) - 1

    @property
    def degrees(self) -> Indices:
        return np.diff(self.indptr)

    def neighbours(self, buyer: int) -> Indices:
        return self.indices[self.indptr[buyer] : self.indptr[buyer + 1]]

    def owners(self) -> Indices:
        """The buyer whose neighbour each entry of `indices` is."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.degrees)

    def edges(self) -> Indices:
        """Each conflict once, as a row (lower number, higher number)."""
        owners = self.owners()
        return np.column_stack([owners, self.indices])[owners < self.indices]

    def keeping(self, kept: Flags) -> Self:
        """The same buyers with only the flagged entries of `indices`."""
        before = np.concatenate([[0], np.cumsum(kept)])
        return self._sound(before[self.indptr].astype(np.int32), self.indices[kept])

    def within(self, labels: Indices) -> Self:
        """The same buyers with only the conflicts between those of one label."""
        return self.keeping(labels[self.owners()] == labels[self.indices])
