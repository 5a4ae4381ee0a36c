"""Bounded integer columns as weighted sums of binary columns, their bits.

The weights are 1, 2, 4, ... and a last one that makes them add up to the column's range. The sums are then
exactly the column's values, so no row has to hold its upper bound.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import canonical
from bnbsdp.model.problem import Problem
from bnbsdp.util.arrays import Floats, Ints


def bit_counts(ranges: Floats) -> Ints:
    """How many bits columns of these whole and finite ranges take."""
    return np.frexp(ranges)[1].astype(np.int64)


@dataclass(frozen=True)
class Bits:
    """Column j is its lower bound plus the sum of weights[k] * bit k over the bits with owners[k] = j."""

    owners: Ints  # the bits of one column stand together
    weights: Floats

    @classmethod
    def of(cls, columns: Ints, ranges: Floats) -> "Bits":
        """For columns whose whole bounds are `ranges` apart, which must be below 2^53."""
        counts = bit_counts(ranges)
        powers = 2.0 ** (np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts))
        return cls(np.repeat(columns, counts), np.minimum(powers, np.repeat(ranges, counts) - (powers - 1)))

    def __len__(self) -> int:
        return len(self.owners)

    def names(self, column_names: Sequence[str]) -> tuple[str, ...]:
        first: dict[int, int] = {}
        places = [(j, k - first.setdefault(j, k)) for k, j in enumerate(self.owners.tolist())]
        return tuple(f"{column_names[j]}.bit{place}" for j, place in places)

    def encoded(self, above_lower: Floats) -> Floats:
        """The values of the bits for columns that are so far above their lower bounds."""
        rest, bits = np.rint(above_lower), np.zeros(len(self))
        for k in np.argsort(-self.weights, kind="stable"):
            bits[k] = rest[self.owners[k]] >= self.weights[k]
            rest[self.owners[k]] -= bits[k] * self.weights[k]
        return bits


def with_binary_columns(problem: Problem, names: tuple[str, ...]) -> Problem:
    """The problem with more binary columns after its own, which have no cost and stand in no row."""
    count = len(names)
    return replace(
        problem,
        cost=np.pad(problem.cost, (0, count)),
        matrix=canonical(sparse.hstack([problem.matrix, sparse.csr_array((problem.n_rows, count))])),
        lower=np.pad(problem.lower, (0, count)),
        upper=np.pad(problem.upper, (0, count), constant_values=1),
        integer=np.pad(problem.integer, (0, count), constant_values=True),
        column_names=problem.column_names + names,
    )
