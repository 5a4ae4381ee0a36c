"""A model as blocks, each of which takes one of its patterns: the 0-1 points that its own rows allow.

Bit k of block b has the slot b * WIDEST_BLOCK + k, and the rows that link the blocks are linear in the slots.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from bnbsdp.model.box import Box
from bnbsdp.model.problem import Problem
from bnbsdp.presolve.decomposition import WIDEST_BLOCK, Bins, Classes
from bnbsdp.relaxations.patterns.listing import SUM_ERROR, Limit, bits_of, feasible_points
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats, Ints

# Functions of a mask are looked up in tables, for so many bits at a time.
PIECE = 9
_PIECE_BITS = bits_of(np.arange(1 << PIECE), PIECE)


class Patterns(NamedTuple):
    block: Ints
    mask: Ints
    cost: Floats

    def select(self, which: Bools | Ints) -> "Patterns":
        return Patterns(self.block[which], self.mask[which], self.cost[which])

    def places(self) -> list[Ints]:
        """For each piece of the masks, its place in the tables of `sums`."""
        first = self.block * (WIDEST_BLOCK // PIECE)
        return [
            first + k << PIECE | self.mask >> k * PIECE & 2**PIECE - 1 for k in range(WIDEST_BLOCK // PIECE)
        ]


def sums(weights: Floats, places: list[Ints]) -> Floats:
    """For each pattern, the total weight of the slots that it sets."""
    table = weights.reshape(-1, PIECE) @ _PIECE_BITS.T
    total: Floats = table.take(places[0])
    for each in places[1:]:
        total += table.take(each)
    return total


class Links(NamedTuple):
    """lower <= matrix slots <= upper, for a matrix of zeros and ones and whole limits."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats


class Blocks(Protocol):
    count: int
    links: Links
    constant: float  # of the objective, beside the patterns' costs

    def patterns(self, cutoff: float, budget: Budget) -> Iterator[Patterns]:
        """All that a feasible point may use if its objective is at most the cutoff."""

    def fit(self, patterns: Patterns, box: Box) -> Bools:
        """Which patterns agree with the fixed columns."""

    def point(self, patterns: Patterns, weights: Floats) -> Floats:
        """The columns' values in this combination."""


def _row_limits(problem: Problem, row: int, bit: Ints, offset: Floats, sign: Floats) -> list[Limit]:
    """The row's limits on the bits b, where its column j is (offset + sign * b)[bit[j]]."""
    Q, matrix, paired = np.zeros((len(offset),) * 2), problem.matrix, problem.pair_matrix
    linear, products = (slice(*each.indptr[row : row + 2]) for each in (matrix, paired))
    Q[tuple(bit[problem.pairs[paired.indices[products]]].T)] = paired.data[products]
    slope, own = (Q + Q.T) @ offset, bit[matrix.indices[linear]]
    slope[own] += matrix.data[linear]
    constant = offset @ Q @ offset + matrix.data[linear] @ offset[own]
    slack = problem.row_tolerance[row] + SUM_ERROR * (np.abs(Q).sum() + np.abs(matrix.data[linear]).sum())
    lower, upper = problem.row_lower[row] - constant, problem.row_upper[row] - constant
    return Limit.of_row(Q * np.outer(sign, sign) + np.diag(sign * slope), lower, upper, slack)


def _members(owners: Ints, count: int) -> Sequence[Ints]:
    """For each of so many owners, the places that it owns. The owner -1 is none."""
    ends = np.cumsum(np.bincount(owners + 1, minlength=count + 1))
    return np.split(np.argsort(owners, kind="stable"), ends)[1:-1]


