"""Rows that an LP takes in and lets go, and the pool in which they wait meanwhile."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from bnbsdp.relaxations.lp.cuts import LinearCuts
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import largest_entries

# The age of a row that is never dropped, however many rounds are added to it.
LASTING = -(2**62)


@dataclass(frozen=True, eq=False)
class Rows:
    """lower <= matrix x <= upper. The arrays are never changed in place, so that nodes can share them."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    keys: Ints  # the same in every process: a row's index in the model, or a negative hash of a cut
    ages: Ints  # for how many rounds in a row each has been slack

    @classmethod
    def of_cuts(cls, cuts: LinearCuts, age: int = 0) -> "Rows":
        """Equal cuts get the same key."""
        matrix, count = cuts.matrix, len(cuts)
        mixed = (matrix.indices.astype(np.uint64) + 1) * np.uint64(0x9E3779B97F4A7C15)
        mixed += matrix.data.view(np.uint64)
        mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
        sums = np.concatenate([np.zeros(1, np.uint64), np.cumsum(mixed ^ (mixed >> np.uint64(29)))])
        keys = -1 - (np.diff(sums[matrix.indptr]) >> np.uint64(2)).astype(np.int64)
        return cls(matrix, np.full(count, -np.inf), cuts.upper, keys, np.full(count, age))

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        arrays = zip(*((part.lower, part.upper, part.keys, part.ages) for part in parts), strict=True)
        matrix = sparse.vstack([part.matrix for part in parts], format="csr")
        return cls(matrix, *map(np.concatenate, arrays))

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, rows: Ints | Bools) -> "Rows":
        return Rows(self.matrix[rows], self.lower[rows], self.upper[rows], self.keys[rows], self.ages[rows])

    @property
    def nbytes(self) -> int:
        return int(12 * self.matrix.nnz + 36 * len(self))

    @cached_property
    def _scales(self) -> Floats:
        """A row of small coefficients must hold more tightly, as it does in the simplex method."""
        return np.clip(largest_entries(self.matrix), 1e-300, 1.0)

    def excess(self, point: Floats) -> Floats:
        """By how much the point violates each row; negative where it is slack."""
        activity = self.matrix @ point
        excess: Floats = np.maximum(self.lower - activity, activity - self.upper) / self._scales
        return excess

    def aged(self, slack: Bools) -> "Rows":
        return replace(self, ages=np.where(slack, self.ages + 1, np.minimum(self.ages, 0)))

    def most_violated(
        self, point: Floats, tolerance: float, held: "Rows", count: int, rng: np.random.Generator
    ) -> "Rows":
        """At most `count` different rows that are not held: those farthest from the point, ties at random."""
        excess = self.excess(point)
        rows = np.flatnonzero(excess > tolerance)
        keys, firsts = np.unique(self.keys[rows], return_index=True)
        rows = rows[firsts[~np.isin(keys, held.keys)]]
        if len(rows) > count:
            norms = np.sqrt(self.matrix[rows].power(2).sum(axis=1)) / self._scales[rows]
            depth = excess[rows] / np.maximum(norms, 1e-300) * (1 + 1e-3 * rng.random(len(rows)))
            rows = rows[np.argsort(-depth, kind="stable")[:count]]
        return self[rows]


class CutPool:
    """The cuts that this process's LP has let go, which include those that came with other workers' nodes."""

    def __init__(self, empty: Rows, capacity: int) -> None:
        self.rows, self._capacity = empty, capacity

    def keep(self, rows: Rows) -> None:
        """When the pool is full, the cuts that were last seen longest ago leave it."""
        cuts = rows[(rows.keys < 0) & (rows.ages >= 0)]
        if len(cuts):
            older = np.flatnonzero(~np.isin(self.rows.keys, cuts.keys))[: max(self._capacity - len(cuts), 0)]
            self.rows = Rows.joined([replace(cuts, ages=0 * cuts.ages), self.rows[older]])
