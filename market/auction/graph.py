"""The conflict graph: which buyers cannot share a channel."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class ConflictGraph:
    """An undirected graph in CSR form: buyer i conflicts with `indices[indptr[i]:indptr[i + 1]]`, sorted."""

    indptr: Indices
    indices: Indices

    @classmethod
    def from_edges(cls, size: int, edges: ArrayLike) -> Self:
        """Build from pairs of buyer numbers. Repeated pairs count once and loops not at all."""
        pairs = np.asarray(edges, dtype=np.int64).reshape(-1, 2)
        first, second = pairs[pairs[:, 0] != pairs[:, 1]].T
        keys = np.sort(np.concatenate([first * size + second, second * size + first]))
        keys = keys[np.diff(keys, prepend=-1) != 0]  # np.unique hashes, which is far slower than this.
        indptr = np.searchsorted(keys, np.arange(size + 1) * size)
        return cls(indptr.astype(np.int32), (keys % max(size, 1)).astype(np.int32))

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
        return type(self)(before[self.indptr].astype(np.int32), self.indices[kept])

    def within(self, labels: Indices) -> Self:
        """The same buyers with only the conflicts between those of one label."""
        return self.keeping(labels[self.owners()] == labels[self.indices])