class BinBlocks:
    """A bit is a column."""

    def __init__(self, problem: Problem, bins: Bins) -> None:
        self._problem, self._bins = problem, bins
        self.count, self.constant = int(bins.of_column.max()) + 1, problem.constant
        self._columns = _members(bins.of_column, self.count)
        self._slot = bins.of_column * WIDEST_BLOCK
        for columns in self._columns:
            self._slot[columns] += np.arange(len(columns))
        rows = np.flatnonzero(bins.of_row < 0)
        matrix, slack = problem.matrix[rows], problem.row_tolerance[rows]
        limits = np.array([problem.row_lower[rows] - slack, problem.row_upper[rows] + slack])
        lower, upper = np.where(matrix.data[matrix.indptr[:-1]] > 0, limits, -limits[::-1])
        entries = np.ones(matrix.nnz), self._slot[matrix.indices], matrix.indptr
        on_slots = sparse.csr_array(entries, shape=(len(rows), self.count * WIDEST_BLOCK))
        self.links = Links(on_slots, np.ceil(lower), np.floor(upper))

    def patterns(self, cutoff: float, budget: Budget) -> Iterator[Patterns]:
        problem, bins, bit = self._problem, self._bins, self._slot % WIDEST_BLOCK
        rows, pairs = (
            _members(each, self.count) for each in (bins.of_row, bins.of_column[problem.pairs[:, 0]])
        )
        for block, columns in enumerate(self._columns):
            plain = np.zeros(len(columns)), np.ones(len(columns))
            own = sorted(rows[block].tolist(), key=lambda row: not problem.quadratic_rows[row])
            limits = [limit for row in own for limit in _row_limits(problem, row, bit, *plain)]
            cost = np.diag(problem.cost[columns])
            cost[tuple(bit[problem.pairs[pairs[block]]].T)] = problem.pair_cost[pairs[block]]
            for masks, costs in feasible_points(cost, limits, budget):
                yield Patterns(np.full(len(masks), block), masks, costs)

    def fit(self, patterns: Patterns, box: Box) -> Bools:
        block, bit = np.divmod(self._slot, WIDEST_BLOCK)
        fixed, ones = (
            np.bincount(block, which * 2.0**bit, self.count).astype(np.int64)
            for which in (box.lower == box.upper, box.lower == 1)
        )
        return np.asarray(patterns.mask & fixed[patterns.block] == ones[patterns.block])

    def point(self, patterns: Patterns, weights: Floats) -> Floats:
        slots = np.zeros((self.count, WIDEST_BLOCK))
        np.add.at(slots, patterns.block, bits_of(patterns.mask, WIDEST_BLOCK) * weights[:, None])
        return slots.take(self._slot)


class ClassBlocks:
    """A bit is an item. Block r holds the classes whose first item is r, and the empty one."""

    def __init__(self, problem: Problem, classes: Classes) -> None:
        self._problem, self._classes, self._partition = problem, classes, classes.partition
        self.count = n = self._partition.n_items
        self.constant = float(problem.constant + problem.cost @ self._partition.flipped)
        items = sparse.hstack([sparse.eye_array(n, WIDEST_BLOCK)] * n, format="csr")
        self.links = Links(items, np.ones(n), np.ones(n))

    def patterns(self, cutoff: float, budget: Budget) -> Iterator[Patterns]:
        problem, partition, n = self._problem, self._partition, self.count
        cost = np.zeros((n, n))
        cost[tuple(partition.ends.T)] = problem.cost * partition.signs
        # A class settles every pair that touches it, and the others cost at least their better value.
        gains = np.maximum(-cost, 0)
        excess = np.maximum(cost, 0) - 2 * gains + np.diag((gains + gains.T).sum(axis=1))
        slack = SUM_ERROR * (abs(problem.constant) + np.abs(cost).sum())
        limits = Limit.of_row(excess, -np.inf, cutoff - self.constant + gains.sum(), slack)
        for row, centre in zip(self._classes.rows.tolist(), self._classes.centres.tolist(), strict=True):
            columns, other_end = partition.columns[centre], partition.ends.sum(axis=1) - centre
            own = _row_limits(
                problem, row, other_end, 1.0 * partition.flipped[columns], partition.signs[columns]
            )
            limits += [limit.only_if(centre) for limit in own]
        yield Patterns(np.arange(n), np.zeros(n, np.int64), np.zeros(n))
        for masks, costs in feasible_points(cost, limits, budget):
            first = np.frexp(masks & -masks)[1].astype(np.int64) - 1
            yield Patterns(first, masks, costs).select(masks > 0)

    def fit(self, patterns: Patterns, box: Box) -> Bools:
        partition, fixed = self._partition, box.lower == box.upper
        together = (box.lower == 1) != partition.flipped
        needed, barred = (self._neighbours(fixed & which, patterns.mask) for which in (together, ~together))
        return np.asarray(needed & ~patterns.mask | barred & patterns.mask == 0)

    def _neighbours(self, columns: Bools, masks: Ints) -> Ints:
        """For each mask, the items that one of these columns pairs with one of its own."""
        adjacent = np.append(columns, False)[self._partition.columns]
        found = np.zeros_like(masks)
        for start in range(0, self.count, PIECE):
            if (rows := adjacent[start : start + PIECE]).any():
                table = (_PIECE_BITS[:, : len(rows)] @ rows > 0) @ (1 << np.arange(self.count))
                found |= table.take(masks >> start & 2**PIECE - 1)
        return found

    def point(self, patterns: Patterns, weights: Floats) -> Floats:
        partition, members = self._partition, bits_of(patterns.mask, self.count)
        together: Floats = (members.T * weights @ members)[tuple(partition.ends.T)]
        return partition.flipped + partition.signs * together
